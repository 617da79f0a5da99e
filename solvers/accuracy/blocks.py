"""One block of f at x, or of g at y, beside the slope that the rest of the Lagrangian asks of it."""

import copy
import math
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike

from ..functions import Function, Separable
from ..functions.base import real_coefficients
from ..runtime.arrays import Array, any_of, inner, norm
from .norms import Weight, weighted_norm

ROUNDING = 2e-14
"""What rounding may leave of a sum, as a share of its terms: about a hundred units in the last place."""
HUGE_STEP = 1e30
"""A prox step this long ends at a minimiser."""
FAR = 2.0
"""A bound on x is far beyond this multiple of the length of x."""
# A ball counts as far only at a hundred times the distance of a bound, since the prox that then stands in is slower.
_FAR_BALL = 100.0
# A curvature is slight if it changes the slope by this share over the length of x.
_SLIGHT = 1e-6


class Pair(NamedTuple):
    """A point and a slope that the function has somewhere: both values, and their Fenchel-Young gap."""

    slope: Array
    value: float
    conjugate: float
    gap: float


class Flattest(NamedTuple):
    """The slope of a term of the objective that is nearest to 0, and the conjugate of that term there."""

    slope: Array | None
    """None for 0. The least value of the term is then minus `conjugate`."""
    conjugate: float


class Block:
    """A function of some coordinates. In norms its argument is divided by `weight`, and its slopes are multiplied."""

    def __init__(self, function: Function, span: slice, weight: Weight, dtype: DTypeLike) -> None:
        self.function, self.span, self.weight, self._dtype = function, span, weight, dtype
        self.coefficients = real_coefficients(function)
        self.is_exact = function.has_conjugate and function.has_value
        """Whether `pair` can be trusted. If not, it only estimates the values, and `pair_by_prox` is needed."""

    def zero(self) -> Array:
        return np.zeros(self.span.stop - self.span.start, self._dtype)

    @cached_property
    def flattest(self) -> Flattest | None:
        """Where the block's term of the objective is flattest; None if that is unknown."""
        raise NotImplementedError

    def pair(self, point: Array, wanted: Array) -> Pair:
        """Pair the point with the allowed slope that is nearest to `wanted`."""
        function = self.function
        slope = function.conjugate_nearest(wanted) if function.has_conjugate else wanted
        product = inner(slope, point)
        if not function.has_conjugate:
            value = finite_part(function.value(point))
            return Pair(slope, value, product - value, 0.0)
        conjugate = function.conjugate_value(slope)
        if not function.has_value:
            return Pair(slope, product - finite_part(conjugate), finite_part(conjugate), 0.0)
        value = function.value(point)
        return Pair(slope, value, conjugate, value + conjugate - product)

    def pair_by_prox(self, point: Array, wanted: Array, step: float) -> Pair:
        """Pair the point with the slope at the end of a prox step along `wanted`, whose weighted length is `step`."""
        function, step = self.function, step * float(np.mean(self.weight**2))
        if not function.has_value:  # it is the conjugate of a function with a prox, which finds the slope directly
            slope = function.conjugate().prox(wanted + point / step, 1 / step)
            return self.pair(point, slope)._replace(slope=slope)
        moved = function.prox(point + step * wanted, step)
        slope = wanted + (point - moved) / step
        value, moved_value = (finite_part(function.value(each)) for each in (point, moved))
        gap = value - moved_value - inner(slope, point - moved)
        return Pair(slope, value, inner(slope, moved) - moved_value, abs(gap))


