"""The sums behind the duality gap of a separable f plus total variation, always in double precision.

The dual residual q is the part of -A'y that lies outside the domain of the conjugate of f.
"""

from typing import Any

import numpy as np

from ....runtime.arrays import Array
from ....runtime.elements import clip
from ....runtime.jit import SUMS, jit
from ..rows import INNER, UNCOUNTED, add_to_sums, clear, data_row, row

# The sums are the objective, the dual bound, <q, x>, |q|², |x|² and |y|².
_OBJECTIVE, _Y2 = 0, 5


@jit(fastmath=SUMS, **INNER)
def _add_f(x: Array, slopes: Array, f: Any, c: int, i: int, width: int, sums: Array) -> None:
    """Add f at x, and its conjugate at the nearest slope in its domain, to the sums of one row and channel."""
    centre, linear = data_row(f.centre, c, i), data_row(f.linear, c, i)
    half, left, right, lower, upper = f.quadratic / 2, f.left, f.right, f.lower, f.upper
    least = left if half == 0 and lower == -np.inf else -np.inf
    greatest = right if half == 0 and upper == np.inf else np.inf
    # Without curvature the maximiser is at a bound, however small the excess slope.
    inverse = 1 / f.quadratic if half else np.inf
    value = conjugate = q_x = q2 = x2 = 0.0
    if half and left == right == 0 and lower == -np.inf and upper == np.inf:  # a plain quadratic is much cheaper
        for j in range(width):
            here, slope = np.float64(x[j]), slopes[j] - linear[j]
            value += linear[j] * here + half * (here - centre[j]) ** 2
            conjugate += slope * (centre[j] + inverse / 2 * slope)
            x2 += here * here
    else:
        for j in range(width):
            here, middle, tilt = np.float64(x[j]), np.float64(centre[j]), np.float64(linear[j])
            offset = here - middle
            value += tilt * here + (half * offset + (right if offset > 0 else left)) * offset
            x2 += here * here
            wanted = slopes[j] - tilt
            slope = clip(wanted, least, greatest)
            q_x += (wanted - slope) * here
            q2 += (wanted - slope) ** 2
            beyond = slope - clip(slope, left, right)
            best = clip(middle + (beyond * inverse if beyond != 0 else 0.0), lower, upper)
            offset = best - middle
            conjugate += slope * best - (half * offset + (right if offset > 0 else left)) * offset
    add_to_sums(sums, (value, -conjugate, q_x, q2, x2))


@jit(fastmath=SUMS, **INNER)
def _differences(state: Array, i: int, c: int, y_plane: int, work: Array, form: Any) -> float:
    """Write -A'y to the first plane of `work`, add the squared gradient to the second, and return |y|²."""
    x, x_below, x_next = row(state, i, c, 0), row(state, min(i + 1, len(state) - 1), c, 0), row(state, i, c, 1)
    down, above = row(state, i, y_plane + c, 0), row(state, max(i - 1, 0), y_plane + c, 0)
    across, before = row(state, i, y_plane + form.channels + c, 0), row(state, i, y_plane + form.channels + c, -1)
    slopes, squares = row(work, 0, 0, 0), row(work, 0, 1, 0)
    inside, y2 = 1.0 if i else 0.0, 0.0
    for j in range(form.width):
        u, v = np.float64(down[j]), np.float64(across[j])
        slopes[j] = (u - inside * above[j]) + (v - before[j])
        y2 += u * u + v * v
        squares[j] += (x_below[j] - np.float64(x[j])) ** 2 + (x_next[j] - np.float64(x[j])) ** 2
    return y2


@jit(fastmath=SUMS, **INNER)
def _sum_roots_and_clear(squares: Array, width: int) -> float:
    total = 0.0
    for j in range(width):
        total += np.sqrt(squares[j])
        squares[j] = 0
    return total


@jit(**UNCOUNTED)
def measure_rows(state: Array, span: Any, y_plane: int, work: Array, model: Any, table: Array) -> None:
    (top, first, last), (form, f) = span, model
    for i in range(first, last):
        sums = table[i]
        clear(sums)
        for c in range(form.channels):
            sums[_Y2] += _differences(state, i - top, c, y_plane, work, form)
            _add_f(row(state, i - top, c, 0), row(work, 0, 0, 0), f, c, i, form.width, sums)
            if not form.coupled or c == form.channels - 1:
                sums[_OBJECTIVE] += form.radius * _sum_roots_and_clear(row(work, 0, 1, 0), form.width)
