"""The power cone in three dimensions."""

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import numbers
from .base import Cones
from .equations import power_point, roots

# Beyond this value of the unknown, the projection moves by less than rounding.
_WIDEST = 80.0
_LAST_DIGIT = float(np.finfo(float).eps)


class PowerCones(Cones):
    """The indicator of x^alpha y^(1 - alpha) >= |z| with x, y >= 0, for each of several triples (x, y, z).

    Parameters
    ----------
    alphas
        The exponent of each consecutive triple, between 0 and 1. One number stands for one cone.

    Examples
    --------
    >>> PowerCones([0.5, 0.2]).prox([4, 1, -2, -1, 3, 0], 1.0)
    array([ 4.,  1., -2.,  0.,  3.,  0.])
    """

    def __init__(self, alphas: ArrayLike) -> None:
        self.alphas = np.array(numbers("alphas", alphas, real=True), float, ndmin=1)
        if self.alphas.ndim != 1 or not self.alphas.size or not ((self.alphas > 0) & (self.alphas < 1)).all():
            raise ParameterError("alphas", f"must be one or more numbers above 0 and below 1, not {alphas!r}")
        super().__init__(np.full(self.alphas.size, 3))

    def project(self, v: Array) -> Array:
        out, alpha = np.array(v, float).reshape(-1, 3), self.alphas
        x, y, z = out.T
        height = np.abs(z)
        with np.errstate(all="ignore"):  # a power of a negative number is NaN, which fails its comparison
            is_inside = x**alpha * y ** (1 - alpha) >= height
            is_polar = (-x / alpha) ** alpha * (-y / (1 - alpha)) ** (1 - alpha) >= height
            is_flat = ~is_inside & (height <= _LAST_DIGIT**2 * np.maximum(np.abs(x), np.abs(y)))
            curved = np.flatnonzero(~(is_inside | is_polar | is_flat))
            height, alpha, ends = height[curved], alpha[curved], np.full(curved.size, _WIDEST)
            x, y = x[curved] / height, y[curved] / height
            x, y, share = power_point(roots(True, -ends, ends, x, y, alpha), x, y, alpha)
        out[is_flat] = np.maximum(out[is_flat], 0) * (1, 1, 0)
        out[is_polar] = 0
        out[curved, 0], out[curved, 1], out[curved, 2] = x * height, y * height, share * z[curved]
        return out.reshape(-1).astype(v.dtype, copy=False)
