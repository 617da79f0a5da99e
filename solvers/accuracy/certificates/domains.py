"""The set on which a sum of functions is finite, and its support function, from projections onto that set alone.

The support function of the domain of a conjugate is the recession function: the slope at infinity.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...functions import Function
from ...runtime.arrays import Array, inner, norm

# The projection of a point this far out shows the bounds of a domain. Its square must not overflow.
_HUGE = 1e100
# The steps towards the farthest point of a set, as multiples of the set's size. Each removes the rounding of the last.
_STEPS = (1e8, 1e4, 1e2)
# Where a boundary is curved, an error of 1e-12 in a direction can change the support by the root of that.
_CURVED_DOUBT, _ROUNDING = 1e-6, 1e-14


class Factor(NamedTuple):
    """The domain of a function, or of its conjugate, in real coordinates. A complex number takes two of them."""

    function: Function
    of_conjugate: bool
    size: int
    is_complex: bool

    def nearest(self, z: Array) -> Array:
        project = self.function.conjugate_nearest if self.of_conjugate else self.function.nearest
        return as_real(project(z.view(complex) if self.is_complex else z), self.is_complex)

    def reach(self, z: Array) -> float:
        reach = self.function.conjugate_reach if self.of_conjugate else self.function.reach
        return reach(z.view(complex) if self.is_complex else z)

    def groups(self) -> Array:
        """Return a label for each coordinate, which is the same for those that the projection couples."""
        labels = self.function.coupled_groups(self.size // (1 + self.is_complex))
        return np.zeros(self.size, int) if labels is None else labels.repeat(1 + self.is_complex)

    def box(self) -> tuple[Array, Array] | None:
        """Return the bounds of a domain that is a box, as that of a separable function and the whole space are."""
        if self.function.is_separable and not self.is_complex:
            lower, upper = (self.nearest(np.full(self.size, end)) for end in (-_HUGE, _HUGE))
            return np.where(lower < -(_HUGE**0.5), -np.inf, lower), np.where(upper > _HUGE**0.5, np.inf, upper)
        far = _HUGE * np.random.default_rng(0).standard_normal(self.size)
        if all(np.array_equal(self.nearest(each), each) for each in (far, -far)):
            return np.full(self.size, -np.inf), np.full(self.size, np.inf)
        return None


class Support(NamedTuple):
    """The largest <allowed, z> over a domain is at most `value` + `doubt`, and is attained near z = `farthest`."""

    allowed: Array
    """A direction with finite support that is near the one asked for."""
    value: float
    farthest: Array
    doubt: float


class Domain:
    """A product of domains. Those that are boxes are held as `lower` and `upper`, and the others in `coupled`.

    `around` is a point of the usual size. It tells how far out a projection must start.
    """

    def __init__(self, factors: Sequence[Factor], around: Array) -> None:
        self.lower, self.upper = np.zeros(around.size), np.zeros(around.size)
        self.coupled: list[tuple[Factor, slice]] = []
        self._around = around
        for factor, span in with_spans(factors):
            if (box := factor.box()) is None:
                self.coupled.append((factor, span))
            else:
                self.lower[span], self.upper[span] = box

    def support(self, direction: Array) -> Support:
        farthest = np.where(direction > 0, self.upper, self.lower)
        is_forbidden = np.isinf(farthest)
        allowed, farthest[is_forbidden] = np.where(is_forbidden, 0.0, direction), 0.0
        value, doubt = inner(allowed, farthest), 0.0
        for factor, span in self.coupled:
            if direction[span].any():
                own = _support_by_projection(factor, direction[span], self._around[span])
                allowed[span], farthest[span] = own.allowed, own.farthest
                value, doubt = value + own.value, doubt + own.doubt
        return Support(allowed, value, farthest, doubt)

    def pooled(self, sizes: Array, share: float = 1.0) -> Array:
        """Return the sizes, with those that a projection couples raised to this share of their largest."""
        sizes = sizes.copy()
        for factor, span in self.coupled:
            groups = factor.groups()
            largest = np.zeros(groups.max() + 1)
            np.maximum.at(largest, groups, sizes[span])
            sizes[span] = np.maximum(sizes[span], share * largest[groups])
        return sizes

    def drop_bounds_beyond(self, limit: float, span: slice) -> bool:
        """Enlarge the domain in these coordinates, and return whether there were such bounds."""
        lower, upper = self.lower[span], self.upper[span]
        low, high = (lower < -limit) & np.isfinite(lower), (upper > limit) & np.isfinite(upper)
        lower[low], upper[high] = -np.inf, np.inf
        return bool(low.any() or high.any())


def _support_by_projection(factor: Factor, direction: Array, around: Array) -> Support:
    """Use that a point is the farthest of a convex set along whatever its projection has cut off.

    Each coupled group, such as one of many cones, takes steps in its own unit.
    """
    groups, point = factor.groups(), factor.nearest(np.zeros(factor.size))

    def lengths(v: Array) -> Array:
        return np.sqrt(np.bincount(groups, v * v))

    is_bounded, length = math.isfinite(reach := factor.reach(point)), lengths(direction)
    size = lengths(point) + (reach if is_bounded else lengths(around))
    size[size == 0] = 1.0
    move = direction * (size / np.where(length > 0, length, 1.0))[groups]
    for step in _STEPS:
        outside = point + step * move
        point = factor.nearest(outside)
    allowed = (outside - point) * (length / (_STEPS[-1] * size))[groups]
    rounding = _ROUNDING * _STEPS[-1] * inner(size, length)
    if is_bounded:  # then every direction is allowed, and what is left of this one gains at most its length times reach
        doubt = norm(direction - allowed) * factor.reach(point) + rounding
        return Support(direction, inner(direction, point), point, doubt)
    return Support(allowed, inner(allowed, point), point, _CURVED_DOUBT * inner(lengths(point), length) + rounding)


def factors_of(function: Function, size: int, is_complex: bool, of_conjugate: bool = False) -> list[Factor]:
    """Return the factors of the domain of a function of `size` coordinates, or of its conjugate."""
    return [
        Factor(each, of_conjugate, (span.stop - span.start) * (1 + is_complex), is_complex)
        for each, span in function.as_blocks(size)
    ]


def with_spans(factors: Sequence[Factor]) -> list[tuple[Factor, slice]]:
    ends = np.cumsum([each.size for each in factors], dtype=int)
    return [(each, slice(end - each.size, end)) for each, end in zip(factors, ends.tolist(), strict=True)]


def nearest_in(factors: Sequence[Factor], z: Array) -> Array:
    """Return the nearest point of the product of the domains."""
    return np.concatenate([z[:0], *(factor.nearest(z[span]) for factor, span in with_spans(factors))])


def as_real(v: Array, is_complex: bool) -> Array:
    """Return a vector in double precision, with each complex number as two neighbouring real ones."""
    return np.ascontiguousarray(v, complex if is_complex else float).view(float)
