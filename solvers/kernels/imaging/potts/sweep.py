"""PDHG on the max-flow form of the Potts model, in one pass over the rows.

With m labels the planes are the source flow, then m each of the flow down, the flow across, the sink flow, y and ybar.
The first two rows of `changes` keep the last iteration's moves in two rows of the picture. Then come work space, zeros,
and for each iteration under way the extrapolated flow that comes down from the row above. `model` is the costs and mu,
and `steps` is tau, sigma, theta and the correction.
"""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.elements import shrinkage
from ....runtime.jit import SUMS, jit
from ..rows import INNER, LARGEST, NO_SUMS, UNCOUNTED, add_to_sums, clear, data_row, row, set_largest

_WORK, _ZERO, _CARRIED = 2, 3, 4


@jit(**INNER)
def _source_step(state: Array, i: int, changes: Array, m: int, width: int, steps: Any, keep: bool) -> None:
    source, ahead, d_source = row(state, i, 0, 0), row(changes, _WORK, 0, 0), row(changes, i % 2, 0, 0)
    tau, factor = state.dtype.type(steps[0]), state.dtype.type(steps[2] + steps[3])
    for j in range(width):
        ahead[j] = 1
    for label in range(m):
        y = row(state, i, 1 + 3 * m + label, 0)
        for j in range(width):
            ahead[j] += y[j]
    for j in range(width):
        change = tau * ahead[j]
        source[j] += change
        ahead[j] = source[j] + factor * change
        if keep:
            d_source[j] = change


@jit(**INNER)
def _flow_step(state: Array, i: int, p: int, changes: Array, k: int, model: Any, steps: Any, keep: bool) -> None:
    """Update the flows down and across of the label whose first plane is p, and store their extrapolation."""
    real, (m, _, width), below = state.dtype.type, model[0].shape, min(i + 1, len(state) - 1)
    y, y_below, y_next = row(state, i, p + 3 * m, 0), row(state, below, p + 3 * m, 0), row(state, i, p + 3 * m, 1)
    down, across = row(state, i, p, 0), row(state, i, p + m, 0)
    d_down, d_across = row(changes, i % 2, p, 0), row(changes, i % 2, p + m, 0)
    carried, outflow, sideways = row(changes, _CARRIED + k, p, 0), row(changes, _WORK, 1, 0), row(changes, _WORK, 2, 0)
    tau, factor, mu = real(steps[0]), real(steps[2] + steps[3]), real(model[1])
    if i == 0:
        for j in range(width):
            carried[j] = 0
    for j in range(width):
        old_u, old_v = down[j], across[j]
        u, v = old_u + tau * (y_below[j] - y[j]), old_v + tau * (y_next[j] - y[j])
        scale = shrinkage(u * u + v * v, mu, real(1))
        u, v = u * scale, v * scale
        down[j], across[j] = u, v
        ahead = u + factor * (u - old_u)
        outflow[j], sideways[j] = ahead - carried[j], v + factor * (v - old_v)
        carried[j] = ahead
        if keep:
            d_down[j], d_across[j] = u - old_u, v - old_v


@jit(**INNER)
def _sink_and_y_step(state: Array, i: int, p: int, changes: Array, m: int, cost: Array, steps: Any, keep: bool) -> None:
    real, width = state.dtype.type, len(cost)
    sink, d_sink = row(state, i, p + 2 * m, 0), row(changes, i % 2, p + 2 * m, 0)
    y, dy = row(state, i, p + 3 * m, 0), row(changes, i % 2, p + 3 * m, 0)
    source, outflow = row(changes, _WORK, 0, 0), row(changes, _WORK, 1, 0)
    sideways, before = row(changes, _WORK, 2, 0), row(changes, _WORK, 2, -1)
    tau, sigma, factor = real(steps[0]), real(steps[1]), real(steps[2] + steps[3])
    for j in range(width):
        old = sink[j]
        new = old - tau * y[j]
        new = cost[j] if new > cost[j] else new
        change = sigma * (outflow[j] + (sideways[j] - before[j]) + (new + factor * (new - old) - source[j]))
        sink[j] = new
        y[j] += change
        if keep:
            d_sink[j], dy[j] = new - old, change
    y[width], dy[width] = y[width - 1], dy[width - 1]


@jit(**INNER)
def _product_of_move(state: Array, i: int, p: int, changes: Array, m: int, width: int, steps: Any) -> None:
    """Write A dx to the plane of ybar in `changes`, and update ybar if the method has a correction."""
    now, then = i % 2, 1 - i % 2 if i else _ZERO
    source, down, above = row(changes, now, 0, 0), row(changes, now, p, 0), row(changes, then, p, 0)
    across, before = row(changes, now, p + m, 0), row(changes, now, p + m, -1)
    sink, Adx = row(changes, now, p + 2 * m, 0), row(changes, now, p + 4 * m, 0)
    for j in range(width):
        Adx[j] = (down[j] - above[j]) + (across[j] - before[j]) + (sink[j] - source[j])
    if steps[3] != 0:
        y, ybar = row(state, i, p + 3 * m, 0), row(state, i, p + 4 * m, 0)
        weight = state.dtype.type(steps[3] * steps[1])
        for j in range(width):
            ybar[j] = y[j] - weight * Adx[j]


@jit(fastmath=SUMS, **INNER)
def _write_sums(changes: Array, now: int, then: int, m: int, width: int, steps: Any, sums: Array) -> None:
    real = changes.dtype.type
    per_tau, per_sigma, factor = real(1 / steps[0]), real(1 / steps[1]), real(steps[2] + steps[3])
    d_source, residual = row(changes, now, 0, 0), row(changes, _WORK, 0, 0)
    primal = dual = dx2 = dy2 = dy_Adx = Adx2 = real(0)
    for j in range(width):
        residual[j] = per_tau * d_source[j]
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
            residual[j] += dy[j]
    for j in range(width):
        primal += abs(residual[j])
        dx2 += d_source[j] * d_source[j]
    clear(sums)
    add_to_sums(sums, (primal, dual, dx2, dy2, dy_Adx, Adx2))


@jit(**UNCOUNTED)
def sweep(state: Array, span: Any, changes: Array, model: Any, steps: Any, count: int, sums: int, table: Array) -> None:
    """Do `count` iterations, each a row behind the last. `span` is the band's top row and the range of its own."""
    height, (top, first, last), costs = len(state), span, model[0]
    m, _, width = costs.shape
    for front in range(height + count):
        for k in range(max(0, front - height), min(count, front + 1)):
            i = front - k
            now, keep = i % 2, k == count - 1 and (sums != NO_SUMS or steps[3] != 0)
            if i < height:
                _source_step(state, i, changes, m, width, steps, keep)
                for p in range(1, m + 1):
                    _flow_step(state, i, p, changes, k, model, steps, keep)
                    _sink_and_y_step(state, i, p, changes, m, data_row(costs, p - 1, top + i), steps, keep)
                    if keep:
                        _product_of_move(state, i, p, changes, m, width, steps)
            if sums and keep and first <= top + i - 1 < last:
                own = table[top + i - 1]
                _write_sums(changes, now ^ 1, now if i < height else now ^ 1, m, width, steps, own)
                if sums == LARGEST:
                    set_largest(changes, now ^ 1, 1 + 3 * m, 1 + 4 * m, width, own)
