"""The inner loops of `pure_cd`. Indices are unsigned, which spares Numba its test for negative ones."""

import math

import numpy as np

from ..arrays import Array
from .coordinate_layout import CENTRE, LINEAR, PULL, REPORTED, TAU, WEIGHT, Layout, X, Y
from .jit import jit
from .prefetch import prefetch

_LOOK_AHEAD = 4
_SHORT_COLUMN = 8
_ROWS_THAT_STAY_CACHED = 8192


@jit(inline="always")
def _clip(v: float, lower: float, upper: float) -> float:
    v = lower if v < lower else v
    return upper if v > upper else v


@jit(inline="always")
def _prox(v: float, step: float, centre: float, table: Array, k: int) -> float:
    offset = v - centre
    offset -= _clip(offset, step * table[k, 1], step * table[k, 2])
    if table[k, 0]:
        offset /= 1 + step * table[k, 0]
    return _clip(offset + centre, table[k, 3], table[k, 4])


@jit(inline="always")
def _step_single(rows: Array, j: int, sigma: float, g: Array) -> None:
    step, k = sigma * rows[j, WEIGHT], j if len(g) > 1 else 0
    rows[j, Y] = rows[j, REPORTED] = _prox(rows[j, Y] + step * rows[j, PULL], step, g[k, 5], g, k)


@jit(inline="always")
def _step_ball(rows: Array, first: int, size: int, radius: float, sigma: float) -> None:
    step = sigma * rows[first, WEIGHT]
    if size == 2:  # a pixel of a grey image
        a, b = rows[first, Y] + step * rows[first, PULL], rows[first + 1, Y] + step * rows[first + 1, PULL]
        scale = _shrinkage(a * a + b * b, radius)
        rows[first, Y] = rows[first, REPORTED] = a * scale
        rows[first + 1, Y] = rows[first + 1, REPORTED] = b * scale
    else:
        square = 0.0
        for j in range(first, first + size):
            rows[j, Y] += step * rows[j, PULL]
            square += rows[j, Y] ** 2
        scale = _shrinkage(square, radius)
        for j in range(first, first + size):
            rows[j, Y] = rows[j, REPORTED] = rows[j, Y] * scale


@jit(inline="always")
def _shrinkage(square: float, radius: float) -> float:
    scale = radius / math.sqrt(square)
    return scale if scale < 1 else 1.0


@jit
def update(draws: Array, columns: Array, rows: Array, misfit: Array, sigma: float, layout: Layout) -> None:
    """One update for each drawn column. `misfit` is Px - d of a least-squares h, or empty."""
    starts, row_of, entries, balls, sizes, radii, f, g, h_starts, h_rows, h_entries = layout
    prefetching_until = len(draws) - 3 * _LOOK_AHEAD if len(rows) > _ROWS_THAT_STAY_CACHED else 0
    for k in range(len(draws)):
        if k < prefetching_until:
            # The draws are known, so each link of the chain from a column to its rows is fetched in time.
            far, nearer, near = draws[k + 3 * _LOOK_AHEAD], draws[k + 2 * _LOOK_AHEAD], draws[k + _LOOK_AHEAD]
            prefetch(starts, far)
            prefetch(columns, nearer)
            prefetch(row_of, starts[nearer, 0])
            prefetch(entries, starts[nearer, 0])
            prefetch(entries, starts[nearer + 1, 0] - 1)
            prefetch(balls, starts[nearer, 2])
            for e in range(starts[near, 0], starts[near + 1, 0]):
                prefetch(rows, row_of[e])

        i = draws[k]
        begin, end = starts[i, 0], starts[i + 1, 0]
        for e in range(begin, starts[i, 1]):
            _step_single(rows, row_of[e], sigma, g)
        for e in range(starts[i, 2], starts[i + 1, 2]):
            _step_ball(rows, balls[e, 0], sizes[balls[e, 1]], radii[balls[e, 1]], sigma)

        slope = columns[i, LINEAR]
        for e in range(begin, end):
            slope += entries[e] * rows[row_of[e], Y]
        if len(misfit):
            for e in range(h_starts[i], h_starts[i + 1]):
                slope += h_entries[e] * misfit[h_rows[e]]
        old, tau = columns[i, X], columns[i, TAU]
        columns[i, X] = _prox(old - tau * slope, tau, columns[i, CENTRE], f, i if len(f) > 1 else 0)
        change = columns[i, X] - old

        # On a short column a mispredicted branch costs more than adding zeros.
        if end - begin <= _SHORT_COLUMN or change != 0:
            for e in range(begin, end):
                rows[row_of[e], PULL] += entries[e] * change
                rows[row_of[e], Y] += sigma * entries[e] * change  # sigma_j theta_j is sigma in every row
        if len(misfit):
            for e in range(h_starts[i], h_starts[i + 1]):
                misfit[h_rows[e]] += h_entries[e] * change


@jit
def step_all_rows(rows: Array, singles: int, balls: Array, sigma: float, layout: Layout) -> None:
    """The dual prox step on every block."""
    for j in range(singles):
        _step_single(rows, j, sigma, layout.g)
    for first, kind in balls:
        _step_ball(rows, first, layout.sizes[kind], layout.radii[kind], sigma)


@jit
def _touched_rows(i: int, layout: Layout, out: Array) -> int:
    starts, count = layout.starts, 0
    for e in range(starts[i, 0], starts[i, 1]):
        out[count] = layout.rows[e]
        count += 1
    for first, kind in layout.balls[starts[i, 2] : starts[i + 1, 2]]:
        for j in range(first, first + layout.sizes[kind]):
            out[count] = j
            count += 1
    return count


@jit
def update_and_sample(
    draws: Array, columns: Array, rows: Array, misfit: Array, sigma: float, layout: Layout, chances: Array, L: Array
) -> tuple[float, float]:
    """`update`, which also averages the squared residuals that Proposition 3 of Fercoq (2024) estimates."""
    touched, residual = np.empty(len(rows), np.uint32), np.empty(len(rows))
    least, primal, dual = chances.min(), 0.0, 0.0
    for k, i in enumerate(draws):
        block = touched[: _touched_rows(i, layout, touched)]
        for j in block:
            residual[j] = rows[j, Y]
        old = columns[i, X]
        update(draws[k : k + 1], columns, rows, misfit, sigma, layout)
        change = columns[i, X] - old
        primal += (change * (L[i] - 1 / columns[i, TAU])) ** 2 / chances[i]
        for j in block:
            residual[j] = (residual[j] - rows[j, Y]) / (sigma * math.sqrt(least * rows[j, WEIGHT]))
        for e in range(layout.starts[i, 0], layout.starts[i + 1, 0]):
            theta = 1 / rows[layout.rows[e], WEIGHT]
            residual[layout.rows[e]] += math.sqrt(least * theta) * (theta - 1) * layout.entries[e] * change / chances[i]
        for j in block:
            dual += residual[j] ** 2
    return primal / len(draws), dual / len(draws)