class PrimalBlock(Block):
    """A block of f."""

    _relaxed: "tuple[int, PrimalBlock] | None" = None
    _is_slight: Any = None

    def relaxed(self, x: float, y: float) -> "PrimalBlock":
        """Return the block as it is tested at a point with these lengths.

        A bound of 1e12, or a curvature of 1e-12, would multiply the rounding of a slope into the gap. A far bound is
        therefore left out, and a slight curvature is held at the slope that it has at x. Any difference then counts
        as a residual.
        """
        far = self._bounds.size - int(self._bounds.searchsorted(FAR * x, "right"))
        if far and (self._relaxed is None or self._relaxed[0] != far):
            self._relaxed = far, self._without_bounds_beyond(FAR * x)
        block = self._relaxed[1] if far and self._relaxed else self
        if self._least_curvature * x < _SLIGHT * y:
            block = copy.copy(block)
            block._is_slight = (self._curvatures > 0) & (self._curvatures * x < _SLIGHT * y)
        return block

    def pair(self, point: Array, wanted: Array) -> Pair:
        if self._is_slight is not None:
            # This step is too short to feel the curvature, and still finds the kinks and bounds beside the point.
            step = _SLIGHT / np.where(self._is_slight, cast(Separable, self.function).quadratic, 1.0) + 0 * point.real
            moved = self.function.prox(point + step * wanted, step)
            wanted = np.where(self._is_slight, wanted + (point - moved) / step, wanted)
        return super().pair(point, wanted)

    @cached_property
    def _curvatures(self) -> Array:
        f = self.coefficients
        return np.atleast_1d(0.0 if f is None else f.quadratic * self.weight**2)

    @cached_property
    def _least_curvature(self) -> float:
        return float(self._curvatures[self._curvatures > 0].min(initial=np.inf))

    @cached_property
    def _bounds(self) -> Array:
        """The weighted sizes of the finite bounds, in order. Any other bounded domain counts as one bound."""
        if (f := self.coefficients) is not None:
            sizes = np.concatenate([np.ravel(abs(bound) / self.weight) for bound in (f.lower, f.upper)])
            return np.sort(sizes[sizes < np.inf]) if not f.strong_convexity else np.empty(0)
        reach = self.function.reach(self.zero()) / float(np.max(self.weight)) / _FAR_BALL
        return np.array([reach] if reach < np.inf else [])

    def _without_bounds_beyond(self, radius: float) -> "PrimalBlock":
        f: Function | None
        if (f := self.coefficients) is not None:
            kept = {name: getattr(f, name) for name in ("quadratic", "linear", "centre", "left", "right")}
            lower = np.where(abs(f.lower) / self.weight > radius, -np.inf, f.lower)
            f = Separable(**kept, lower=lower, upper=np.where(abs(f.upper) / self.weight > radius, np.inf, f.upper))
        block = PrimalBlock(f or self.function, self.span, self.weight, self._dtype)
        block.is_exact = f is not None  # a ball stays, and is tested by a prox step, which does not feel it
        return block

    @cached_property
    def flattest(self) -> Flattest | None:
        f = self.function
        if f.has_conjugate and f.has_value:
            slope = f.conjugate_nearest(self.zero())
            return Flattest(slope if slope.any() else None, f.conjugate_value(slope))
        return _flattest_by_prox(f, self.zero()) if f.has_value else None

    def widths(self) -> Array:
        """Return the distance between the bounds of each coordinate, which is infinite where they are unknown."""
        f = self.coefficients
        return self.zero().real + (np.inf if f is None else f.upper - f.lower)

    def clearance(self, x: Array) -> float:
        """Return the weighted distance of x from the bounds and kinks of the function, or the width of its domain."""
        if (f := self.coefficients) is None:
            width = self.function.reach(x) / float(np.max(self.weight))
            return min(width, weighted_norm(x, 1 / self.weight)) if width < math.inf else 0.0
        centre = np.where((f.quadratic != 0) | (f.left != f.right), f.centre, np.inf)
        return _distance(x, (f.lower, f.upper, centre), 1 / self.weight)


class DualBlock(Block):
    """A block of g. The objective holds its conjugate F, at the nearest point to Ax where that is finite."""

    @cached_property
    def flattest(self) -> Flattest | None:
        """Where F is flattest. The slopes of F are the points of the domain of g."""
        g, zero = self.function, self.zero()
        if not g.has_value:
            return _flattest_by_prox(g.conjugate(), zero)
        if g.has_conjugate:
            y = g.nearest(zero)
            return Flattest(y if y.any() else None, g.value(y))
        # A user's function may not say where it is finite. It is finite at 0 if a shorter prox step moves 0 less.
        short, shorter = (norm(g.prox(zero.copy(), HUGE_STEP**power)) for power in (-1, -2))
        return Flattest(None, g.value(zero)) if shorter <= short / 2 else None

    def allows_any_slope(self) -> bool:
        """Tell whether F is finite everywhere, so that these rows are no constraints."""
        far = (self.zero() + each for each in (-HUGE_STEP, HUGE_STEP))
        return self.is_exact and all((s := self.function.conjugate_nearest(v)) is v or (s == v).all() for v in far)

    def clearance(self, s: Array, y: Array) -> float:
        """Return the weighted distance of s from the bounds and kinks of F, which are the slopes of g.

        For any other set, g(y) + g(-y) is its width times |y|.
        """
        g, form = self.function, self.coefficients
        if form is None:
            if not (g.has_value and (length := weighted_norm(y, 1 / self.weight))):
                return 0.0
            width = abs(finite_part(g.value(y) + g.value(-y))) / length
            return min(width, weighted_norm(s, self.weight))
        return _distance(s, (form.linear + form.left, form.linear + form.right), self.weight)


def _flattest_by_prox(function: Function, zero: Array) -> Flattest | None:
    """Find the minimum of a function without a conjugate. It counts only if no further prox step improves it."""
    with np.errstate(all="ignore"):
        x = function.prox(zero.copy(), HUGE_STEP)
        values = [function.value(each) for each in (x, function.prox(x.copy(), HUGE_STEP), function.prox(x.copy(), 1))]
        fall = finite_part(function.value(zero)) - values[0]
    return Flattest(None, -min(values)) if max(values) - min(values) <= ROUNDING**2 * abs(fall) else None


def finite_part(value: float) -> float:
    """Return 0 for an infinite value, which a user's indicator gives where rounding has left its set."""
    return 0.0 if math.isinf(value) else value


def _distance(v: Array, marks: tuple[Weight, ...], weight: Weight) -> float:
    """Return the weighted distance of v from the nearest marks, which are bounds or kinks.

    A coordinate without marks counts 0. No coordinate counts more than its size, so a loose bound adds little.
    """
    nearest = np.full(v.size, np.inf)
    for mark in marks:
        if any_of(abs(mark) < np.inf):
            np.minimum(nearest, np.abs(v - mark), out=nearest)
    return weighted_norm(np.where(nearest < np.inf, np.minimum(nearest, np.abs(v)), 0), weight)
