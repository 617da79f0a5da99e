"""The probability simplex."""

import math

import numpy as np

from ...runtime.arrays import Array, Factors, inner
from ...runtime.compiled import Loops, switch
from ..base import InPlaceFunction
from ..sizes import Sizes

_loops = Loops(".loops", __package__)


class Simplex(InPlaceFunction):
    """The indicator of the set where x >= 0 and sum(x) = 1. As g, it states the term max(Ax)."""

    has_conjugate = True
    takes_complex = False

    def value(self, x: Array) -> float:
        return 0.0

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        if switch.is_on and v.size == out.size:
            _loops.simplex_prox(v, out)
            return
        # A shift leaves the projection unchanged, and keeps the 1 from being lost beside huge entries.
        v -= v.max()
        sums = np.sort(v)[::-1].cumsum()
        sums -= 1
        sums /= np.arange(1, v.size + 1)
        v -= sums.max()
        np.maximum(v, 0, out=out)

    def nearest(self, x: Array) -> Array:
        return self.prox(x, 1.0)

    def conjugate_value(self, v: Array) -> float:
        return float(v.max())

    def reach(self, x: Array) -> float:
        # The farthest vertex is the one on which x puts least weight.
        return math.sqrt(max(inner(x, x) - 2 * float(x.min()) + 1, 0))

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return Sizes(1 / count).scaled(factors)
