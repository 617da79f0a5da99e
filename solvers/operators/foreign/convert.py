"""The conversion of matrices and of other libraries' operators to an `Operator`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.state.origins import is_ours
from ..base import Operator, deliver
from ..matrix import Dense, Sparse
from .adjoint import check_adjoint
from .libraries import Foreign, foreign_products


def as_operator(A: Any, *, check: bool = True) -> Operator:
    """Return A as an `Operator`.

    Parameters
    ----------
    A
        An operator, an array, a sparse matrix, an operator of ODL or SigPy, or anything with `shape`, `matvec` and
        `rmatvec` (SciPy, PyLops, ASTRA's OpTomo).
    check
        Whether to test the adjoint of products that are not built in. Pass False for a pair that is known not to match,
        such as some projectors; the solution is then that of another problem.

    Returns
    -------
    Operator
    """
    if isinstance(A, Operator):
        if _has_built_in_products(A):
            return A
        if check:
            check_adjoint(A)
            return A
        return _Products(A.shape, A.dtype, A.apply, A.adjoint, A.squared_norm)
    if scipy.sparse.issparse(A):
        return Sparse(A)
    if (foreign := foreign_products(A)) is None:
        return Dense(A)
    operator = _Foreign(foreign)
    if check:
        check_adjoint(operator)
    return operator


def _has_built_in_products(A: Operator) -> bool:
    """Tell whether our own tests cover the products of A. This is no ability, since a declaration proves nothing."""
    return all(is_ours(getattr(A, name)) for name in A._MATHEMATICS)


def may_drop_imaginary_parts(A: Operator) -> bool:
    """Tell whether A is, or is built from, a subclass of `Operator` whose products a user wrote."""
    parts = [each for value in vars(A).values() for each in (value if isinstance(value, list) else [value])]
    return not _has_built_in_products(A) or any(
        may_drop_imaginary_parts(each) for each in parts if isinstance(each, Operator)
    )


def named_operator(name: str, given: Any) -> Operator:
    """Return `as_operator(given)`. An error names the argument `name`."""
    try:
        return as_operator(given)
    except ParameterError as error:
        raise ParameterError(name, error.cause) from None


def right_side(name: str, given: ArrayLike, operator: Operator, operator_name: str) -> Array:
    """Return `given` as a finite vector, after checking that it has an entry for each row of the operator."""
    vector = finite_array(name, given, 1)
    if vector.size != operator.shape[0]:
        raise ParameterError(name, f"has {vector.size} entries, but {operator_name} has {operator.shape[0]} rows")
    return vector


class _Products(Operator):
    """An operator from two functions, whose results are copied and given the type of their argument."""

    def __init__(
        self, shape: tuple[int, int], dtype: Any, apply: Any, adjoint: Any, squared_norm: float | None = None
    ) -> None:
        super().__init__(shape, dtype, squared_norm)
        self._apply, self._adjoint = apply, adjoint

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return deliver(self._product(self._apply, x), out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return deliver(self._product(self._adjoint, y), out)

    def _product(self, product: Callable[[Array], Any], v: Array) -> Array:
        if v.dtype.kind == "c" and self.dtype.kind != "c":  # a real operator may drop the imaginary part
            return self._product(product, v.real.copy()) + 1j * self._product(product, v.imag.copy())
        # We copy and cast, because a foreign operator may return its argument or compute in single precision.
        result = np.asarray(product(v))
        return np.array(result, np.result_type(result, v)).reshape(-1)


class _Foreign(_Products):
    def __init__(self, A: Foreign) -> None:
        self.input_shape, self.output_shape = A.input_shape, A.output_shape
        rows, columns = math.prod(A.output_shape), math.prod(A.input_shape)
        # The stated type is often a default that nobody set.
        is_complex = A.is_complex or np.iscomplexobj(A.apply(np.ones(columns)))
        super().__init__((rows, columns), complex if is_complex else float, A.apply, A.adjoint)
