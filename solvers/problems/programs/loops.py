"""Compiled sums for the accuracy of a linear program. On a small one, NumPy would take longer than the iterations.

`columns` holds the lower and upper bounds, the costs, the weights of the norms and the factors back to the user's
units; `rows` the same without costs.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import SUMS, jit


@jit(fastmath=SUMS)
def error_sums(columns: Array, rows: Array, x: Array, y: Array, Ax: Array, ATy: Array, far: float) -> tuple[float, ...]:
    """Return the first ten fields of `Sums`, as `Evaluator.residuals` defines them."""
    x2 = y2 = r2 = q2 = clearance2 = objective = excess = slack = q_dot_x = bound = free_costs = 0.0
    for i in range(y.size):
        lower, upper, weight = rows[0, i], rows[1, i], rows[2, i]
        s, active = min(max(Ax[i], lower), upper), upper if y[i] > 0 else lower if y[i] < 0 else 0.0
        distance = min(s - lower, upper - s)
        bound -= active * y[i]
        slack += (active - s) * y[i] + abs(y[i] * (Ax[i] - s))
        y2 += (y[i] / weight) ** 2
        r2 += ((Ax[i] - s) * weight) ** 2
        clearance2 += (min(distance, abs(s)) * weight if distance < np.inf else 0.0) ** 2
    for j in range(x.size):
        x2 += (x[j] / columns[3, j]) ** 2
    radius = far * np.sqrt(x2)
    for j in range(x.size):
        cost, weight = columns[2, j], columns[3, j]
        lower = columns[0, j] if abs(columns[0, j]) <= radius * weight else -np.inf
        upper = columns[1, j] if abs(columns[1, j]) <= radius * weight else np.inf
        reduced_cost = cost + ATy[j]
        active, cheapest = lower if reduced_cost > 0 else upper, lower if cost > 0 else upper
        is_finite, has_least = abs(active) < np.inf, abs(cheapest) < np.inf
        q, distance = 0.0 if is_finite else -reduced_cost, min(x[j] - columns[0, j], columns[1, j] - x[j])
        objective += cost * x[j]
        excess += cost * (x[j] - cheapest if has_least else 0.0)
        free_costs += 0.0 if has_least else abs(cost)
        bound += reduced_cost * (active if is_finite else 0.0)
        slack += reduced_cost * (x[j] - active if is_finite else 0.0)
        q_dot_x += q * x[j]
        q2 += (q * weight) ** 2
        clearance2 += (min(distance, abs(x[j])) / weight if distance < np.inf else 0.0) ** 2
    clearance = np.sqrt(clearance2) if free_costs else 0.0
    return objective, excess, np.sqrt(x2), np.sqrt(y2), slack, np.sqrt(r2), np.sqrt(q2), q_dot_x, bound, clearance


@jit(fastmath=SUMS)
def kkt_sums(columns: Array, rows: Array, x: Array, y: Array, Ax: Array, ATy: Array) -> tuple[float, ...]:
    """Return the primal and dual objectives, and the squares of both violations in the user's units."""
    primal = dual = violation = dual_violation = 0.0
    for j in range(x.size):
        slope = columns[2, j] + ATy[j]
        bound = columns[0, j] if slope > 0 else columns[1, j]
        is_finite = abs(bound) < np.inf
        primal += columns[2, j] * x[j]
        dual += (bound if is_finite else 0.0) * slope
        dual_violation += ((0.0 if is_finite else slope) / columns[4, j]) ** 2
    for i in range(y.size):
        lower, upper = rows[0, i], rows[1, i]
        dual -= (upper if y[i] > 0 else lower if y[i] < 0 else 0.0) * y[i]
        violation += (max(lower - Ax[i], Ax[i] - upper, 0.0) / rows[3, i]) ** 2
    return primal, dual, violation, dual_violation
