"""What assignment and transport share: a matrix x of least cost, with given row and column sums."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...accuracy.error import largest
from ...core.problem import Problem
from ...core.records import Measure, Outcome, Point, Status
from ...core.starts import checked_start
from ...functions import Box, Linear
from ...operators.margins import Margins
from ...runtime.arrays import Array, inner, norm, row_blocks
from ...runtime.errors import ParameterError
from ...runtime.inputs import numbers
from ...runtime.parameters import checked
from .offsets import FORBIDDEN, centred_costs

Sense = Literal["min", "max"]
# Without prohibitive costs, |primal objective| + |dual objective| is at most this many spreads for each unit of mass.
_ORDINARY = 6.0
_ROUNDING_SHARE = 1e-9


class Optimum(Point):
    """A point that an exact search has proved optimal."""


class PlanProblem(Problem):
    """min sum(minimised * x) over 0 <= x <= cap, where the row sums and then the column sums are `masses`.

    The masses are in a unit in which those of the longer side have a mean of 1.
    """

    _needs_certificates = False
    starts_from_minima = False
    """Whether the start is x = 0, with the minima of the rows and columns as the multipliers."""

    def __init__(self, costs: Array, masses: Array, cap: float, sense: Sense, n: int, mass_unit: float = 1.0) -> None:
        self.sense, self.masses, self.cap, self.mass_unit = sense, masses, cap, mass_unit
        with np.errstate(over="ignore"):
            self.centred = centred_costs(costs if sense == "min" else -costs)
            self._constant = inner(self.centred.offsets, masses)
        if self.centred.offsets.any():
            self._reductions = ("centring",)
        self.minimised, self.spread = self.centred.costs, self.centred.spread
        """The costs, negated for a maximisation, and without any large offsets of rows and columns."""
        rows, columns = costs.shape
        self.longer = max(rows, columns)
        self.row_caps = np.minimum(masses[:rows], cap)
        """For each row, an upper bound on its entries in any feasible x."""
        start = np.broadcast_to(1 / min(rows, columns), costs.size)
        if self.centred.has_forbidden:
            start = np.where(self.minimised.reshape(-1) < FORBIDDEN, start, 0)
        f, g = Box(0, cap, linear=self.minimised), Linear(masses)
        ratio = (2 * self.longer / self.spread) ** 2
        super().__init__(f, g, Margins(rows, columns), x0=start, ratio=ratio, n=n)
        self._cold_start = self.x0, self.y0

    def outcome(self) -> Outcome | None:
        cause = self._infeasibility() if self.centred.has_forbidden else None
        return None if cause is None else Outcome(Status.INFEASIBLE, cause)

    def _infeasibility(self) -> str | None:
        """Return why the pairs that are not forbidden admit no plan, or None if they admit one."""
        raise NotImplementedError

    def measure(self, point: Point) -> Measure:
        u, v = np.split(point.y, [len(self.minimised)])
        shortfall = 0.0
        for rows in row_blocks(self.minimised):
            costs = self.minimised[rows] + v
            costs += u[rows, None]
            shortfall += inner(self.row_caps[rows], np.minimum(costs, 0, out=costs).sum(axis=1))
        sums = self.A.apply(point.x) if point.Ax is None else point.Ax
        return self.measure_from(inner(self.minimised, point.x), sums, point.y, shortfall)

    def measure_from(self, cost: float, sums: Array, y: Array, shortfall: float) -> Measure:
        """Return the measure from <costs, x>, Ax, y and the sum of negative reduced costs times their rows' caps."""
        bound = shortfall - inner(y, self.masses)
        size = abs(cost) + abs(bound)
        # A prohibitive cost that cannot be avoided must not hide the ordinary ones.
        size = min(size, _ORDINARY * self.longer * self.spread + _ROUNDING_SHARE * size)
        gap = abs(cost - bound) / (size + self.spread / self.longer)
        violation = norm((sums - self.masses) / (self.masses + 1)) / sums.size**0.5
        return Measure(self.objective(cost), largest(gap, violation), norm(y / self.centred.largest))

    def _rescaled(self) -> Problem:
        """Start from x = 0 and the minima of the rows and columns, where few entries can move."""
        twin = self._hinted((2 / self.centred.spacing) ** 2)
        if self.x0 is self._cold_start[0] and self.y0 is self._cold_start[1]:
            twin.x0, twin.y0 = np.broadcast_to(0.0, self.x0.size), -self.centred.minima
            twin.starts_from_minima = True
        return twin

    def objective(self, value: float) -> float:
        value = (value * self.centred.unit + self._constant) * self.mass_unit
        return value if self.sense == "min" else 0.0 - value

    def dual(self, y: Array) -> Array:
        return y * self.centred.unit - self.centred.offsets

    def _flat_dual(self, given: Any) -> Array:
        return (checked_start("y0", given, self.y0) + self.centred.offsets) / self.centred.unit


def checked_costs(costs: ArrayLike, sense: Any) -> Array:
    """Return the costs as a matrix. Each entry must be finite, or the infinity that forbids a pair."""
    wrong = -np.inf if checked("sense", sense, Sense) == "min" else np.inf
    matrix = np.asarray(numbers("costs", costs, real=True), float, order="C")
    if matrix.ndim != 2:
        raise ParameterError("costs", f"must be a matrix, not of shape {matrix.shape}")
    best = matrix.min(initial=0) if sense == "min" else matrix.max(initial=0)
    if not np.isfinite(best):
        place = np.argwhere(np.isnan(matrix) | (matrix == wrong))[0].tolist()
        cause = f"must be finite, or {-wrong} for a forbidden pair, but entry {place} is {matrix[tuple(place)]}"
        raise ParameterError("costs", cause)
    return matrix
