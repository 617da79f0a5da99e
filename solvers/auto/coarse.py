"""Starting multipliers from a smaller plan, for costs on which most rows want the same few columns.

The multipliers then have far to go, and a first-order method would open most entries on the way.
"""

import numpy as np

from ..problems.matching.plan import PlanProblem
from ..problems.matching.reduction import blocks
from ..problems.matching.transport import Transport
from ..runtime.arrays import Array

_SHRINK, _SHORTEST = 4, 100
_PROBED_ROWS, _CROWDED = 64, 0.5


def is_crowded(problem: PlanProblem) -> bool:
    """Whether rows far apart have their least reduced cost in the same column."""
    costs = problem.minimised
    # A sample need not have a plan where pairs are forbidden.
    if min(costs.shape) < _SHORTEST or problem.reduction.has_forbidden:
        return False
    favourites = (costs[:: len(costs) // _PROBED_ROWS] + problem.y0[len(costs) :]).argmin(axis=1)
    return bool(np.unique(favourites).size < _CROWDED * favourites.size)


def coarser(problem: PlanProblem) -> tuple[Transport, Array]:
    """The problem on a quarter of the rows and of the columns, and those rows."""
    m = len(problem.minimised)
    u, v = np.split(problem.y0, [m])
    (rows, a), (columns, b) = _sample(problem.masses[:m], u), _sample(problem.masses[m:], v)
    return Transport(problem.minimised[np.ix_(rows, columns)], a, b), rows


def _sample(masses: Array, keys: Array) -> tuple[Array, Array]:
    """Evenly spaced in mass, in the order of the keys, which stratifies the sample."""
    order, count = np.argsort(keys, kind="stable"), masses.size // _SHRINK
    totals = np.cumsum(masses[order])
    marks = (np.arange(count) + 0.5) / count * totals[-1]
    chosen, times = np.unique(order[np.searchsorted(totals, marks)], return_counts=True)
    return chosen, times / count


def extended(problem: PlanProblem, rows: Array, u: Array) -> Array:
    """The least v that these rows' multipliers allow, and then the least u of all rows."""
    costs = problem.minimised
    v = np.full(costs.shape[1], np.inf)
    for row, multiplier in zip(rows, u, strict=False):
        np.minimum(v, costs[row] + multiplier, out=v)
    return -np.concatenate([*((costs[block] - v).min(axis=1) for block in blocks(costs)), v])
