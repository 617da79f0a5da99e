"""The sums behind the duality gap of a separable f plus total variation, always in double precision."""

from typing import Any

import numpy as np

from ....runtime.arrays import Array
from ....runtime.elements import clip
from ....runtime.jit import SUMS, jit
from ..rows import COLUMNS, INNER, UNCOUNTED, given_row, row

PRIMAL, DUAL, WORTH, EXCESS2, X2, Y2 = range(6)


@jit(fastmath=SUMS, **INNER)
def _add_f(x: Array, slopes: Array, f: Any, c: int, i: int, width: int, sums: Array) -> None:
    """f at x, and its conjugate at the nearest slope that it allows, as in `Separable`."""
    centre, linear = given_row(f.centre, c, i), given_row(f.linear, c, i)
    half, left, right, lower, upper = f.quadratic / 2, f.left, f.right, f.lower, f.upper
    least = left if half == 0 and lower == -np.inf else -np.inf
    greatest = right if half == 0 and upper == np.inf else np.inf
    # Without curvature the maximiser is at a bound, however small the excess slope.
    reach = 1 / f.quadratic if half else np.inf
    value = conjugate = worth = excess2 = x2 = 0.0
    if half and left == right == 0 and lower == -np.inf and upper == np.inf:  # a plain quadratic needs far less
        for j in range(width):
            here, slope = np.float64(x[j]), slopes[j] - linear[j]
            value += linear[j] * here + half * (here - centre[j]) ** 2
            conjugate += slope * (centre[j] + reach / 2 * slope)
            x2 += here * here
    else:
        for j in range(width):
            here, middle, tilt = np.float64(x[j]), np.float64(centre[j]), np.float64(linear[j])
            offset = here - middle
            value += tilt * here + (half * offset + (right if offset > 0 else left)) * offset
            x2 += here * here
            wanted = slopes[j] - tilt
            slope = clip(wanted, least, greatest)
            worth += (wanted - slope) * here
            excess2 += (wanted - slope) ** 2
            beyond = slope - clip(slope, left, right)
            best = clip(middle + (beyond * reach if beyond != 0 else 0.0), lower, upper)
            offset = best - middle
            conjugate += slope * best - (half * offset + (right if offset > 0 else left)) * offset
    sums[PRIMAL] += value
    sums[DUAL] -= conjugate
    sums[WORTH] += worth
    sums[EXCESS2] += excess2
    sums[X2] += x2


@jit(fastmath=SUMS, **INNER)
def _differences(state: Array, i: int, c: int, y_plane: int, work: Array, form: Any) -> float:
    """Writes -A'y to the first plane of `work`, adds the squared gradient to the second, and returns |y|²."""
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
def _take_lengths(squares: Array, width: int) -> float:
    total = 0.0
    for j in range(width):
        total += np.sqrt(squares[j])
        squares[j] = 0
    return total


@jit(**UNCOUNTED)
def survey(state: Array, span: Any, y_plane: int, work: Array, form: Any, f: Any, table: Array) -> None:
    top, first, last = span
    for i in range(first, last):
        sums = table[i]
        for column in range(COLUMNS):
            sums[column] = 0
        for c in range(form.channels):
            sums[Y2] += _differences(state, i - top, c, y_plane, work, form)
            _add_f(row(state, i - top, c, 0), row(work, 0, 0, 0), f, c, i, form.width, sums)
            if not form.coupled or c == form.channels - 1:
                sums[PRIMAL] += form.radius * _take_lengths(row(work, 0, 1, 0), form.width)
