"""A fit to some coefficients of an orthogonal transform."""

import numpy as np

from ..arrays import Array, inner
from ..errors import ParameterError
from ..operators import Operator
from ..operators.scratch import Scratch
from .base import InPlaceFunction


class SampledFit(InPlaceFunction):
    """weight/2 |Tx - b|², where the rows of T are orthonormal, which gives the prox a closed form."""

    has_conjugate = True

    def __init__(self, T: Operator, b: Array, weight: float = 1.0) -> None:
        rows, self.size = T.shape
        if b.shape != (rows,):
            raise ParameterError("b", f"has the shape {b.shape}, but T has {rows} rows")
        self.T, self.b, self.weight = T, b, weight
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
