"""The compiled loops of PDHG, and of screening, for assignment and transport problems.

With y = (u, v), the reduced cost of an entry is r = c + u[i] + v[j], and the step is x <- clip(x - tau r, 0, cap).
A list of entries is held by rows, as in a CSR matrix: `starts`, `columns`, and their `costs` and `x`.

The rows of `duals` are y, its last value, the row and column sums of x, and their last value. `steps` is tau, sigma and
theta. `out` receives |dx|², |dy|², <dy, A dx>, |A dx|² and the largest entries of |dx| and |dy|.
"""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import SUMS, jit

# Maxima vectorise only under "nnan". Costs are finite and x is clipped, and the measure finds a NaN in y by itself.
_FLAGS = SUMS | {"nnan"}
_BLOCK = 64

Scalars = tuple[float, float, float, float]


@jit(fastmath=_FLAGS)
def _dual_step(duals: Array, masses: Array, sigma: float, theta: float) -> Scalars:
    y, old_y, sums, old_sums = duals[0], duals[1], duals[2], duals[3]
    dy2 = dy_Adx = Adx2 = dy_max = 0.0
    for k in range(y.size):
        Adx = sums[k] - old_sums[k]
        old_y[k] = y[k]
        y[k] += sigma * (sums[k] + theta * Adx - masses[k])
        dy = y[k] - old_y[k]
        dy2 += dy * dy
        dy_Adx += dy * Adx
        Adx2 += Adx * Adx
        dy_max = max(dy_max, abs(dy))
    return dy2, dy_Adx, Adx2, dy_max


@jit(fastmath=_FLAGS)
def _largest_drop(before: Array, after: Array) -> float:
    drop = before[0] - after[0]
    for k in range(before.size):
        drop = max(drop, before[k] - after[k])
    return drop


@jit
def largest_fall(before: Array, after: Array, m: int) -> float:
    """Return the most by which any reduced cost fell between two values of y."""
    return _largest_drop(before[:m], after[:m]) + _largest_drop(before[m:], after[m:])


@jit
def _save_and_clear(sums: Array, old_sums: Array) -> None:
    for k in range(sums.size):
        old_sums[k] = sums[k]
        sums[k] = 0.0


@jit(fastmath=_FLAGS)
def _dense_row(
    c: Array, old: Array, new: Array, u: float, v: Array, sums: Array, cap: float, tau: float, margin: float
) -> Scalars:
    total = dx2 = dx_max = live = 0.0
    for j in range(c.size):
        reduced = c[j] + u + v[j]
        value = min(max(old[j] - tau * reduced, 0.0), cap)
        dx = value - old[j]
        new[j] = value
        sums[j] += value
        total += value
        dx2 += dx * dx
        dx_max = max(dx_max, abs(dx))
        live += 1.0 if (value > 0.0) | (reduced < margin) else 0.0
    return total, dx2, dx_max, live


@jit
def dense_step(
    costs: Array, old_x: Array, x: Array, duals: Array, masses: Array, cap: float, steps: Any, margin: float, out: Array
) -> float:
    """Do one iteration on all entries, and return the length that a list with this margin would have.

    `old_x` receives the x that is overwritten. If the caller does not need that, one row is enough.
    """
    (m, n), (tau, sigma, theta) = costs.shape, steps
    y, sums, old_sums = duals[0], duals[2], duals[3]
    _save_and_clear(sums, old_sums)
    out[0] = out[4] = live = 0.0
    for i in range(m):
        old, new = old_x[min(i, old_x.shape[0] - 1)], x[i]
        for j in range(n):
            old[j] = new[j]
        sums[i], dx2, dx_max, row_live = _dense_row(costs[i], old, new, y[i], y[m:], sums[m:], cap, tau, margin)
        out[0] += dx2
        out[4] = max(out[4], dx_max)
        live += row_live
    out[1], out[2], out[3], out[5] = _dual_step(duals, masses, sigma, theta)
    return live


@jit(fastmath=frozenset({"nsz", "nnan"}))
def listed_steps(
    starts: Array, columns: Array, costs: Array, x: Array, spare: Array, duals: Array, masses: Array, cap: float,
    scanned_y: Array, steps: Any, margin: float, count: int, out: Array,
) -> int:  # fmt: skip
    """Do up to `count` iterations while no unlisted entry can move, and return how many. Each swaps x and `spare`."""
    m, (tau, sigma, theta) = starts.size - 1, steps
    y, sums, old_sums = duals[0], duals[2], duals[3]
    v, column_sums = y[m:], sums[m:]
    for done in range(count):
        if largest_fall(scanned_y, y, m) >= margin:
            return done
        _save_and_clear(sums, old_sums)
        dx2 = dx_max = 0.0
        for i in range(m):
            u, total = y[i], 0.0
            for k in range(starts[i], starts[i + 1]):
                j = columns[k]
                value = min(max(x[k] - tau * (costs[k] + u + v[j]), 0.0), cap)
                dx = value - x[k]
                spare[k] = value
                column_sums[j] += value
                total += value
                dx2 += dx * dx
                dx_max = max(dx_max, abs(dx))
            sums[i] = total
        x, spare = spare, x
        out[0], out[4] = dx2, dx_max
        out[1], out[2], out[3], out[5] = _dual_step(duals, masses, sigma, theta)
    return count


