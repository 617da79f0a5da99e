"""The compiled updates of `pure_cd`, which work on the records that `layout.py` defines."""

import math
from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import SUMS, jit
from ...runtime.prefetch import prefetch
from .layout import Layout

_LOOK_AHEAD = 12
_SHORT_COLUMN = 16
_RECORDS_THAT_STAY_CACHED = 16384


@jit(inline="always")
def _clip(v: float, lower: float, upper: float) -> float:
    v = lower if v < lower else v
    return upper if v > upper else v


@jit(inline="always")
def _prox(v: float, step: float, centre: float, shape: Any) -> float:
    offset = v - centre
    offset -= _clip(offset, step * shape.left, step * shape.right)
    if shape.quadratic:
        offset /= 1 + step * shape.quadratic
    return _clip(offset + centre, shape.lower, shape.upper)


@jit(inline="always")
def _shrinkage(square: float, radius: float) -> float:
    scale = radius / math.sqrt(square)
    return scale if scale < 1 else 1.0


@jit(inline="always")
def _step_single(row: Any, sigma: float, shape: Any) -> None:
    step = sigma * row.weight
    row.y = row.reported = _prox(row.y + step * row.residual, step, shape.centre, shape)


@jit(inline="always")
def _step_ball(rows: Array, ball: Any, sigma: float) -> None:
    begin, end = ball.first, np.uint32(ball.first + ball.length)
    step, square = sigma * rows[begin].weight, 0.0
    for j in range(begin, end):
        rows[j].y += step * rows[j].residual
        square += rows[j].y * rows[j].y
    scale = _shrinkage(square, ball.radius)
    for j in range(begin, end):
        rows[j].y = rows[j].reported = rows[j].y * scale


@jit(inline="always")
def _step_column(column: Any, slope: float, shape: Any) -> float:
    """Do the prox step in one coordinate of x, and return its change."""
    old = column.x
    column.x = _prox(old - column.tau * slope, column.tau, column.centre, shape)
    return column.x - old


@jit(inline="always")
def _extrapolate(row: Any, y: float, residual: float, change: float, sigma: float) -> None:
    """Update a row in which Ax has moved by `change`. The factor sigma_j theta_j equals sigma in every row."""
    row.y, row.residual = y + sigma * change, residual + change


@jit
def update(draws: Array, columns: Array, rows: Array, misfit: Array, sigma: float, layout: Layout) -> None:
    """Do one update for each drawn column. `misfit` is Px - d of a least-squares h, or empty."""
    starts, entries, balls, first_single, f, g, h_starts, h_entries = layout
    prefetching_until = len(draws) - 3 * _LOOK_AHEAD if len(rows) + len(columns) > _RECORDS_THAT_STAY_CACHED else 0
    for k in range(len(draws)):
        if k < prefetching_until:
            # The draws are known, so each link of the chain from a column to its rows is fetched in time.
            far, nearer, near = draws[k + 3 * _LOOK_AHEAD], draws[k + 2 * _LOOK_AHEAD], draws[k + _LOOK_AHEAD]
            prefetch(starts, far)
            prefetch(columns, nearer)
            prefetch(entries, starts[nearer].entries)
            prefetch(entries, starts[nearer + 1].entries)
            prefetch(balls, starts[nearer].balls)
            if starts[near + 1].entries - starts[near].entries <= _SHORT_COLUMN:
                for e in range(starts[near].entries, starts[near + 1].entries):
                    prefetch(rows, entries[e].row)

        i = draws[k]
        begin, end = starts[i], starts[i + 1]
        slope = columns[i].linear
        for e in range(begin.balls, end.balls):
            _step_ball(rows, balls[e], sigma)
        for e in range(begin.entries, begin.singles):
            slope += entries[e].value * rows[entries[e].row].y
        for e in range(begin.singles, end.entries):
            j = entries[e].row
            _step_single(rows[j], sigma, g[j - first_single] if len(g) > 1 else g[0])
            slope += entries[e].value * rows[j].y
        if len(misfit):
            for e in range(h_starts[i], h_starts[i + 1]):
                slope += h_entries[e].value * misfit[h_entries[e].row]

        change = _step_column(columns[i], slope, f[i] if len(f) > 1 else f[0])

        # On a short column a mispredicted branch costs more than adding zeros.
        if end.entries - begin.entries <= _SHORT_COLUMN or change != 0:
            for e in range(begin.entries, end.entries):
                row = rows[entries[e].row]
                _extrapolate(row, row.y, row.residual, entries[e].value * change, sigma)
        if len(misfit):
            for e in range(h_starts[i], h_starts[i + 1]):
                misfit[h_entries[e].row] += h_entries[e].value * change


@jit(inline="always")
def _stepped_disc(rows: Array, first: int, radius: float, sigma: float) -> tuple[float, float, float, float]:
    """Return the new y in the two rows of a disc, and their residuals."""
    upper, lower = rows[first], rows[first + 1]
    step = sigma * upper.weight
    a, b = upper.y + step * upper.residual, lower.y + step * lower.residual
    scale = _shrinkage(a * a + b * b, radius)
    return a * scale, b * scale, upper.residual, lower.residual


@jit(inline="always")
def _store_disc(rows: Array, first: int, disc: Any, upper_change: float, lower_change: float, sigma: float) -> None:
    rows[first].reported, rows[first + 1].reported = disc[0], disc[1]
    _extrapolate(rows[first], disc[0], disc[2], upper_change, sigma)
    _extrapolate(rows[first + 1], disc[1], disc[3], lower_change, sigma)


