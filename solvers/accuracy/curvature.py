"""The curvature of the smooth term h, from differences of its gradient."""

import math

import numpy as np

from ..functions import Smooth
from ..runtime.arrays import Array, inner

_MOST_TRIES, _LARGEST_CHANGE = 12, 1e4


class Hessian:
    """Products with the Hessian of h at x.

    Each is a secant over a step along which the curvature adds about `energy` to h. That choice has no unit or origin
    of x in it.
    """

    def __init__(self, h: Smooth, x: Array, gradient: Array, energy: float) -> None:
        self._h, self._x, self._gradient, self._energy = h, x, gradient, energy

    def times(self, v: Array) -> Array:
        slope = abs(inner(self._gradient, v))
        length = self._energy / slope if slope and self._energy else 1.0
        for _ in range(_MOST_TRIES):
            product = (self._h.gradient(self._x + length * v) - self._gradient) / length
            added = length * length * inner(product, v)
            if not math.isfinite(added):  # the step has left the domain of h
                length /= _LARGEST_CHANGE
                continue
            change = math.sqrt(self._energy / added) if added > 0 else math.inf
            if 0.1 < change < 10 or not self._energy:
                break
            length *= min(max(change, 1 / _LARGEST_CHANGE), _LARGEST_CHANGE)
        return product if 0 < added < math.inf else np.zeros_like(product)  # type: ignore[no-any-return]
