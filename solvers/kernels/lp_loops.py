"""Scaling and measuring a linear program. On a small one, NumPy would take longer than the iterations."""

import numpy as np

from ..arrays import Array
from .jit import SUMS, jit

_GEOMETRIC_PASSES = 15
_RUIZ_PASSES = 10
_NEGLIGIBLE_LOG = 3.0


@jit(fastmath=SUMS)
def error_sums(columns: Array, rows: Array, x: Array, y: Array, Ax: Array, ATy: Array) -> tuple[float, ...]:
    """Both objectives, the squares of both violations in the original units, and |x|² + |y|².

    The tables hold the scaled lower and upper bounds, the inverse scale factors, and for the columns the scaled costs.
    """
    primal = dual = violation = dual_violation = size = 0.0
    for j in range(x.size):
        lower, upper, slope = columns[0, j], columns[1, j], columns[3, j] + ATy[j]
        bound = lower if slope > 0 else upper
        carried = abs(bound) < np.inf
        excess = (0.0 if carried else slope) * columns[2, j]
        primal += columns[3, j] * x[j]
        dual += (bound if carried else 0.0) * slope
        dual_violation += excess * excess
        size += x[j] * x[j]
    for i in range(y.size):
        lower, upper = rows[0, i], rows[1, i]
        bound = upper if y[i] > 0 else lower
        excess = max(lower - Ax[i], Ax[i] - upper, 0.0) * rows[2, i]
        dual -= (bound if y[i] != 0 else 0.0) * y[i]
        violation += excess * excess
        size += y[i] * y[i]
    return primal, dual, violation, dual_violation, size


@jit
def equilibrate(row: Array, column: Array, logs: Array, rows: Array, columns: Array) -> None:
    """Add to `rows` and `columns` the logarithms of factors that even out the entries, given by their `logs`.

    The middle passes bring the geometric mean of each row and column to 1 (Curtis and Reid 1972), which undoes the
    modeller's choice of units. Entries far below the others hardly count there, or a few of 1e-8 would ruin it.
    """
    weights = np.empty(logs.size)
    _level_largest(row, column, logs, rows, columns)
    for _ in range(_GEOMETRIC_PASSES):
        for k in range(logs.size):
            weights[k] = 1 / (1 + (min(logs[k] + rows[row[k]] + columns[column[k]], 0.0) / _NEGLIGIBLE_LOG) ** 4)
        _level_mean(row, column, logs, weights, rows, columns)
        _level_mean(column, row, logs, weights, columns, rows)
    _level_largest(row, column, logs, rows, columns)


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
