"""The sum of a matrix's singular values."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...operators.shaped import checked_shape
from ...runtime.arrays import Array, Factors, norm
from ...runtime.errors import ParameterError
from ...runtime.parameters import NonNegative, checked
from ..base import Function, InPlaceFunction
from ..sizes import Sizes


class NuclearNorm(InPlaceFunction):
    """weight times the sum of the singular values of a matrix.

    Parameters
    ----------
    shape
        The rows and columns of the matrix, which is `x.reshape(shape)`.
    weight
        A number, not negative. The conjugate bounds the largest singular value by it.
    """

    has_conjugate = True
    size: int

    def __init__(self, shape: Sequence[int], weight: float = 1.0) -> None:
        self.shape = checked_shape(shape)
        if len(self.shape) != 2:
            raise ParameterError("shape", f"must be (rows, columns), not {self.shape}")
        self.weight: float = checked("weight", weight, NonNegative)
        self.size = math.prod(self.shape)

    def value(self, x: Array) -> float:
        if not np.isfinite(x).all():
            return math.nan
        return self.weight * float(np.linalg.svdvals(np.reshape(x, self.shape)).sum(dtype=float))

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        self._map_singular_values(v, lambda values: np.maximum(values - step * self.weight, 0), out)

    def conjugate_value(self, v: Array) -> float:
        return 0.0

    def conjugate_prox_into(self, v: Array, step: float, out: Array) -> None:
        self._map_singular_values(v, lambda values: np.minimum(values, self.weight), out)

    def conjugate_nearest(self, v: Array) -> Array:
        return self.conjugate().prox(v, 1.0)

    def conjugate_reach(self, v: Array) -> float:
        return norm(v) + self.weight * math.sqrt(min(self.shape))

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return Sizes(slope=self.weight / math.sqrt(max(self.shape))).scaled(factors)

    def _rescaled(self, factors: Factors) -> Function:
        return NuclearNorm(self.shape, self.weight * factors)

    def _map_singular_values(self, v: Array, change: Callable[[Array], Array], out: Array) -> None:
        """Write to `out` the matrix with the singular vectors of v, and with `change` of its singular values."""
        if not np.isfinite(v).all():  # LAPACK would raise, where the driver should see divergence
            out.fill(np.nan)
            return
        left, values, right = np.linalg.svd(v.reshape(self.shape), full_matrices=False)
        values = change(values)
        rank = np.count_nonzero(values)
        np.matmul(left[:, :rank] * values[:rank], right[:rank], out=out.reshape(self.shape))
