"""The largest magnitude of a vector."""

import numpy as np

from ...runtime.arrays import Array, Factors
from ...runtime.compiled import Loops, switch
from ...runtime.parameters import Size, checked
from ...runtime.scratch import Scratch
from ..base import InPlaceFunction
from ..sizes import Sizes

_loops = Loops(".loops", __package__)


class MaxNorm(InPlaceFunction):
    """The largest |x_i| of a real or complex vector. Its conjugate is the indicator of the 1-norm's unit ball.

    Parameters
    ----------
    size
        The number of coordinates.
    """

    has_conjugate = True

    def __init__(self, size: int) -> None:
        self.size = size = checked("size", size, Size)
        self._scratch = Scratch(3, size)
        self._counts = np.arange(1.0, size + 1)

    def value(self, x: Array) -> float:
        return float(np.abs(x).max())

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        """Cut the magnitudes off at the level above which they add up to `step`."""
        magnitudes, ordered, levels = self._scratch(float)
        if switch.is_on and v.size == out.size == self.size:
            _loops.max_norm_prox(v, float(step), out, magnitudes)
            return
        np.negative(np.abs(v, out=magnitudes), out=ordered)
        ordered.sort()
        np.add.accumulate(ordered, out=levels)
        levels += step
        levels /= self._counts
        level = -levels.min()
        if level <= 0:
            out.fill(0)
            return
        np.divide(level, np.maximum(magnitudes, level, out=magnitudes), out=magnitudes)
        np.multiply(v.real, magnitudes, out=out.real)
        if v.dtype.kind == "c":
            np.multiply(v.imag, magnitudes, out=out.imag)

    def conjugate_value(self, v: Array) -> float:
        return 0.0

    def conjugate_nearest(self, v: Array) -> Array:
        return v - self.prox(v, 1.0)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return Sizes(slope=1 / count).scaled(factors)