@jit
def update_pixels(draws: Array, columns: Array, rows: Array, stencils: Array, sigma: float, layout: Layout) -> None:
    """Do `update` on columns that all have the same width. Without inner loops it takes half the time."""
    radius, first_single, f, g = layout.balls[0].radius, layout.first_single, layout.f, layout.g
    for k in range(len(draws)):
        if k < len(draws) - 2 * _LOOK_AHEAD:
            far, near = draws[k + 2 * _LOOK_AHEAD], stencils[draws[k + _LOOK_AHEAD]]
            prefetch(stencils, far)
            prefetch(stencils, far + 1)
            prefetch(columns, far)
            for j in (near.first0, near.first1, near.first2, near.row):
                prefetch(rows, j)

        i = draws[k]
        s, row = stencils[i], rows[stencils[i].row]
        a0, b0, a1, b1, a2, b2 = float(s.a0), float(s.b0), float(s.a1), float(s.b1), float(s.a2), float(s.b2)
        first0, first1, first2 = s.first0, s.first1, s.first2
        p = _stepped_disc(rows, first0, radius, sigma)
        q = _stepped_disc(rows, first1, radius, sigma)
        r = _stepped_disc(rows, first2, radius, sigma)
        slope = columns[i].linear
        if s.has_row:
            _step_single(row, sigma, g[s.row - first_single] if len(g) > 1 else g[0])
            slope += s.value * row.y
        slope = (slope + (a0 * p[0] + b0 * p[1])) + ((a1 * q[0] + b1 * q[1]) + (a2 * r[0] + b2 * r[1]))

        change = _step_column(columns[i], slope, f[i] if len(f) > 1 else f[0])

        _store_disc(rows, first0, p, a0 * change, b0 * change, sigma)
        _store_disc(rows, first1, q, a1 * change, b1 * change, sigma)
        _store_disc(rows, first2, r, a2 * change, b2 * change, sigma)
        if s.has_row:
            _extrapolate(row, row.y, row.residual, s.value * change, sigma)


@jit(fastmath=SUMS)
def update_dense(draws: Array, columns: Array, rows: Array, dense: Array, sigma: float, layout: Layout) -> None:
    """Do `update` for full columns in one ball, on contiguous copies of the rows so that the loops vectorise."""
    radius, f, step = layout.balls[0].radius, layout.f, sigma * rows[0].weight
    y, residual, reported = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    for j in range(len(rows)):
        y[j], residual[j], reported[j] = rows[j].y, rows[j].residual, rows[j].reported
    for i in draws:
        square = product = 0.0
        for j in range(len(y)):
            y[j] += step * residual[j]
            square += y[j] * y[j]
            product += dense[i, j] * y[j]
        scale = _shrinkage(square, radius)
        change = _step_column(columns[i], columns[i].linear + scale * product, f[i] if len(f) > 1 else f[0])
        for j in range(len(y)):
            y[j] = reported[j] = scale * y[j]
        if change != 0:
            for j in range(len(y)):
                y[j] += sigma * change * dense[i, j]
                residual[j] += change * dense[i, j]
    for j in range(len(rows)):
        rows[j].y, rows[j].residual, rows[j].reported = y[j], residual[j], reported[j]


@jit
def dual_steps(rows: Array, blocks: Array, first_single: int, sigma: float, g: Array) -> None:
    """Do the prox step on every block of y."""
    for block in blocks:
        if block.first < first_single:
            _step_ball(rows, block, sigma)
        else:
            _step_single(rows[block.first], sigma, g[block.first - first_single] if len(g) > 1 else g[0])


@jit
def _touched_rows(i: int, layout: Layout, touched: Array, values: Array) -> int:
    """List the rows of the blocks that column i touches, set `values` to its entries there, and return the count."""
    begin, end, count = layout.starts[i], layout.starts[i + 1], 0
    for ball in layout.balls[begin.balls : end.balls]:
        for j in range(ball.first, ball.first + ball.length):
            touched[count], values[j] = j, 0
            count += 1
    for entry in layout.entries[begin.singles : end.entries]:
        touched[count] = entry.row
        count += 1
    for entry in layout.entries[begin.entries : end.entries]:
        values[entry.row] = entry.value
    return count


@jit
def update_and_sample(
    draws: Array, columns: Array, rows: Array, misfit: Array, sigma: float, layout: Layout, q: Array, L: Array
) -> tuple[float, float]:
    """Do `update`, and return the means of the squared residuals that Proposition 3 of Fercoq (2024) estimates."""
    touched, values, old_y = np.empty(len(rows), np.uint32), np.empty(len(rows)), np.empty(len(rows))
    least, primal, dual = q.min(), 0.0, 0.0
    for k, i in enumerate(draws):
        count, old_x = _touched_rows(i, layout, touched, values), columns[i].x
        for j in touched[:count]:
            old_y[j] = rows[j].y
        update(draws[k : k + 1], columns, rows, misfit, sigma, layout)
        change = columns[i].x - old_x
        primal += (change * (L[i] - 1 / columns[i].tau)) ** 2 / q[i]
        for j in touched[:count]:
            theta = 1 / rows[j].weight
            pi = least * theta
            term = (old_y[j] - rows[j].y) * theta / (sigma * pi) + (theta - 1) * values[j] * change / q[i]
            dual += pi * term**2
    return primal / len(draws), dual / len(draws)
