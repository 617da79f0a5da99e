"""PDHG on the max-flow form of the Potts model, in one pass over the rows.

With m labels the planes are the source flow, then m each of the flow down, the flow across, the sink flow, y and ybar.
`changes` keeps the moves of the last two rows, for each iteration under way, and its last row stays zero.
"""

from typing import Any

from ..arrays import Array
from .jit import SUMS, jit
from .rows import (
    ADX2,
    COLUMNS,
    DUAL,
    DX2,
    DX_MAX,
    DY2,
    DY_ADX,
    DY_MAX,
    INNER,
    PRIMAL,
    SUMS_AND_LARGEST,
    UNCOUNTED,
    given_row,
    largest,
    row,
    shrinkage,
)


@jit(**INNER)
def _source(state: Array, i: int, changes: Array, now: int, m: int, width: int, tau: float) -> None:
    source, change, step = row(state, i, 0, 0), row(changes, now, 0, 0), state.dtype.type(tau)
    for j in range(width):
        change[j] = 1
    for label in range(m):
        y = row(state, i, 1 + 3 * m + label, 0)
        for j in range(width):
            change[j] += y[j]
    for j in range(width):
        change[j] *= step
        source[j] += change[j]


@jit(**INNER)
def _spatial(state: Array, i: int, p: int, changes: Array, now: int, m: int, width: int, tau: float, mu: float) -> None:
    """The flows down and across of the label whose first plane is p."""
    step, radius, below = state.dtype.type(tau), state.dtype.type(mu), min(i + 1, len(state) - 1)
    y, y_below, y_next = row(state, i, p + 3 * m, 0), row(state, below, p + 3 * m, 0), row(state, i, p + 3 * m, 1)
    down, across = row(state, i, p, 0), row(state, i, p + m, 0)
    d_down, d_across = row(changes, now, p, 0), row(changes, now, p + m, 0)
    for j in range(width):
        u, v = down[j] + step * (y_below[j] - y[j]), across[j] + step * (y_next[j] - y[j])
        scale = shrinkage(u * u + v * v, radius, state.dtype.type(1))
        u, v = u * scale, v * scale
        d_down[j], d_across[j] = u - down[j], v - across[j]
        down[j], across[j] = u, v


@jit(**INNER)
def _sink_and_dual(state: Array, rows: Any, p: int, changes: Array, m: int, cost: Array, steps: Any) -> None:
    """The sink flow, then y with its correction. The plane of ybar in `changes` receives A dx."""
    real, width, (i, now, then) = state.dtype.type, len(cost), rows
    source, d_source = row(state, i, 0, 0), row(changes, now, 0, 0)
    down, d_down, d_above = row(state, i, p, 0), row(changes, now, p, 0), row(changes, then, p, 0)
    above = row(state, i - 1, p, 0) if i else d_above
    across, before = row(state, i, p + m, 0), row(state, i, p + m, -1)
    d_across, d_before = row(changes, now, p + m, 0), row(changes, now, p + m, -1)
    sink, d_sink = row(state, i, p + 2 * m, 0), row(changes, now, p + 2 * m, 0)
    y, dy, Adx = row(state, i, p + 3 * m, 0), row(changes, now, p + 3 * m, 0), row(changes, now, p + 4 * m, 0)
    tau, sigma, factor = real(steps[0]), real(steps[1]), real(steps[2] + steps[3])
    for j in range(width):
        new = sink[j] - tau * y[j]
        new = cost[j] if new > cost[j] else new
        d_sink[j] = new - sink[j]
        sink[j] = new
    for j in range(width):
        balance = (down[j] - above[j]) + (across[j] - before[j]) + (sink[j] - source[j])
        moved = (d_down[j] - d_above[j]) + (d_across[j] - d_before[j]) + (d_sink[j] - d_source[j])
        change = sigma * (balance + factor * moved)
        Adx[j], dy[j] = moved, change
        y[j] += change
    y[width], dy[width] = y[width - 1], dy[width - 1]
    if steps[3] != 0:
        ybar, weight = row(state, i, p + 4 * m, 0), real(steps[3] * steps[1])
        for j in range(width):
            ybar[j] = y[j] - weight * Adx[j]


@jit(fastmath=SUMS, **INNER)
def _sums(changes: Array, now: int, then: int, m: int, width: int, steps: Any, sums: Array) -> None:
    real = changes.dtype.type
    per_tau, per_sigma, factor = real(1 / steps[0]), real(1 / steps[1]), real(steps[2] + steps[3])
    d_source, pull = row(changes, now, 0, 0), row(changes, len(changes) - 2, 0, 0)
    primal = dual = dx2 = dy2 = dy_Adx = Adx2 = real(0)
    for j in range(width):
        pull[j] = per_tau * d_source[j]
    for p in range(1, m + 1):
        down, across, sink = row(changes, now, p, 0), row(changes, now, p + m, 0), row(changes, now, p + 2 * m, 0)
        dy, dy_below = row(changes, now, p + 3 * m, 0), row(changes, then, p + 3 * m, 0)
        dy_next, Adx = row(changes, now, p + 3 * m, 1), row(changes, now, p + 4 * m, 0)
        for j in range(width):
            primal += abs(dy_below[j] - dy[j] + per_tau * down[j]) + abs(dy_next[j] - dy[j] + per_tau * across[j])
            primal += abs(dy[j] - per_tau * sink[j])
            dual += abs(factor * Adx[j] - per_sigma * dy[j])
            dx2 += down[j] * down[j] + across[j] * across[j] + sink[j] * sink[j]
            dy2 += dy[j] * dy[j]
            dy_Adx += dy[j] * Adx[j]
            Adx2 += Adx[j] * Adx[j]
            pull[j] += dy[j]
    for j in range(width):
        primal += abs(pull[j])
        dx2 += d_source[j] * d_source[j]
    for column in range(COLUMNS):
        sums[column] = 0
    sums[PRIMAL], sums[DUAL], sums[DX2], sums[DY2], sums[DY_ADX], sums[ADX2] = primal, dual, dx2, dy2, dy_Adx, Adx2


@jit(**UNCOUNTED)
def sweep(state: Array, span: Any, changes: Array, model: Any, steps: Any, count: int, sums: int, table: Array) -> None:
    """Each iteration updates x and y in a row; the next iteration follows one row behind, and so do the sums."""
    height, (top, first, last), (costs, mu) = len(state), span, model
    m, _, width = costs.shape
    for front in range(height + count):
        for k in range(max(0, front - height), min(count, front + 1)):
            i = front - k
            now = 2 * k + i % 2
            if i < height:
                rows = i, now, now ^ 1 if i else len(changes) - 1
                _source(state, i, changes, now, m, width, steps[0])
                for label in range(m):
                    _spatial(state, i, 1 + label, changes, now, m, width, steps[0], mu)
                    _sink_and_dual(state, rows, 1 + label, changes, m, given_row(costs, label, top + i), steps)
            if sums and k == count - 1 and first <= top + i - 1 < last:
                own = table[top + i - 1]
                _sums(changes, now ^ 1, now if i < height else now ^ 1, m, width, steps, own)
                if sums == SUMS_AND_LARGEST:
                    own[DX_MAX] = largest(changes, now ^ 1, 0, 1 + 3 * m, width)
                    own[DY_MAX] = largest(changes, now ^ 1, 1 + 3 * m, 1 + 4 * m, width)
