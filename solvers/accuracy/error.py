"""The formula of `error`. The NumPy path and the kernels add up the same `Sums`, and both end here."""

import math
from typing import NamedTuple

from .blocks import ROUNDING

# A constant in the objective, or a far origin, loosens the test by this factor at most.
_LOOSENING = 10.0
# The objective feels a wrong slope only times the distance to the solution, which is short by then.
_SLOPE_SHARE = 0.1
# The size of x bounds the length that violations are compared with. This much remains of it where x is 0.
_LENGTH_AT_ZERO = 1e-4


class Sums(NamedTuple):
    """All that `error` needs of a point. Lengths are 2-norms with the weights of `norms.py`."""

    objective: float
    """P = f(x) + h(x) + F(s)."""
    excess: float
    """How far the terms of P lie above their least values. Linear terms that have none are left out."""
    x: float
    """|x|"""
    y: float
    """|y|"""
    slack: float = 0.0
    """The Fenchel-Young gaps of f and of g, plus |y|'|r|."""
    violation: float = 0.0
    """|r|, where r = Ax - s."""
    imbalance: float = 0.0
    """|q|, where q = -A'y - ∇h(x) - t."""
    q_dot_x: float = 0.0
    """<q, x>"""
    bound: float = -math.inf
    """The dual objective D, which bounds P from below if q is 0."""
    clearance: float = 0.0
    """The distance of x and s from their bounds and kinks. It is needed only where `excess` leaves terms out."""
    gradient: float = 0.0
    """|∇h(x)|"""
    curvature: float = 0.0
    """A typical curvature of h."""
    noise: float = 0.0
    """How much the rounding of x and Ax changes P. It is needed only where y is too small to tell."""


class Scales(NamedTuple):
    """What the residuals of a point are compared with. All three come from the point."""

    objective: float
    slope: float
    length: float


def scales_of(sums: Sums, constant: float, floor: float) -> Scales:
    """Return the scales of a point. `constant` is what the user's objective adds to P, and `floor` is atol / tol."""
    origin_free = _LOOSENING * (max(sums.excess, 0.0) + sums.clearance * (sums.y + sums.gradient))
    objective = 2 * min(abs(sums.objective), abs(sums.objective + constant), origin_free) + floor
    slope = sums.y + sums.gradient + math.sqrt(sums.curvature * objective)
    length = _LOOSENING * sums.clearance + (origin_free + floor) / slope if slope else _LOOSENING * sums.clearance
    return Scales(objective, slope, min(length, sums.x + _LENGTH_AT_ZERO * length))


class Errors(NamedTuple):
    """The three parts of `error`. Each is between 0 and 1."""

    gap: float
    primal: float
    dual: float


def errors_of(sums: Sums, scales: Scales) -> Errors:
    """Return the parts of `error`, less what rounding can explain. The confirmation checks that allowance."""
    imbalance = sums.imbalance - ROUNDING * sums.curvature * sums.x
    dual = ratio(imbalance, scales.slope)
    # <q, x> is about what a wrong slope adds to the dual objective, but it grows with the origin of x.
    slack = sums.slack + min(abs(sums.q_dot_x), dual * scales.objective)
    gap = ratio(slack - rounding_of(sums, scales), scales.objective)
    primal = ratio(sums.violation - ROUNDING * sums.x, scales.length)
    return Errors(gap, primal, ratio(_SLOPE_SHARE * imbalance, scales.slope))


def rounding_of(sums: Sums, scales: Scales) -> float:
    """Return a bound on what rounding adds to the slack."""
    return ROUNDING * sums.x * scales.slope + sums.noise


def proven_gap(objective: float, lower_objective: float, floor: float) -> float:
    """Return the relative gap that a point must at least have, given the objective of another feasible point."""
    return ratio(objective - lower_objective, 2 * abs(objective) + floor)


def ratio(residual: float, scale: float) -> float:
    """Return about residual / scale for a small residual, 0 for none, and never more than 1. NaN stays NaN."""
    return 0.0 if residual <= 0 else 1 / math.hypot(1, scale / residual)


def largest(*errors: float) -> float:
    """Like `max`, but a NaN is never passed over."""
    return math.nan if any(error != error for error in errors) else max(errors)
