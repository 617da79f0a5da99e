"""Scaling and measuring a linear program. On a small one, NumPy would take longer than the iterations."""

import numpy as np

from ..arrays import Array
from .jit import SUMS, jit

_GEOMETRIC_PASSES = 15
_RUIZ_PASSES = 10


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

    The first passes bring the geometric mean of each row and column to 1 (Curtis and Reid 1972), which undoes the
    modeller's choice of units. The others bring the largest entry to 1 (Ruiz 2001).
    """
    row_counts, column_counts = np.zeros(rows.size), np.zeros(columns.size)
    row_work, column_work = np.zeros(rows.size), np.zeros(columns.size)
    for k in range(logs.size):
        row_counts[row[k]] += 1
        column_counts[column[k]] += 1
    for _ in range(_GEOMETRIC_PASSES):
        _centre(row, column, logs, row_counts, rows, columns)
        _centre(column, row, logs, column_counts, columns, rows)
    for _ in range(_RUIZ_PASSES):
        for k in range(logs.size):
            row_work[row[k]] = column_work[column[k]] = -np.inf
        for k in range(logs.size):
            entry = logs[k] + rows[row[k]] + columns[column[k]]
            row_work[row[k]] = max(row_work[row[k]], entry)
            column_work[column[k]] = max(column_work[column[k]], entry)
        for i in range(rows.size):
            rows[i] -= row_work[i] / 2
        for j in range(columns.size):
            columns[j] -= column_work[j] / 2


@jit
def _centre(line: Array, across: Array, logs: Array, counts: Array, own: Array, other: Array) -> None:
    for i in range(own.size):
        own[i] = 0.0
    for k in range(logs.size):
        own[line[k]] -= logs[k] + other[across[k]]
    for i in range(own.size):
        own[i] /= max(counts[i], 1.0)
