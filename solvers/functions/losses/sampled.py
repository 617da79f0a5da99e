"""A fit to some coefficients of an orthogonal transform."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...operators.foreign.convert import named_operator
from ...runtime.arrays import Array, Factors, inner, norm
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, numbers
from ...runtime.parameters import Positive, checked
from ...runtime.scratch import Scratch
from ..base import InPlaceFunction
from ..sizes import Sizes, typical

_SINGLE_PRECISION = 1e-4


class SampledFit(InPlaceFunction):
    """weight/2 |Tx - b|², a fit to some coefficients of an orthogonal transform.

    Parameters
    ----------
    T
        An operator with orthonormal rows, which give the prox a closed form.
    b, weight
        A vector with an entry for each row of T, and a positive number.
    """

    has_conjugate = True

    def __init__(self, T: Any, b: ArrayLike, weight: float = 1.0) -> None:
        T, b, weight = named_operator("T", T), finite("b", numbers("b", b)), checked("weight", weight, Positive)
        rows, self.size = T.shape
        if b.shape != (rows,):
            raise ParameterError("b", f"has the shape {b.shape}, but T has {rows} rows")
        probe = np.random.default_rng(0).standard_normal(rows).astype(T.dtype)
        if norm(T.apply(T.adjoint(probe)) - probe) > _SINGLE_PRECISION * norm(probe):
            raise ParameterError("T", "must have orthonormal rows; for any other, put it in A, or in a LeastSquares")
        self.T, self.b, self.weight = T, b, weight
        self.is_complex = "c" in (T.dtype.kind, b.dtype.kind)
        self.strong_convexity = weight if rows == self.size else 0.0
        self.conjugate_strong_convexity = 1 / weight
        self._scratch = Scratch(1, rows)

    def value(self, x: Array) -> float:
        misfit = self.T.apply(x) - self.b
        return self.weight / 2 * inner(misfit, misfit)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        misfit = self.T.apply(v, self._scratch(np.result_type(self.T.dtype, v))[0])
        misfit -= self.b
        misfit *= step * self.weight / (1 + step * self.weight)
        np.subtract(v, self.T.adjoint(misfit, out), out=out)

    def conjugate_value(self, v: Array) -> float:
        coefficients = self.T.apply(v)
        return inner(coefficients, self.b) + inner(coefficients, coefficients) / (2 * self.weight)

    def conjugate_nearest(self, v: Array) -> Array:
        return self.T.adjoint(self.T.apply(v))

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        size = typical(self.b, self.b.size)
        return Sizes(size, size * self.weight, self.weight).scaled(factors)
