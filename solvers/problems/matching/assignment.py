"""The linear assignment problem, relaxed to a linear program."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.records import Measure, Point
from ...core.starts import checked_start
from ...runtime import clock
from ...runtime.arrays import Array
from ...runtime.parameters import Size, checked
from .exact import Search
from .kinds import Kind, generated
from .offsets import FORBIDDEN
from .plan import Optimum, PlanProblem, Sense, checked_costs

# A point further from optimal than this is only rounded: finishing it would hide that the method failed.
_FINISH_BELOW = 1e-4
_MANY_DUMMIES = 4


class Assignment(PlanProblem):
    """The linear assignment problem: optimise sum(costs * x) over 0 <= x <= 1 with unit row and column sums.

    On the longer side of a rectangular matrix the sums are at most 1. `error` is the larger of the relative gap and the
    root mean square of (Ax - 1) / 2.

    The result has a `permutation` (row i gets column permutation[i], or -1 for none), the same pairs as `row_ind` and
    `col_ind`, and their `permutation_cost`. When `error` is below 1e-4, the multipliers leave only a few entries that
    a better permutation could use. An exact search among those then sets `permutation_is_optimal`, and
    `rows_reassigned` tells how much it changed.

    Parameters
    ----------
    costs, sense
        A matrix, and "min" or "max". A cost of inf (-inf when maximising) forbids a pair.
    """

    name = "assignment"
    reads = "costs"

    def __init__(self, costs: ArrayLike, sense: Sense = "min") -> None:
        matrix = checked_costs(costs, sense)
        self.shape = matrix.shape
        (m, n), longer = self.shape, max(*self.shape, 1)
        self._is_transposed = m > n or (m == n and _dummies(matrix.T).size > _dummies(matrix).size)
        posed, masses = matrix.T if self._is_transposed else matrix, np.ones(2 * longer)
        self._dummies = _dummies(posed)
        self._dummy_costs = (1 if sense == "min" else -1) * posed[self._dummies, :1].reshape(-1)
        self._real = np.setdiff1d(np.arange(len(posed)), self._dummies)
        self._pairs = self._real.size
        if self._pairs < longer:
            # One row stands for the dummies and the missing rows, and takes all the columns that are left over.
            real, posed = posed[self._real], np.zeros((self._pairs + 1, longer))
            posed[:-1, : real.shape[1]] = real
            masses = np.ones(self._pairs + 1 + longer)
            masses[self._pairs] = longer - self._pairs
        super().__init__(posed, masses, 1.0, sense, longer)
        self._constant += sum(self._dummy_costs.tolist())
        self._given = matrix

    @classmethod
    def instance(
        cls, n: Size = 100, seed: int = 0, data: Any = None, sense: Sense | None = None, costs: Kind = "uniform"
    ) -> Self:
        """Unless `sense` says otherwise, uniform costs are maximised (He et al. 2021) and all others minimised."""
        if data is not None:
            return cls(data, sense or "min")
        matrix = generated(checked("costs", costs, Kind), n, np.random.default_rng(seed))
        if costs != "uniform":
            return cls(matrix, sense or "min")
        problem = cls(matrix, sense or "max")
        problem.ratio = (2 * n / 10) ** 2
        return problem

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        """Count the given and the centred costs, two iterates, a saved one, and the kernel's list of entries."""
        return 44 * (n * n if data is None else int(np.size(data)))

    @property
    def costs(self) -> Array:
        return self._given

    def _infeasibility(self) -> str | None:
        with clock.paused():
            from .permutation import largest_matching

        found = int((largest_matching(self.minimised[: self._pairs] < FORBIDDEN) >= 0).sum())
        if found == self._pairs:
            return None
        most = found + self._dummies.size
        return f"the pairs that are not forbidden match at most {most} rows, and {min(self.shape)} are needed"

    def primal(self, x: Array) -> Array:
        plan = posed = x.reshape(self.minimised.shape)[:, : max(self.shape)]
        if self._pairs < self.longer:
            plan = np.empty(sorted(self.shape))
            plan[self._real], plan[self._dummies] = posed[:-1], posed[-1] / (self.longer - self._pairs)
        return plan.T if self._is_transposed else plan

    def dual(self, y: Array) -> Array:
        u, v = np.split(super().dual(y), [len(self.minimised)])
        if self._pairs < self.longer:
            posed, u, v = u, np.empty(min(self.shape)), v[: max(self.shape)] + u[-1]
            u[self._real], u[self._dummies] = posed[:-1] - posed[-1], -self._dummy_costs
        return np.concatenate([v, u] if self._is_transposed else [u, v])

    def _flat_primal(self, given: Any) -> Array:
        plan, x = checked_start("x0", given, self._given).reshape(self.shape), np.zeros(self.minimised.shape)
        x[: self._pairs, : max(self.shape)] = (plan.T if self._is_transposed else plan)[self._real]
        x[self._pairs :] = 1 - x.sum(axis=0)
        return x.reshape(-1)

    def _flat_dual(self, given: Any) -> Array:
        multipliers = checked_start("y0", given, np.empty(sum(self.shape)))
        u, v = np.split(multipliers, [self.shape[0]])[:: -1 if self._is_transposed else 1]
        y = np.zeros(self.y0.size)
        y[: self._pairs], y[y.size - v.size :] = u[self._real], v
        if self._dummies.size:
            y[self._pairs] = np.mean(u[self._dummies] + self._dummy_costs)
        return super()._flat_dual(y)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        with clock.paused():
            from .permutation import optimal_permutation, rounded_permutation

        matched = rounded = rounded_permutation(point.x.reshape(self.minimised.shape)[: self._pairs])
        is_optimal = isinstance(point, Optimum)
        if not is_optimal and measure.error < _FINISH_BELOW and self.outcome() is None:
            if self._pairs == self.longer and (self.minimised[np.arange(self._pairs), rounded] < FORBIDDEN).all():
                matched, is_optimal = optimal_permutation(self.minimised, point.y, rounded), True
            elif plan := Search(self.minimised, self.masses, point.y).run():
                matched, is_optimal = plan.columns[np.argsort(plan.rows)[: self._pairs]], True
        rows, columns = np.arange(min(self.shape)), np.empty(min(self.shape), int)
        columns[self._real] = matched
        columns[self._dummies] = np.setdiff1d(np.arange(self.longer), matched)[: self._dummies.size]
        if self._is_transposed:
            rows, columns = np.sort(columns), np.argsort(columns)
        permutation = np.full(self.shape[0], -1)
        permutation[rows] = columns
        return {
            "picture": "assignment",
            "permutation": permutation,
            "row_ind": rows,
            "col_ind": columns,
            "permutation_cost": float(self._given[rows, columns].sum()),
            "permutation_is_optimal": is_optimal,
            "rows_reassigned": int((matched != rounded).sum()),
        }


def _dummies(costs: Array) -> Array:
    """Return the rows that cost the same everywhere, if there are enough of them to slow a method with their ties."""
    if not costs.size:
        return np.empty(0, int)
    likely = np.flatnonzero((costs[:, 0] == costs[:, -1]) & np.isfinite(costs[:, 0]))
    found = [row for row in likely if (costs[row, :8] == costs[row, 0]).all() and (costs[row] == costs[row, 0]).all()]
    return np.array(found if len(found) >= _MANY_DUMMIES else [], int)
