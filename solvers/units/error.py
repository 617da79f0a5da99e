"""The definition of `error`, which does not depend on units. Kernels add up the same sums, and call the same formulae.

It is the largest of the relative gap and of the relative violations of what g allows of Ax, and f of the slope. Each
denominator is the size of the thing itself, plus a floor from the data, plus a share of the terms that add up to it.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, any_of, inner, norm
from ..functions import Function, Separable
from ..records import Point
from .scaling import Factors, is_entrywise, part
from .survey import Units
from .terms import Terms

TERMS_SHARE = 1e-4
"""What cancels in a sum cannot be had to the last digit."""
ROUNDING_SHARE = 1e-9
"""Of the largest entry of a point. Without it, a datum that is only rounding would set a floor that nothing meets."""
_CONSTANT_SLACK = 100.0
_FAR = 1e3
# Where functions are curved, the objective feels a wrong slope only times the distance to the solution.
_CURVED_SHARE = 0.1


def largest(*errors: float) -> float:
    """Like `max`, but a NaN is never passed over."""
    return float("nan") if any(error != error for error in errors) else max(errors)


def relative_gap(primal: float, dual: float, floor: float, constant: float = 0.0) -> float:
    """A `constant` in both objectives loosens the test a hundredfold at most, as long as rounding lets it."""
    size = abs(primal) + abs(dual)
    size = min(size, _CONSTANT_SLACK * (abs(primal - constant) + abs(dual - constant)) + ROUNDING_SHARE * size)
    return abs(primal - dual) / (size + floor)


def relative_violation(excess: Any, allowed: Any, floor: Any, terms: Any = 0.0) -> Any:
    """Of sizes: numbers, or vectors of them."""
    return excess / (allowed + floor + TERMS_SHARE * terms)


def floor_of_x(least: float, most: float, may_be_loose: bool) -> float:
    """In a program, from the least size known and the largest entry of x. The data may all be loose bounds."""
    return max(min(least, most) if may_be_loose else least, ROUNDING_SHARE * max(least, most))


class Errors(NamedTuple):
    objective: float
    primal: float
    dual: float
    gap: float
    size: float
    """Of x and y, in units of their typical sizes."""

    def error(self) -> float:
        return largest(self.primal, self.dual, self.gap)


class _Block(NamedTuple):
    function: Function
    span: slice
    factors: Factors
    over_entries: Callable[[Array], float] | None
    """How the violations of single coordinates are pooled; None to judge the block as a whole."""
    by_prox: bool
    """Whether a prox step finds the slope to compare with, in place of the conjugate."""
    reach: Factors | None = None
    """A bound that is further away than this, beyond the size of x, counts as absent; None if no bound can be."""


class _Side(NamedTuple):
    """f at x with its slope, or g at y with Ax."""

    value: float
    conjugate: float
    """At the nearest slope that the function allows."""
    violation: float
    worth: float = 0.0
    """The pull beyond that slope, times the point."""


class BlockSums(NamedTuple):
    """What a kernel adds up over one block of f or of g."""

    value: float
    conjugate: float
    square: float
    """Of the block's part of x or of y. The next two are of what its pull has beyond the allowed slope, and of that."""
    excess: float
    allowed: float
    worth: float
    """The excess times the block's part of x."""


