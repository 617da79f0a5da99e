"""A problem in its own units, which measures and reports in the user's."""

from typing import Any

import numpy as np

from ...accuracy.confirmation import Verdict
from ...core.problem import Problem
from ...core.records import Measure, Outcome, Point
from ...runtime.arrays import Array
from .scaling import Scaling, geometric_mean, scaled_function, scaled_operator, scaled_smooth
from .survey import survey

# Factors this close are not worth a copy of the data.
_EVEN = 1.5


class Rescaled(Problem):
    """The original x and y are those of this problem times the factors of `scaling`."""

    def __init__(self, original: Problem, scaling: Scaling) -> None:
        self.original, self.scaling = original, scaling
        self.name = original.name  # type: ignore[misc]
        self._pose()
        self.x0 = self.f.nearest((original.x0 / scaling.columns).astype(original.x0.dtype))
        self.y0 = self.g.nearest((original.y0 / scaling.rows).astype(original.y0.dtype))
        self.n = original.n

    def _pose(self) -> None:
        own, (rows, columns) = self.original, self.scaling
        self.f, self.g = scaled_function(own.f, columns), scaled_function(own.g, rows)
        self.A = scaled_operator(own.A, self.scaling)
        self.h = None if own.h is None else scaled_smooth(own.h, columns)

    def _restored(self, point: Point) -> Point:
        (x, y, Ax, ATy), (rows, columns) = point, self.scaling
        return Point(x * columns, y * rows, None if Ax is None else Ax / rows, None if ATy is None else ATy / columns)

    def outcome(self) -> Outcome | None:
        return self.original.outcome()

    def measure(self, point: Point) -> Measure:
        return self.original.measure(self._restored(point))

    def _relative_kkt(self, point: Point) -> float:
        return self.original._relative_kkt(self._restored(point))

    def _confirm(self, point: Point, tol: float) -> Verdict | None:
        return self.original._confirm(self._restored(point), tol)

    def _ranking_floor(self) -> float | None:
        return self.original._ranking_floor()

    def objective(self, value: float) -> float:
        return self.original.objective(value)

    # Undoing the scaling can round a point to just outside its bounds.
    def primal(self, x: Array) -> Array:
        return self.original.primal(self.original.f.nearest((x * self.scaling.columns).astype(x.dtype)))

    def dual(self, y: Array) -> Array:
        return self.original.dual(self.original.g.nearest((y * self.scaling.rows).astype(y.dtype)))

    def snapshot(self, point: Point) -> Array:
        return self.original.snapshot(self._restored(point))

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return self.original.extras(self._restored(point), measure)


def rescaled(problem: Problem, kind: type[Rescaled] = Rescaled, trusts_hint: bool = True) -> Problem:
    """The factors have a geometric mean of 1, so that steps and residuals stay near the user's units."""
    units = survey(problem._terms())
    rows, columns = map(geometric_mean, units.scaling)
    ratio = (problem.ratio if trusts_hint else None) or units.ratio(problem.A.shape, columns / rows)
    factors = [each / geometric_mean(each) if np.ndim(each) else 1.0 for each in units.scaling]
    # A kernel of the problem's own knows only its coordinates.
    has_own_kernel = type(problem).kernel is not Problem.kernel
    if has_own_kernel or all(np.max(each, initial=1) <= _EVEN * np.min(each, initial=1) for each in factors):
        return problem._hinted(ratio, units.work)
    twin = kind(problem, Scaling(*factors))
    twin.ratio, twin._rescaling_work = ratio, units.work
    return twin
