"""Whatever a user has, as an `Operator`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ..base import Operator, deliver
from ..matrix import Dense, Sparse
from .adjoint import check_adjoint
from .libraries import Foreign, recognised

_OURS = __name__.removesuffix("operators.foreign.convert")


def as_operator(A: Any, *, check: bool = True) -> Operator:
    """Accepts an array, a sparse matrix, an operator of ODL or SigPy, or anything with `shape`, `matvec` and `rmatvec`
    (SciPy, PyLops, ASTRA's OpTomo).

    Products that are written by a user get an adjoint test. `check=False` leaves it out, for a pair that is known not
    to match, such as some projectors; the solution is then that of another problem.
    """
    if isinstance(A, Operator):
        if _is_ours(A):
            return A
        if check:
            check_adjoint(A)
            return A
        return _Products(A.shape, A.dtype, A.apply, A.adjoint, A.squared_norm)
    if scipy.sparse.issparse(A):
        return Sparse(A)
    if (foreign := recognised(A)) is None:
        return Dense(A)
    operator = _Foreign(foreign)
    if check:
        check_adjoint(operator)
    return operator


def _is_ours(A: Operator) -> bool:
    return all(getattr(product, "__module__", "").startswith(_OURS) for product in (A.apply, A.adjoint))


def may_drop_imaginary_parts(A: Operator) -> bool:
    """Whether it is, or is built from, a subclass of `Operator` that a user wrote."""
    parts = [each for value in vars(A).values() for each in (value if isinstance(value, list) else [value])]
    return not _is_ours(A) or any(may_drop_imaginary_parts(each) for each in parts if isinstance(each, Operator))


def named_operator(name: str, given: Any) -> Operator:
    """`as_operator`, with errors that name the argument."""
    try:
        return as_operator(given)
    except ParameterError as error:
        raise ParameterError(name, error.cause) from None


def right_side(name: str, given: ArrayLike, operator: Operator, operator_name: str) -> Array:
    """A vector with an entry for each row of the operator."""
    vector = finite_array(name, given, 1)
    if vector.size != operator.shape[0]:
        raise ParameterError(name, f"has {vector.size} entries, but {operator_name} has {operator.shape[0]} rows")
    return vector


class _Products(Operator):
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
        # A foreign operator may return its argument, hence the copy; or compute in single precision.
        result = np.asarray(product(v))
        return np.array(result, np.result_type(result, v)).reshape(-1)


class _Foreign(_Products):
    def __init__(self, A: Foreign) -> None:
        self.input_shape, self.output_shape = A.input_shape, A.output_shape
        rows, columns = math.prod(A.output_shape), math.prod(A.input_shape)
        # The stated type is often a default that nobody set.
        is_complex = A.is_complex or np.iscomplexobj(A.apply(np.ones(columns)))
        super().__init__((rows, columns), complex if is_complex else float, A.apply, A.adjoint)
