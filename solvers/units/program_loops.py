"""Evening out the entries of a sparse program. On a small one, NumPy would take longer than the iterations.

A matrix comes as the row, the column and the logarithm of the size of each entry, and factors as logarithms.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..jit import jit

_MOST_GRADIENT_STEPS, _SETTLED = 300, 1e-10
_GEOMETRIC_PASSES = 15
_RUIZ_PASSES = 10
_NEGLIGIBLE_LOG = 3.0


@jit
def equilibrate(row: Array, column: Array, logs: Array, rows: Array, columns: Array) -> int:
    """Improve the factors, and return the number of passes over the entries.

    The middle passes bring the geometric mean of each row and column towards 1. Entries far below the others hardly
    count there, or a few of 1e-8 would ruin it.
    """
    weights = np.empty(logs.size)
    _level_largest(row, column, logs, rows, columns)
    for _ in range(_GEOMETRIC_PASSES):
        for k in range(logs.size):
            weights[k] = 1 / (1 + (min(logs[k] + rows[row[k]] + columns[column[k]], 0.0) / _NEGLIGIBLE_LOG) ** 4)
        _level_mean(row, column, logs, weights, rows, columns)
        _level_mean(column, row, logs, weights, columns, rows)
    _level_largest(row, column, logs, rows, columns)
    return 2 * _RUIZ_PASSES + 3 * _GEOMETRIC_PASSES


@jit
def least_squares(row: Array, column: Array, logs: Array, rows: Array, columns: Array) -> int:
    """Bring the geometric mean of each row and column to 1, by conjugate gradients (Curtis and Reid 1972)."""
    m, size = np.uint64(rows.size), rows.size + columns.size
    factors, residual, counts = np.zeros(size), np.zeros(size), np.zeros(size)
    direction, image = np.zeros(size), np.zeros(size)
    for k in range(logs.size):
        for line in (row[k], m + column[k]):
            residual[line] -= logs[k]
            counts[line] += 1
    steps, last = 0, np.inf
    while steps < _MOST_GRADIENT_STEPS:
        length = 0.0
        for i in range(size):
            length += residual[i] ** 2 / max(counts[i], 1)
        if length <= _SETTLED**2 * logs.size:
            break
        for i in range(size):
            direction[i] = residual[i] / max(counts[i], 1) + length / last * direction[i]
            image[i] = 0
        curvature = 0.0
        for k in range(logs.size):
            change = direction[row[k]] + direction[m + column[k]]
            image[row[k]] += change
            image[m + column[k]] += change
            curvature += change * change
        for i in range(size):
            factors[i] += length / curvature * direction[i]
            residual[i] -= length / curvature * image[i]
        steps, last = steps + 1, length
    for i in range(rows.size):
        rows[i] = factors[i]
    for j in range(columns.size):
        columns[j] = factors[rows.size + j]
    return steps + 1


@jit
def _level_largest(row: Array, column: Array, logs: Array, rows: Array, columns: Array) -> None:
    """Ruiz's (2001) passes, which bring the largest entry of each row and column to 1."""
    in_row, in_column = np.zeros(rows.size), np.zeros(columns.size)
    for _ in range(_RUIZ_PASSES):
        for k in range(logs.size):
            in_row[row[k]] = in_column[column[k]] = -np.inf
        for k in range(logs.size):
            entry = logs[k] + rows[row[k]] + columns[column[k]]
            in_row[row[k]] = max(in_row[row[k]], entry)
            in_column[column[k]] = max(in_column[column[k]], entry)
        for i in range(rows.size):
            rows[i] -= in_row[i] / 2
        for j in range(columns.size):
            columns[j] -= in_column[j] / 2


@jit
def _level_mean(line: Array, across: Array, logs: Array, weights: Array, own: Array, other: Array) -> None:
    sums, totals = np.zeros(own.size), np.zeros(own.size)
    for k in range(logs.size):
        sums[line[k]] += weights[k] * (logs[k] + other[across[k]])
        totals[line[k]] += weights[k]
    for i in range(own.size):
        own[i] = -sums[i] / totals[i] if totals[i] else 0.0


@jit
def components(row: Array, column: Array, m: int, n: int) -> Array:
    """A label for each row and then each column, from 0 up, that is shared by those which entries connect."""
    parent = np.arange(m + n)
    for k in range(row.size):
        a, b = _root(parent, np.int64(row[k])), _root(parent, m + np.int64(column[k]))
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
