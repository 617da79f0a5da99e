"""A smaller transport problem, whose multipliers start a run on costs where most rows want the same few columns.

The multipliers then have far to go, and a first-order method would open most entries on the way.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.problem import Problem
from ..core.records import Point
from ..core.reduction import Reduction
from ..runtime.arrays import Array, row_blocks

_SHRINK, _SHORTEST = 4, 100
_PROBED_ROWS, _CROWDED = 64, 0.5


class Coarsening(Reduction):
    """Keeps a quarter of the rows and of the columns of a `PlanProblem`. `transport` builds the smaller problem."""

    name = "coarsening"

    def __init__(self, transport: Callable[[Array, Array, Array], Problem]) -> None:
        self._transport = transport

    def accepts(self, problem: Any) -> bool:
        """Tell whether rows far apart have their least reduced cost in the same column."""
        costs = problem.minimised
        # A sample need not have a plan where pairs are forbidden.
        if not problem.starts_from_minima or min(costs.shape) < _SHORTEST or problem.centred.has_forbidden:
            return False
        favourites = (costs[:: len(costs) // _PROBED_ROWS] + problem.y0[len(costs) :]).argmin(axis=1)
        return bool(np.unique(favourites).size < _CROWDED * favourites.size)

    def apply(self, problem: Any) -> Problem:
        self._problem, m = problem, len(problem.minimised)
        u, v = np.split(problem.y0, [m])
        (self._rows, a), (columns, b) = _sample(problem.masses[:m], u), _sample(problem.masses[m:], v)
        self._smaller = self._transport(problem.minimised[np.ix_(self._rows, columns)], a, b)
        return self._smaller

    def invert(self, point: Point) -> Point:
        """Extend the multipliers: the least v that those of the kept rows allow, and then the least u of all rows."""
        costs = self._problem.minimised
        v = np.full(costs.shape[1], np.inf)
        for row, multiplier in zip(self._rows, self._smaller.dual(point.y), strict=False):
            np.minimum(v, costs[row] + multiplier, out=v)
        u = [(costs[rows] - v).min(axis=1) for rows in row_blocks(costs)]
        return Point(self._problem.x0, -np.concatenate([*u, v]))


def _sample(masses: Array, keys: Array) -> tuple[Array, Array]:
    """Return the indices and masses of a sample that is evenly spaced in mass, in the order of the keys."""
    order, count = np.argsort(keys, kind="stable"), masses.size // _SHRINK
    totals = np.cumsum(masses[order])
    marks = (np.arange(count) + 0.5) / count * totals[-1]
    chosen, times = np.unique(order[np.searchsorted(totals, marks)], return_counts=True)
    return chosen, times / count
