"""Piecewise linear functions as small linear programs."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...functions import Ball, Blocks, Box, Function, GroupBall, MaxNorm, Separable, Simplex
from ...functions.base import Conjugate, Stretched
from ...functions.derived import Shifted, Tilted, Weighted
from ...runtime.arrays import Array
from ...runtime.errors import Unsuitable


class Polyhedral(NamedTuple):
    """Up to a constant, v -> the least <c, z> with v = offset + Ez, lower <= z <= upper and least <= Rz <= most.

    No entry of E is negative.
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
        """v -> self(v / factor)"""
        return self._replace(E=self.E * factor, offset=self.offset * factor)

    def moved(self, vector: Array) -> "Polyhedral":
        """v -> self(v - vector)"""
        return self._replace(offset=self.offset + vector)

    def tilted(self, vector: Array) -> "Polyhedral":
        """v -> self(v) + <vector, v>"""
        return self._replace(c=self.c + self.E.T @ vector)


def polyhedral(function: Function, size: int, conjugate: bool = False) -> Polyhedral:
    """The function of so many real coordinates, or its conjugate. Raises `Unsuitable` unless it is piecewise linear."""
    f: Any = function
    kind = type(f)
    if isinstance(f, Conjugate):
        return polyhedral(f.function, size, not conjugate)
    if kind is Blocks:
        parts = [polyhedral(each, span.stop - span.start, conjugate) for each, span in f.parts]
        fields = zip(*parts, strict=True)
        return Polyhedral(*(_joined(each) for each in fields))
    if (equal := function.as_separable()) and not np.any(equal.quadratic):
        return _segments(equal, size, conjugate)
    if kind is Simplex:
        return _maximum(size) if conjugate else _simplex(size)
    if kind is MaxNorm:
        return _sum_ball(size) if conjugate else _max_norm(size)
    if (kind is GroupBall and f.components == 1) or (kind is Ball and size == 1):
        linear = getattr(f, "linear", None)
        return _segments(Box(-f.radius, f.radius, 0.0 if linear is None else linear), size, conjugate)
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
    """A column for each straight piece of each coordinate. Conjugation swaps the breakpoints and the slopes."""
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
    """v is its largest entry, the last column, plus what is not positive."""
    E, last = scipy.sparse.hstack([scipy.sparse.eye_array(size), np.ones((size, 1))]), np.arange(size + 1) == size
    return _form(E, last, -np.inf, np.where(last, np.inf, 0))


def _max_norm(size: int) -> Polyhedral:
    eye, ones = scipy.sparse.eye_array(size), np.ones((size, 1))
    R = scipy.sparse.block_array([[eye, ones], [-eye, ones]])
    return _form(scipy.sparse.eye_array(size, size + 1), np.arange(size + 1) == size, -np.inf, np.inf, R, 0.0)


def _sum_ball(size: int) -> Polyhedral:
    """v is its positive part plus its negative part."""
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
