"""The second-order cone."""

from collections.abc import Sequence

import numpy as np

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch
from .base import SelfDualCones, checked_sizes

_loops = Loops(".loops", __package__)


class SecondOrderCones(SelfDualCones):
    """The indicator of |u| <= t for each of several consecutive groups (t, u).

    Parameters
    ----------
    sizes
        The number of coordinates of each cone, t included. One number stands for one cone.

    Examples
    --------
    >>> SecondOrderCones([3, 2]).prox([0, 6, 8, 2, 1], 1.0)
    array([5., 3., 4., 2., 1.])
    """

    def __init__(self, sizes: int | Sequence[int] | Array) -> None:
        super().__init__(checked_sizes("sizes", sizes))
        self._starts = np.cumsum(self.lengths) - self.lengths

    def project(self, v: Array) -> Array:
        if switch.is_on and v.shape == (self.size,):
            _loops.second_order(v, self.lengths, out := np.empty_like(v))
            return out
        t, squares = v[self._starts], np.square(v, dtype=float)
        squares[self._starts] = 0
        length = np.sqrt(np.add.reduceat(squares, self._starts))
        height = np.where(length <= t, t, np.maximum((t + length) / 2, 0))
        factor = np.divide(height, length, out=np.ones_like(length), where=length > np.maximum(t, 0))
        out = v * np.repeat(factor, self.lengths)
        out[self._starts] = height
        return out.astype(v.dtype, copy=False)