@jit(fastmath=_FLAGS)
def _live_count(c: Array, v: Array, x: Array, limit: float) -> int:
    live = 0
    for j in range(c.size):
        live += (c[j] + v[j] < limit) | (x[j] > 0.0)
    return live


@jit
def scan(
    costs: Array, y: Array, margin: float, dense_x: Array, old: tuple[Array, Array, Array], capacity: int
) -> tuple[Array, Array, Array, Array]:
    """List the entries that are positive or have a reduced cost below the margin; `starts` is empty if too many are.

    x comes from `dense_x`, or, when that has no rows, from the `old` list's starts, columns and x.
    """
    m, n = costs.shape
    old_starts, old_columns, old_x = old
    starts = np.zeros(m + 1, np.uint64)
    columns, listed_costs, x = np.empty(capacity, np.uint32), np.empty(capacity), np.empty(capacity)
    row, v, size = np.zeros(n), y[m:], 0
    for i in range(m):
        c, limit = costs[i], margin - y[i]
        if dense_x.shape[0]:
            row = dense_x[i]
        else:
            for k in range(old_starts[i], old_starts[i + 1]):
                row[old_columns[k]] = old_x[k]
        # Giving up as soon as the rows so far have taken twice their share makes a failed scan cheap.
        if size + n > capacity or size > 2 * capacity * (i + 16) // m:
            return starts[:0], columns[:0], listed_costs[:0], x[:0]
        for begin in range(0, n, _BLOCK):
            end = min(begin + _BLOCK, n)
            # Most blocks hold no entry to list, and counting vectorises where collecting does not.
            if _live_count(c[begin:end], v[begin:end], row[begin:end], limit):
                for j in range(np.uint64(begin), np.uint64(end)):
                    if c[j] + v[j] < limit or row[j] > 0.0:
                        columns[size], listed_costs[size], x[size] = j, c[j], row[j]
                        size += 1
        starts[i + 1] = size
        if not dense_x.shape[0]:
            for k in range(old_starts[i], old_starts[i + 1]):
                row[old_columns[k]] = 0.0
    return starts, columns[:size].copy(), listed_costs[:size].copy(), x[:size].copy()


@jit(fastmath=SUMS)
def dense_shortfall(costs: Array, y: Array, weights: Array) -> float:
    """Return the sum of the negative reduced costs, each times the weight of its row."""
    m, n = costs.shape
    v, total = y[m:], 0.0
    for i in range(m):
        c, u, part = costs[i], y[i], 0.0
        for j in range(n):
            part += min(c[j] + u + v[j], 0.0)
        total += weights[i] * part
    return total


@jit
def listed_shortfall(starts: Array, columns: Array, costs: Array, y: Array, weights: Array) -> float:
    m = starts.size - 1
    v, total = y[m:], 0.0
    for i in range(m):
        for k in range(starts[i], starts[i + 1]):
            total += weights[i] * min(costs[k] + y[i] + v[columns[k]], 0.0)
    return total


@jit(fastmath=SUMS)
def dense_residual(x: Array, old_x: Array, dy: Array, tau: float) -> float:
    """Return the primal residual, which is the 1-norm of A'dy - dx/tau."""
    m, n = x.shape
    dv, total, inverse = dy[m:], 0.0, 1.0 / tau
    for i in range(m):
        new, old, du = x[i], old_x[i], dy[i]
        for j in range(n):
            total += abs(du + dv[j] - (new[j] - old[j]) * inverse)
    return total


@jit
def _listed_correction(starts: Array, columns: Array, x: Array, old_x: Array, dy: Array, tau: float) -> float:
    """Return |A'dy - dx/tau|₁ - |A'dy|₁, to which only the listed entries contribute."""
    m = starts.size - 1
    dv, total = dy[m:], 0.0
    for i in range(m):
        for k in range(starts[i], starts[i + 1]):
            change = dy[i] + dv[columns[k]]
            total += abs(change - (x[k] - old_x[k]) / tau) - abs(change)
    return total


@jit
def _sum_of_absolute_sums(a: Array, b: Array) -> float:
    """Return the sum of |a[i] + b[j]| over all pairs, in linear time. a and b must be ascending."""
    b_total, below, total = b.sum(), 0.0, 0.0
    j = 0
    for i in range(a.size - 1, -1, -1):
        while j < b.size and b[j] < -a[i]:
            below += b[j]
            j += 1
        total += a[i] * (b.size - 2 * j) + b_total - 2 * below
    return total


def listed_residual(starts: Array, columns: Array, x: Array, old_x: Array, dy: Array, tau: float) -> float:
    """Return the 1-norm of A'dy - dx/tau, where dx is 0 outside the list."""
    m = starts.size - 1
    unmoved = _sum_of_absolute_sums(np.sort(dy[:m]), np.sort(dy[m:]))
    return float(max(0.0, unmoved + _listed_correction(starts, columns, x, old_x, dy, tau)))
