"""Measuring a linear program. On a small one, NumPy would take longer than the iterations.

`columns` holds the lower and upper bounds, the costs, the factors of the equilibration and those back to the user's
units; `rows` the same without costs.
"""

import numpy as np

from ...arrays import Array
from ...jit import SUMS, jit
from ...units import error

_relative_violation = jit(error.relative_violation)
_floor_of_x = jit(error.floor_of_x)
_ROUNDING_SHARE = error.ROUNDING_SHARE


@jit(fastmath=SUMS)
def error_sums(
    columns: Array, rows: Array, starts: Array, places: Array, moduli: Array, x: Array, y: Array, Ax: Array, ATy: Array,
    x_least: float, y_least: float, may_be_loose: bool,
) -> tuple[float, ...]:  # fmt: skip
    """Both objectives, both violations, the floor of the gap, and the squared lengths of the equilibrated x and y.

    `starts`, `places` and `moduli` are |A| by rows, and then by columns. A sum of terms only lowers a violation, so
    few of them are needed.
    """
    (x2, x_most), (y2, y_most) = _sizes(x, columns[3], x_least), _sizes(y, rows[2], y_least)
    x_floor, y_floor = _floor_of_x(x_least, x_most, may_be_loose), max(y_least, _ROUNDING_SHARE * y_most)
    primal = dual = violation = dual_violation = 0.0
    for i in range(y.size):
        lower, upper, factor = rows[0, i], rows[1, i], rows[2, i]
        dual -= (upper if y[i] > 0 else lower if y[i] < 0 else 0.0) * y[i]
        allowed = min(max(Ax[i], lower), upper)
        excess, size = abs(Ax[i] - allowed) * factor, abs(allowed) * factor
        if excess > violation * (size + x_floor):
            terms = factor * _terms(starts, places, moduli, i, x)
            violation = max(violation, _relative_violation(excess, size, x_floor, terms))
    for j in range(x.size):
        cost, factor = columns[2, j], columns[3, j]
        slope = cost + ATy[j]
        bound = columns[0, j] if slope > 0 else columns[1, j]
        carried = abs(bound - x[j]) <= abs(x[j]) + x_least * factor
        primal += cost * x[j]
        dual += (bound if carried else 0.0) * slope
        excess, size = (0.0 if carried else abs(slope)) * factor, abs(cost) * factor
        if excess > dual_violation * (size + y_floor):
            terms = factor * _terms(starts, places, moduli, y.size + j, y)
            dual_violation = max(dual_violation, _relative_violation(excess, size, y_floor, terms))
    return primal, dual, violation, dual_violation, x_floor * y_floor, x2, y2


@jit(fastmath=SUMS)
def _sizes(v: Array, factors: Array, least: float) -> tuple[float, float]:
    """The squared length; and the largest entry, or `least` where any size between the two gives the same floor."""
    squares = most = 0.0
    for i in range(v.size):
        squares += (v[i] / factors[i]) ** 2
    if v.size * least * least <= squares <= (least / _ROUNDING_SHARE) ** 2:
        return squares, least
    for i in range(v.size):
        most = max(most, abs(v[i]) / factors[i])
    return squares, most


@jit(fastmath=SUMS)
def _terms(starts: Array, places: Array, moduli: Array, line: int, v: Array) -> float:
    total = 0.0
    for k in range(starts[line], starts[line + 1]):
        total += moduli[k] * abs(v[places[k]])
    return total


@jit(fastmath=SUMS)
def kkt_sums(columns: Array, rows: Array, x: Array, y: Array, Ax: Array, ATy: Array) -> tuple[float, ...]:
    """Both objectives, and the squares of both violations in the user's units."""
    primal = dual = violation = dual_violation = 0.0
    for j in range(x.size):
        slope = columns[2, j] + ATy[j]
        bound = columns[0, j] if slope > 0 else columns[1, j]
        carried = abs(bound) < np.inf
        primal += columns[2, j] * x[j]
        dual += (bound if carried else 0.0) * slope
        dual_violation += ((0.0 if carried else slope) / columns[4, j]) ** 2
    for i in range(y.size):
        lower, upper = rows[0, i], rows[1, i]
        dual -= (upper if y[i] > 0 else lower if y[i] < 0 else 0.0) * y[i]
        violation += (max(lower - Ax[i], Ax[i] - upper, 0.0) / rows[3, i]) ** 2
    return primal, dual, violation, dual_violation
