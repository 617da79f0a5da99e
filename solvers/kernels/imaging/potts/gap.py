"""The sums from which `Potts` computes its objective and `error`, always in double precision.

A label's share is its u, clipped at 0 and scaled so that a pixel's shares add up to 1. `work` holds the shares in two
rows of the picture, and one more plane for a running sum or minimum.
"""

from typing import Any

import numpy as np

from ....runtime.arrays import Array
from ....runtime.jit import SUMS, jit
from ..rows import INNER, UNCOUNTED, add_to_sums, clear, data_row, row


@jit(**INNER)
def _write_shares(state: Array, i: int, y_plane: int, work: Array, m: int, width: int) -> None:
    total = row(work, i % 2, m, 0)
    for j in range(width):
        total[j] = 0
    for label in range(m):
        y = row(state, i, y_plane + label, 0)
        for j in range(width):
            total[j] -= 0.0 if y[j] > 0 else np.float64(y[j])
    for label in range(m):
        y, shares = row(state, i, y_plane + label, 0), row(work, i % 2, label, 0)
        for j in range(width):
            share = (0.0 if y[j] > 0 else -np.float64(y[j])) / total[j]
            shares[j] = 1 / m if total[j] == 0 else share
        shares[width] = shares[width - 1]


@jit(fastmath=SUMS, **INNER)
def _add_row(state: Array, i: int, top: int, y_plane: int, work: Array, model: Any, sums: Array) -> None:
    (costs, mu), now, then = model, i % 2, min(i + 1, len(state) - 1) % 2
    m, _, width = costs.shape
    source, least, inside = row(state, i, 0, 0), row(work, now, m, 0), 1.0 if i else 0.0
    energy = bound = distance2 = shares2 = imbalance2 = size2 = 0.0
    for j in range(width):
        least[j] = np.inf
    for label in range(m):
        cost, y, p = data_row(costs, label, top + i), row(state, i, y_plane + label, 0), 1 + label
        shares, below, following = row(work, now, label, 0), row(work, then, label, 0), row(work, now, label, 1)
        down, above, sink = row(state, i, p, 0), row(state, max(i - 1, 0), p, 0), row(state, i, p + 2 * m, 0)
        across, before = row(state, i, p + m, 0), row(state, i, p + m, -1)
        for j in range(width):
            share, u, v = shares[j], np.float64(down[j]), np.float64(across[j])
            energy += cost[j] * share + mu * np.sqrt((below[j] - share) ** 2 + (following[j] - share) ** 2)
            divergence = (u - inside * above[j]) + (v - before[j])
            total_cost = cost[j] + divergence
            least[j] = total_cost if total_cost < least[j] else least[j]
            distance2 += (share + y[j]) ** 2
            shares2 += share * share
            imbalance2 += (divergence - source[j] + sink[j]) ** 2
            size2 += u * u + v * v + np.float64(sink[j]) ** 2 + np.float64(y[j]) ** 2
    for j in range(width):
        bound += least[j]
        size2 += np.float64(source[j]) ** 2
    clear(sums)
    add_to_sums(sums, (energy, bound, distance2, shares2, imbalance2, size2))


@jit(**UNCOUNTED)
def measure_rows(state: Array, span: Any, y_plane: int, work: Array, model: Any, table: Array) -> None:
    (top, first, last), (m, _, width) = span, model[0].shape
    for i in range(first - top, last - top + 1):
        if i < len(state):
            _write_shares(state, i, y_plane, work, m, width)
        if i > first - top:
            _add_row(state, i - 1, top, y_plane, work, model, table[top + i - 1])
