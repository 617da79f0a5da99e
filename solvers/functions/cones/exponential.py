"""The exponential cone."""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.parameters import Size, checked
from .base import Cones
from .equations import roots

# Where |r / s| is larger, the boundary is flat to rounding.
_FLAT = 50.0


class ExponentialCones(Cones):
    """The indicator of s exp(r / s) <= t with s > 0, and of its closure, for each of several triples (r, s, t).

    Parameters
    ----------
    count
        The number of consecutive triples.

    Examples
    --------
    >>> ExponentialCones(2).prox([0, 1, 2, -1, -1, 3], 1.0)
    array([ 0.,  1.,  2., -1.,  0.,  3.])
    """

    def __init__(self, count: int = 1) -> None:
        super().__init__(np.full(checked("count", count, Size), 3))

    def project(self, v: Array) -> Array:
        out = np.array(v, float).reshape(-1, 3)
        r, s, t = out.T
        with np.errstate(all="ignore"):
            highest, lowest = np.where(s > 0, r / s, np.inf), np.where(r > 0, 1 - s / r, -np.inf)
            is_inside = (s > 0) & (s * np.exp(highest) <= t)
            is_polar = (r > 0) & (r * np.exp(-lowest) <= -t)
            is_flat = ((r <= 0) & (s <= 0)) | (highest < -_FLAT)
            curved = np.flatnonzero(~(is_inside | is_polar | is_flat))
            r, s, t = r[curved], s[curved], t[curved]
            a = roots(False, lowest[curved].clip(-_FLAT, _FLAT), np.minimum(highest[curved], _FLAT), r, s, t)
        growth = np.exp(a)
        along = np.maximum(a * r + s + growth * t, 0) / (a * a + 1 + growth * growth)
        np.maximum(out[:, 1:], 0, out=out[:, 1:], where=is_flat[:, None])
        out[is_polar] = 0
        out[curved, 0], out[curved, 1], out[curved, 2] = along * a, along, along * growth
        return out.reshape(-1).astype(v.dtype, copy=False)
