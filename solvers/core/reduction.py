"""A reduction turns a problem into an easier one, and maps the points of that one back."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from ..accuracy.confirmation import Verdict
from ..runtime.arrays import Array
from .problem import Problem
from .records import Measure, Outcome, Point


class Reduction(ABC):
    """A change of variables. One object serves one problem, since `apply` keeps what `invert` needs.

    An exact reduction, such as scaling, can carry a whole run; see `Reduced`. An inexact one, such as a coarser grid,
    carries a first stage, whose inverted point starts the run proper. Either way `error` judges only inverted points.
    """

    name: ClassVar[str]
    """What `Result.reductions` calls it."""

    def accepts(self, problem: Problem) -> bool:
        """Tell whether the reduction applies to this problem."""
        return True

    @abstractmethod
    def apply(self, problem: Problem) -> Problem | None:
        """Return the easier problem, or None if it turns out that there is nothing to iterate on."""

    @abstractmethod
    def invert(self, point: Point) -> Point:
        """Return the point of the original problem that corresponds to a point of the easier one."""


class Reduced(Problem):
    """The result of an exact reduction, which measures and reports in the original problem.

    It starts with the parts of the original, and the reduction replaces those that it changes.
    """

    def __init__(self, original: Problem, reduction: Reduction) -> None:
        self.original, self.reduction = original, reduction
        self.f, self.g, self.A, self.h, self.x0, self.y0 = original._terms()
        self.name, self.n, self.ratio = original.name, original.n, original.ratio  # type: ignore[misc]
        self._reductions = (*original._reductions, reduction.name)

    def outcome(self) -> Outcome | None:
        return self.original.outcome()

    def measure(self, point: Point) -> Measure:
        return self.original.measure(self.reduction.invert(point))

    def _relative_kkt(self, point: Point) -> float:
        return self.original._relative_kkt(self.reduction.invert(point))

    def _confirm(self, point: Point, tol: float) -> Verdict | None:
        return self.original._confirm(self.reduction.invert(point), tol)

    def _ranking_floor(self) -> float | None:
        return self.original._ranking_floor()

    def objective(self, value: float) -> float:
        return self.original.objective(value)

    # Inverting can round a point to just outside its bounds.
    def primal(self, x: Array) -> Array:
        inverted = self.reduction.invert(Point(x, self.y0)).x
        return self.original.primal(self.original.f.nearest(inverted.astype(x.dtype, copy=False)))

    def dual(self, y: Array) -> Array:
        inverted = self.reduction.invert(Point(self.x0, y)).y
        return self.original.dual(self.original.g.nearest(inverted.astype(y.dtype, copy=False)))

    def snapshot(self, point: Point) -> Array:
        return self.original.snapshot(self.reduction.invert(point))

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return self.original.extras(self.reduction.invert(point), measure)
