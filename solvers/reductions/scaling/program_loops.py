"""Evening out the entries of a sparse program. On a small one, NumPy would take longer than the iterations.

A matrix comes as the starts of its rows, and the column and the logarithm of the size of each entry. Factors are
logarithms too.
"""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import jit

_GEOMETRIC_PASSES = 15
_RUIZ_PASSES = 10
_NEGLIGIBLE_LOG = 3.0


@jit
def equilibrate(starts: Array, column: Array, logs: Array, rows: Array, columns: Array) -> int:
    """Improve the factors, and return the number of passes over the entries.

    The middle passes bring the geometric mean of each row and column towards 1. Entries far below the others hardly
    count there, or a few of 1e-8 would ruin it.
    """
    _level_largest(starts, column, logs, rows, columns)
    weights = np.empty(logs.size)
    for _ in range(_GEOMETRIC_PASSES):
        _level_mean(starts, column, logs, weights, rows, columns)
    _level_largest(starts, column, logs, rows, columns)
    return 2 * _RUIZ_PASSES + 3 * _GEOMETRIC_PASSES


@jit
def _level_largest(starts: Array, column: Array, logs: Array, rows: Array, columns: Array) -> None:
    """Ruiz's (2001) passes, which bring the largest entry of each row and column to 1."""
    in_column = np.empty(columns.size)
    for _ in range(_RUIZ_PASSES):
        in_column[:] = -np.inf
        for i in range(rows.size):
            own, largest = rows[i], -np.inf
            for k in range(starts[i], starts[i + 1]):
                entry = logs[k] + own + columns[column[k]]
                largest = max(largest, entry)
                in_column[column[k]] = max(in_column[column[k]], entry)
            rows[i] -= largest / 2 if largest > -np.inf else 0.0
        for j in range(columns.size):
            columns[j] -= in_column[j] / 2 if in_column[j] > -np.inf else 0.0


@jit
def _level_mean(starts: Array, column: Array, logs: Array, weights: Array, rows: Array, columns: Array) -> None:
    """Bring the weighted geometric mean of each row, and then of each column, to 1."""
    for i in range(rows.size):
        for k in range(starts[i], starts[i + 1]):
            weights[k] = logs[k] + rows[i] + columns[column[k]]
    for k in range(logs.size):
        weights[k] = 1 / (1 + (min(weights[k], 0.0) / _NEGLIGIBLE_LOG) ** 4)
    sums = np.zeros((columns.size, 2))
    for i in range(rows.size):
        weighted = total = 0.0
        for k in range(starts[i], starts[i + 1]):
            weighted += weights[k] * (logs[k] + columns[column[k]])
            total += weights[k]
        rows[i] = own = -weighted / total if total else 0.0
        for k in range(starts[i], starts[i + 1]):
            sums[column[k], 0] += weights[k] * (logs[k] + own)
            sums[column[k], 1] += weights[k]
    for j in range(columns.size):
        columns[j] = -sums[j, 0] / sums[j, 1] if sums[j, 1] else 0.0


@jit
def components(starts: Array, column: Array, m: int, n: int) -> Array:
    """Number the connected components of the matrix, and return the number of each row and then each column."""
    parent = np.arange(m + n)
    for i in range(m):
        for k in range(starts[i], starts[i + 1]):
            a, b = _root(parent, i), _root(parent, m + np.int64(column[k]))
            parent[max(a, b)] = min(a, b)
    labels, count = np.empty(m + n, np.int64), 0
    for i in range(m + n):
        labels[i] = count if parent[i] == i else labels[parent[i]]
        count += parent[i] == i
    return labels


@jit
def _root(parent: Array, i: Any) -> Any:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i
