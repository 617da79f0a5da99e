"""Piecewise linear functions as small linear programs."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...functions import Box, Function, MaxNorm, Separable, Simplex
from ...functions.base import Conjugate, Stretched
from ...functions.derived import Shifted, Tilted, Weighted
from ...runtime.arrays import Array
from ...runtime.errors import Unsuitable


class Polyhedral(NamedTuple):
    """The function that maps v to the minimum of <c, z> over v = offset + Ez, lower <= z <= upper, least <= Rz <= most.

    Constants are left out. No entry of E is negative.
    """

    E: Any
    offset: Array
    c: Array
    lower: Array
    upper: Array
    R: Any
    least: Array
    most: Array

    def stretched(self, factor: float) -> "Polyhedral":
        """Return v -> self(v / factor)."""
        return self._replace(E=self.E * factor, offset=self.offset * factor)

    def moved(self, vector: Array) -> "Polyhedral":
        """Return v -> self(v - vector)."""
        return self._replace(offset=self.offset + vector)

    def tilted(self, vector: Array) -> "Polyhedral":
        """Return v -> self(v) + <vector, v>."""
        return self._replace(c=self.c + self.E.T @ vector)


def polyhedral(function: Function, size: int, conjugate: bool = False) -> Polyhedral:
    """Return a function of `size` coordinates, or its conjugate. Raise `Unsuitable` unless it is piecewise linear."""
    f: Any = function
    kind = type(f)
    if kind is Conjugate:
        return polyhedral(f.function, size, not conjugate)
    if (blocks := function.as_blocks(size)) and blocks[0][0] is not function:
        parts = [polyhedral(each, span.stop - span.start, conjugate) for each, span in blocks]
        return Polyhedral(*map(_joined, zip(*parts, strict=True)))
    if (equal := function.as_separable()) and not np.any(equal.quadratic):
        return _segments(equal, size, conjugate)
    if kind is Simplex:
        return _maximum(size) if conjugate else _simplex(size)
    if kind is MaxNorm:
        return _sum_ball(size) if conjugate else _max_norm(size)
    if (balls := function.as_balls()) and not balls.curvature and (balls.components or size) == 1:
        intervals = Box(-balls.radius, balls.radius, 0.0 if balls.linear is None else balls.linear)
        return _segments(intervals, size, conjugate)
    if kind is Stretched and not np.ndim(f.factors):
        return polyhedral(f.function, size, conjugate).stretched(f.factors if conjugate else 1 / f.factors)
    if kind in (Weighted, Shifted, Tilted):
        inner = polyhedral(f.function, size, conjugate)
        if kind is Weighted:
            return inner._replace(c=inner.c * f.weight).stretched(f.weight if conjugate else 1.0)
        vector = f.vector if kind is Tilted else -f.vector
        return inner.tilted(vector) if (kind is Tilted) != conjugate else inner.moved(vector)
    raise Unsuitable("a quadratic term" if equal else kind.__name__)


def _joined(parts: tuple[Any, ...]) -> Any:
    return scipy.sparse.block_diag(parts, "csr") if scipy.sparse.issparse(parts[0]) else np.concatenate(parts)


def _segments(f: Separable, size: int, conjugate: bool) -> Polyhedral:
    """Return f with a column for each straight piece of each coordinate. Conjugation swaps breakpoints and slopes."""
    places = [f._lowest, np.clip(f.centre, f._lowest, f._highest), f._highest]
    rises = [f.linear + f.left, f.linear + f.right]
    sides = ([-np.inf, *rises, np.inf], places) if conjugate else (places, rises)
    ends, slopes = (np.array([np.broadcast_to(each, size) for each in side], float) for side in sides)
    for k in range(1, len(slopes)):
        ends[k] = np.where(slopes[k] == slopes[k - 1], ends[k - 1], ends[k])
    kept = (ends[:-1] < ends[1:]) & np.isfinite(slopes)
    coordinates, lower, upper = np.nonzero(kept)[1], ends[:-1][kept], ends[1:][kept]
    count = coordinates.size
    E = scipy.sparse.csr_array((np.ones(count), (coordinates, np.arange(count))), shape=(size, count))
    anchor = (f.conjugate_nearest if conjugate else f.nearest)(np.zeros(size))
    offset = anchor - E @ np.clip(anchor[coordinates], lower, upper)
    return _form(E, slopes[kept], lower, upper)._replace(offset=offset)


def _simplex(size: int) -> Polyhedral:
    return _form(scipy.sparse.eye_array(size), 0.0, 0.0, np.inf, np.ones((1, size)), 1.0, 1.0)


def _maximum(size: int) -> Polyhedral:
    """Return max(v), by writing v as a constant, which is the last column, plus a vector that is not positive."""
    E, last = scipy.sparse.hstack([scipy.sparse.eye_array(size), np.ones((size, 1))]), np.arange(size + 1) == size
    return _form(E, last, -np.inf, np.where(last, np.inf, 0))


def _max_norm(size: int) -> Polyhedral:
    eye, ones = scipy.sparse.eye_array(size), np.ones((size, 1))
    R = scipy.sparse.block_array([[eye, ones], [-eye, ones]])
    return _form(scipy.sparse.eye_array(size, size + 1), np.arange(size + 1) == size, -np.inf, np.inf, R, 0.0)


def _sum_ball(size: int) -> Polyhedral:
    """Return the indicator of |v|₁ <= 1, by writing v as its positive part plus its negative part."""
    eye, signs = scipy.sparse.eye_array(size), np.repeat([1.0, -1.0], size)
    lower, upper = np.where(signs > 0, 0, -np.inf), np.where(signs > 0, np.inf, 0)
    return _form(scipy.sparse.hstack([eye, eye]), 0.0, lower, upper, signs[None], most=1.0)


def _form(
    E: Any, c: Any, lower: Any, upper: Any, R: Any = None, least: float = -np.inf, most: float = np.inf
) -> Polyhedral:
    size, count = E.shape
    R = scipy.sparse.csr_array((0, count) if R is None else R)
    c, lower, upper = (np.full(count, each, float) for each in (c, lower, upper))
    limits = np.full(R.shape[0], least), np.full(R.shape[0], most)
    return Polyhedral(scipy.sparse.csr_array(E), np.zeros(size), c, lower, upper, R, *limits)
