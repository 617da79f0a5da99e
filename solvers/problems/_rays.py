"""Rays that prove a linear program, or its dual, infeasible.

A computed ray breaks its sign conditions a little, and the usual test, a small violation for the gain, also passes on
a feasible program whose solution is merely large. So a ray must pass three tests, none of which depends on units:

- its gain stands clear of the rounding error of its sum;
- a feasible point would have to be 1/TOLERANCE times as large as the current iterate;
- it is exact for a matrix whose entries differ from those of A by a share of at most TOLERANCE.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, inner, norm
from ..operators import Operator
from ._program import Program

TOLERANCE = 1e-8
_ROUNDING = 1e-12
# Shares of the largest entry. The last test fails on entries that are only noise, and their level is not known.
_NOISE_LEVELS = (1e-14, 1e-11, 1e-8, 1e-5)


def primal_ray(program: Program, A: Operator, direction: Array, y: Array) -> Array | None:
    """A d near `direction` along which x and Ax keep within their bounds, while <c, x> falls."""
    c, matrix, row_lower, row_upper, lower, upper, _ = program
    direction = np.where(np.isinf(np.where(direction > 0, upper, lower)), direction, 0.0)
    for d in _cleaned(direction):
        gain = -inner(c, d)
        if not gain > 0:
            return None
        Ad = A.apply(d)
        excess = np.where(np.isinf(np.where(Ad > 0, row_upper, row_lower)), 0.0, np.abs(Ad))
        if norm(excess) * norm(y) <= TOLERANCE * gain:
            terms = abs(matrix) @ np.abs(d)
            if gain > _ROUNDING * inner(np.abs(c), np.abs(d)) and (excess <= TOLERANCE * terms).all():
                return d
        elif _is_hopeless(excess, y, gain):
            return None
    return None


def dual_ray(program: Program, A: Operator, direction: Array, x: Array) -> Array | None:
    """A w near `direction` such that <w, Ax>, for any x within its bounds, exceeds what the row bounds allow."""
    _, matrix, row_lower, row_upper, lower, upper, _ = program
    row_bounds = np.where(direction > 0, row_upper, row_lower)
    allowed = np.isfinite(row_bounds)
    row_bounds = np.where(allowed, row_bounds, 0.0)
    for w in _cleaned(direction * allowed):
        slope = A.adjoint(w)
        bounds = np.where(slope > 0, lower, upper)
        carried = np.isfinite(bounds)
        bounds, excess = np.where(carried, bounds, 0.0), np.where(carried, 0.0, np.abs(slope))
        gain = inner(bounds, slope) - inner(row_bounds, w)
        if not gain > 0:
            return None
        if norm(excess) * norm(x) <= TOLERANCE * gain:
            terms = np.abs(w) @ abs(matrix)
            rounding = _ROUNDING * (inner(np.abs(bounds), terms) + inner(np.abs(row_bounds), np.abs(w)))
            if gain > rounding and (excess <= TOLERANCE * terms).all():
                return w
        elif _is_hopeless(excess, x, gain):
            return None
    return None


def _is_hopeless(excess: Array, iterate: Array, gain: float) -> bool:
    """Whether the direction is too far from a ray for the removal of noise to help."""
    return norm(excess) * norm(iterate) > 1e-3 * gain


def _cleaned(direction: Array) -> Iterator[Array]:
    sizes = np.abs(direction)
    largest = sizes.max(initial=0)
    if 0 < largest < np.inf:
        for level in _NOISE_LEVELS:
            yield np.where(sizes > level * largest, direction / largest, 0.0)