class Gauge:
    """Measures the points of one problem."""

    def __init__(self, terms: Terms, units: Units) -> None:
        self.terms, self.units = terms, units
        (f_blocks, g_blocks), (rows, columns) = terms.blocks(), units.scaling
        over_rows = np.max if terms.A.has_entries() else _mean_size

        def by_prox(function: Function) -> bool:
            # With h the error is of first order in the distance to the solution; this block's gap would be of second.
            is_loose = terms.h is not None and function.strong_convexity > 0
            return is_loose or not (function.has_conjugate and function.has_value)

        self._g = [
            _Block(g, span, _factors(rows, span), over_rows if is_entrywise(g) else None, by_prox(g))
            for g, span in g_blocks
        ]
        reach = units.x.least if units.is_program else _FAR * units.x.typical
        self._f = [
            _Block(
                f,
                span,
                _factors(columns, span),
                np.max if units.is_program else None,
                by_prox(f),
                _reach(f, reach * _factors(columns, span)),
            )
            for f, span in f_blocks
        ]

    @cached_property
    def constant(self) -> float:
        """The dual objective at y = 0, which holds any constant of f and g."""
        total, dtype = 0.0, np.result_type(self.terms.x0, float)
        for blocks, is_dual in ((self._f, False), (self._g, True)):
            for function, span, *_ in blocks:
                zero = np.zeros(span.stop - span.start, dtype)
                if is_dual and function.has_value:
                    total -= _finite(function.value(function.nearest(zero)))
                elif not is_dual and function.has_conjugate:
                    total -= _finite(function.conjugate_value(function.conjugate_nearest(zero)))
        return total

    @cached_property
    def _moduli(self) -> Any:
        moduli = abs(self.units.entries)
        return moduli, moduli.T

    def is_plain(self) -> bool:
        """Whether `from_sums` defines the error."""
        return len(self._f) == 1 and self._f[0].reach is None and not self.units.is_feasibility

    def from_sums(
        self, primal: float, dual: float, worth: float, excess: float, allowed: float, x: float, y: float
    ) -> Errors:
        """For a kernel whose operator has no entries and whose g allows any Ax. The last four are 2-norms."""
        (m, n), (rows, columns), units = self.terms.A.shape, self.units.scaling, self.units
        x, y = x / columns / math.sqrt(n), y / rows / math.sqrt(m)
        per_entry = columns / math.sqrt(n)
        violation = relative_violation(excess * per_entry, allowed * per_entry, units.y.least, y)
        return self.judged(primal, 0.0, violation, self._wider_gap(primal, dual, worth), self.size(x, y))

    def takes_block_sums(self) -> bool:
        """Whether `from_block_sums` defines the error, given a g that allows any Ax."""
        blocks = self._f + self._g
        is_exact = all(block.reach is None and not block.by_prox and not np.ndim(block.factors) for block in blocks)
        return is_exact and self.terms.h is None and not self.units.is_program

    def from_block_sums(self, f: list[BlockSums], g: list[BlockSums]) -> Errors:
        m, n = self.terms.A.shape
        x = math.sqrt(sum(sums.square / block.factors**2 for sums, block in zip(f, self._f, strict=True)) / n)
        y = math.sqrt(sum(sums.square / block.factors**2 for sums, block in zip(g, self._g, strict=True)) / m)
        violations = []
        for sums, (_, span, d, *_) in zip(f, self._f, strict=True):
            excess, allowed = (d * math.sqrt(each / (span.stop - span.start)) for each in (sums.excess, sums.allowed))
            violations.append(relative_violation(excess, allowed, self.units.y.least, y))
        primal = sum(sums.value for sums in f) + sum(sums.conjugate for sums in g)
        dual = -sum(sums.conjugate for sums in f) - sum(sums.value for sums in g)
        gap = self._wider_gap(primal, dual, sum(sums.worth for sums in f))
        return self.judged(primal, 0.0, largest(*violations), gap, self.size(x, y))

    def gap(self, primal: float, dual: float, floor: float | None = None) -> float:
        """The floor is the worth of one entry of x."""
        return relative_gap(primal, dual, floor or self.units.x.least * self.units.y.least, self.constant)

    def _wider_gap(self, primal: float, dual: float, worth: float, floor: float | None = None) -> float:
        """A slope that f does not allow lifts the dual objective by about its `worth`, which can cancel the gap."""
        gap = self.gap(primal, dual, floor)
        return largest(gap, self.gap(primal, dual - worth, floor)) if worth else gap

    def size(self, x: float, y: float) -> float:
        """From the root mean squares of the equilibrated x and y."""
        return x / self.units.x.typical + y / self.units.y.typical

    def errors(self, point: Point) -> Errors:
        if point.x.dtype.char in "fF":  # sums in single precision would drown a small gap
            point = Point(*(each.astype(np.result_type(each, float)) for each in point[:2]))
        (x, y, Ax, ATy), A, h, units = point, self.terms.A, self.terms.h, self.units
        rows, columns = units.scaling
        x_size, y_size = _scaled_size(x, self._f), _scaled_size(y, self._g)
        x_floor, y_floor, x_terms, y_terms = units.x.least, units.y.least, x_size, y_size
        if units.is_program:
            x_moduli, y_moduli = np.abs(x), np.abs(y)
            x_floor = floor_of_x(x_floor, (x_moduli / columns).max(initial=0), units.may_be_loose)
            y_floor = max(y_floor, ROUNDING_SHARE * (y_moduli / rows).max(initial=0))
            if units.entries is not None:
                x_terms, y_terms = rows * (self._moduli[0] @ x_moduli), columns * (self._moduli[1] @ y_moduli)

        Ax = A.apply(x) if Ax is None else Ax
        fits = [_side(block, y, Ax, y_floor, x_floor, x_terms) for block in self._g]
        slope, smooth, tangent = -(A.adjoint(y) if ATy is None else ATy), 0.0, 0.0
        if h is not None:  # it stands in the dual as its tangent at x
            smooth, gradient = h.value_and_gradient(x)
            slope, tangent = slope - gradient, smooth - inner(gradient, x)
        costs = [_side(block, x, slope, x_floor, y_floor, y_terms) for block in self._f]

        primal = smooth + sum(side.value for side in costs) + sum(side.conjugate for side in fits)
        dual = tangent - sum(side.conjugate for side in costs) - sum(side.value for side in fits)
        is_exact = not any(block.by_prox for block in self._f + self._g)
        objective = primal if is_exact else smooth + self._objective(x, y, Ax)
        violation, dual_violation = (float(largest(0.0, *(side.violation for side in each))) for each in (fits, costs))
        worth = 0.0 if units.is_program else sum(side.worth for side in costs)
        gap = self._wider_gap(primal, dual, worth, x_floor * y_floor)
        return self.judged(objective, violation, dual_violation, gap, self.size(x_size, y_size))

    def judged(self, objective: float, violation: float, dual_violation: float, gap: float, size: float) -> Errors:
        """Without an objective y has no unit, and only x is judged."""
        if self.units.is_feasibility:
            dual_violation = gap = 0.0
        elif not self.units.is_program:
            dual_violation *= _CURVED_SHARE
        return Errors(objective, violation, dual_violation, gap, size)

    def _objective(self, x: Array, y: Array, Ax: Array) -> float:
        total = self.terms.f.value(x)
        for g, span, *_ in self._g:
            if g.has_conjugate:
                total += g.conjugate_value(g.conjugate_nearest(Ax[span]))
            else:
                total += inner(Ax[span], y[span]) - g.value(y[span])
        return total


