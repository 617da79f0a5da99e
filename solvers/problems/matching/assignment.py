from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import clock
from ...arrays import Array, inner, norm
from ...errors import ParameterError
from ...functions import Box, Linear
from ...inputs import finite_array
from ...operators.margins import Margins
from ...parameters import Size, checked
from ...problem import Problem
from ...records import Measure, Point
from ...units.error import largest, relative_gap, relative_violation

Sense = Literal["min", "max"]
# A point further from optimal than this is only rounded: finishing it would hide that the method failed.
_FINISH_BELOW = 1e-4


class Assignment(Problem):
    """The linear assignment problem: optimise sum(costs * x) over 0 <= x <= 1 with unit row and column sums.

    `error` is the larger of the relative gap and the root mean square of (Ax - 1) / 2; the dual is always feasible.

    The result has a `permutation` (row i gets column permutation[i]) and its `permutation_cost`. When `error` is below
    1e-4, the multipliers leave only a few entries that a better permutation could use. An exact search among those
    then sets `permutation_is_optimal`, and `rows_reassigned` tells how much it changed.
    """

    name = "assignment"
    reads = "costs"

    def __init__(self, costs: ArrayLike, sense: Sense = "min") -> None:
        matrix = finite_array("costs", costs, 2)
        n = len(matrix)
        if matrix.shape != (n, n) or matrix.dtype.kind == "c":
            raise ParameterError("costs", f"must be a real square matrix, not {matrix.dtype} of shape {matrix.shape}")
        self.sense = checked("sense", sense, Sense)
        self.minimised = matrix if sense == "min" else -matrix
        """The costs with the sign under which less is better."""
        lowest = float(self.minimised.min())
        self.spread = _spread(self.minimised, lowest)
        # The multipliers move by about spread/n an iteration, so they could not reach a far offset from zero.
        self._offset = offset = lowest if abs(lowest) > 2 * self.spread else 0.0
        f, g = Box(0, 1, linear=self.minimised), Linear(np.ones(2 * n))
        start = np.broadcast_to(1 / n, n * n)
        super().__init__(
            f, g, Margins(n), x0=start, y0=np.full(2 * n, -offset / 2), ratio=(2 * n / self.spread) ** 2, n=n
        )

    @classmethod
    def instance(cls, n: Size = 100, seed: int = 0, data: Any = None, sense: Sense | None = None) -> Self:
        """Costs uniform in [0, 10], maximised (He et al. 2021). A file's costs are minimised unless `sense` says so."""
        if data is not None:
            return cls(data, sense or "min")
        costs = np.random.default_rng(seed).random((n, n))
        costs *= 10
        problem = cls(costs, sense or "max")
        problem.ratio = (2 * n / 10) ** 2
        return problem

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        """With the kernel: the costs, two iterates, a marked one, and room for the list."""
        return 44 * (n if data is None else len(data)) ** 2

    @property
    def costs(self) -> Array:
        return self.minimised if self.sense == "min" else -self.minimised

    def measure(self, point: Point) -> Measure:
        reduced = self.A.adjoint(point.y)
        reduced += self.minimised.reshape(-1)
        shortfall = float(np.minimum(reduced, 0, out=reduced).sum())
        sums = self.A.apply(point.x) if point.Ax is None else point.Ax
        return self.measure_from(inner(self.minimised, point.x), sums, point.y, shortfall)

    def measure_from(self, cost: float, sums: Array, y: Array, shortfall: float) -> Measure:
        """`shortfall` is the sum of the negative reduced costs."""
        bound = shortfall - float(y.sum())
        gap = relative_gap(cost, bound, self.spread / self.n, self.n * self._offset)
        violation = relative_violation(norm(sums - 1) / (2 * self.n) ** 0.5, 1.0, 1.0)
        return Measure(self.objective(cost), largest(gap, violation), norm(y) / self.spread)

    def _rescaled(self) -> Problem:
        return self._hinted(self.ratio)

    def objective(self, value: float) -> float:
        return value if self.sense == "min" else -value

    def primal(self, x: Array) -> Array:
        return x.reshape(self.n, self.n)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        with clock.paused():
            from .permutation import optimal_permutation, rounded_permutation

        rounded = rounded_permutation(self.primal(point.x))
        finished = measure.error < _FINISH_BELOW
        permutation = optimal_permutation(self.minimised, point.y, rounded) if finished else rounded
        return {
            "picture": "assignment",
            "permutation": permutation,
            "permutation_cost": self.objective(float(self.minimised[np.arange(self.n), permutation].sum())),
            "permutation_is_optimal": bool(finished),
            "rows_reassigned": int((permutation != rounded).sum()),
        }


def _spread(costs: Array, lowest: float) -> float:
    """The range of the costs, unless it is set by prohibitive ones that mark forbidden pairs."""
    full = float(costs.max()) - lowest
    shares = np.array([0.02, 0.1, 0.5])
    ranges = (np.quantile(costs[:: max(1, len(costs) // 50)], shares, method="lower") - lowest) / shares
    likely = ranges[(ranges > 0) & (ranges < full / 1000)]
    return float(likely.max()) if likely.size else full or 1.0
