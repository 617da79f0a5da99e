"""Count the entries of a triangular factor along its elimination tree."""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import jit


@jit
def count_fill(starts: Array, columns: Array, order: Array, limit: float) -> tuple[float, float]:
    """Return the entries and the multiplications for this order, or infinities once the second exceeds `limit`."""
    size = order.size
    place, parent, seen_by, heights = np.empty(size, np.int64), np.full(size, -1), np.full(size, -1), np.zeros(size)
    for k in range(size):
        place[order[k]] = k
    entries = multiplications = 0.0
    for k in range(size):
        for entry in range(starts[order[k]], starts[order[k] + 1]):
            node = place[columns[entry]]
            while node < k and seen_by[node] != k:
                seen_by[node] = k
                heights[node] += 1
                entries += 1
                multiplications += heights[node]
                if parent[node] < 0:
                    parent[node] = k
                node = parent[node]
        if multiplications > limit:
            return np.inf, np.inf
    return entries, multiplications