def _side(block: _Block, point: Array, pulls: Array, own_floor: float, floor: float, terms: Any) -> _Side:
    """How far the pull is from a slope of the function at the point. Floors and terms are in equilibrated units."""
    function, z, pull, d = block.function, point[block.span], pulls[block.span], block.factors
    if block.by_prox:
        # One prox step finds a slope that the function has nearby. It moves z by about the floor.
        step = d * d * (own_floor + TERMS_SHARE * _mean_size(z, 1 / d)) / (floor + _mean_size(pull, d))
        step = float(np.min(step))
        allowed = pull + (z - function.prox(z + step * pull, step)) / step if math.isfinite(step) else pull * np.nan
        if function.has_value:
            conjugate = inner(allowed, z) - (value := _finite(function.value(z)))
        else:
            conjugate = _finite(function.conjugate_value(function.conjugate_nearest(allowed)))
            value = inner(allowed, z) - conjugate
    elif block.reach is not None and isinstance(function, Separable):
        value, (allowed, conjugate) = function.value(z), _without_far_bounds(function, z, pull, block.reach)
    else:
        allowed = function.conjugate_nearest(pull)
        value, conjugate = function.value(z), function.conjugate_value(allowed)
    if allowed is pull:
        return _Side(value, conjugate, 0.0)
    excess = pull - allowed
    if block.over_entries is not None:
        each = relative_violation(np.abs(excess) * d, np.abs(allowed) * d, floor, part(terms, block.span))
        violation = block.over_entries(each)
    else:
        violation = relative_violation(_mean_size(excess, d), _mean_size(allowed, d), floor, terms)
    return _Side(value, conjugate, violation, inner(excess, z))


def _without_far_bounds(f: Separable, x: Array, pull: Array, reach: Factors) -> tuple[Array, float]:
    """The allowed slope and the conjugate there. A bound of 1e12 would multiply the slope's rounding into the gap."""
    allowed = f.conjugate_nearest(pull)
    best = f.maximiser(allowed)
    far = (np.abs(best - x) > np.abs(x) + reach) & (f.quadratic == 0)
    if far.any():
        own = np.minimum(np.maximum(allowed, f.linear + f.left), f.linear + f.right)
        allowed = np.where(far, own, allowed)
        best = np.where(far & (allowed != pull), f.nearest(np.zeros_like(x) + f.centre), best)
    return allowed, inner(allowed, best) - f.value(best)


def _reach(function: Function, reach: Factors) -> Factors | None:
    if isinstance(function, Separable) and not function.takes_complex and not function.strong_convexity:
        for bound in (function.lower, function.upper):
            if any_of(is_finite := abs(bound) < np.inf) and any_of((abs(bound) > reach) & is_finite):
                return reach
    return None


def _factors(factors: Factors, span: slice) -> Factors:
    """One number if they are equal, which spares each measurement passes over memory."""
    own = part(factors, span)
    return float(own[0]) if np.ndim(own) and own.min() == own.max() else own


def _scaled_size(v: Array, blocks: list[_Block]) -> float:
    sizes = (_mean_size(own := v[span], 1 / d) * math.sqrt(own.size / v.size) for _, span, d, *_ in blocks)
    return math.hypot(*sizes)


def _mean_size(v: Array, factors: Factors = 1.0) -> float:
    length = norm(v * factors) if isinstance(factors, np.ndarray) else norm(v) * factors
    return length / math.sqrt(max(v.size, 1))  # type: ignore[no-any-return]


def _finite(value: float) -> float:
    return value if math.isfinite(value) else 0.0
