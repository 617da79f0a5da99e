"""The search among a run's iterates for a proof that its problem is infeasible or unbounded."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..accuracy.certificates.feasibility import Constraints
from ..accuracy.certificates.rays import Rays, mapped_ray
from ..core.context import Context
from ..core.records import Measure, Need, Outcome, Point, Status
from ..runtime import clock
from ..runtime.arrays import Array
from ..runtime.state import Stateful
from .outside import Outside
from .stepper import Stepper
from .stopping import next_test

FeasibilityRun = Callable[[Context, Constraints], Stepper]
"""Starts a method on the constraints alone. The `primal` and `dual` of its problem map points back."""

_FIRST_LOOK, _LOOK_SPACING = 60, 1.5
# From one look to the next, a run stalls if its error stays above this share, and drifts if it grows by this factor.
_STALLED, _DRIFTING = 0.8, 1.2
# For each iteration of the run, rays may take this many products, and the second run this many iterations.
_PRODUCTS, _ITERATIONS = 8, 4
# The products that may go into removing the errors of another library's ray.
_OUTSIDE_BUDGET = 1e4


class Search(Stateful):
    """Tries the drift of the iterates, and the iterates themselves, as rays. It only reads the run.

    A dual ray proves the problem infeasible. A primal ray proves it unbounded only together with a feasible point, and
    the iterates are no help there: far along the ray, rounding hides any violation. So a second run, on the constraints
    alone, then finds either that point or a dual ray.
    """

    unsaved = ("_start_run", "_is_cut_short", "_dual", "_primal", "_constraints", "_second", "_second_iterations")

    def __init__(
        self, context: Context, start_run: FeasibilityRun | None = None, is_cut_short: Callable[[], bool] = bool
    ) -> None:
        self.context, self._start_run, self._is_cut_short = context, start_run, is_cut_short
        self.dual_ray: Array | None = None
        self.primal_ray: Array | None = None
        self.feasible_point: Array | None = None
        self.work = self.seconds = 0.0
        self._next_look = _FIRST_LOOK if context.problem._needs_certificates else math.inf
        self._last = Measure(math.nan, math.inf, math.inf)
        self._anchor: Point | None = None
        # A resumed run repeats the second run, which gives the same iterates. Its work is counted once.
        self._second: Stepper | None = None
        self._second_iterations = self._second_looked = 0
        self._second_work = 0.0

    @cached_property
    def _dual(self) -> Rays:
        return Rays(self.context.problem._terms(), is_dual=True)

    @cached_property
    def _primal(self) -> Rays:
        return Rays(self.context.problem._terms(), is_dual=False)

    @cached_property
    def _constraints(self) -> Constraints:
        return Constraints(self.context.problem._terms())

    def look(self, point: Callable[[], Point], measure: Measure, iteration: int) -> None:
        """Search if it is time to, and the run stalls or drifts."""
        if iteration < self._next_look:
            return
        last, self._last = self._last, measure
        self._next_look = next_test(int(_LOOK_SPACING * iteration))
        if self.primal_ray is not None or measure.error > _STALLED * last.error or measure.size > _DRIFTING * last.size:
            self._search(point, iteration, _ITERATIONS * iteration)
        else:
            self._anchor = None

    def look_last(self, point: Callable[[], Point], iteration: int, max_iter: int) -> None:
        """Search at the end of a run that has diverged. The second run may take `max_iter` iterations."""
        if self.context.problem._needs_certificates:
            self._search(point, iteration, max_iter)

    def checked(self, outcome: Outcome, library: Outside, max_iter: int) -> Outcome:
        """Put the ray of another library to the same tests. A claim without a ray stays the word of that library."""
        if library.ray is None or outcome.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            return outcome
        start = Point(self.context.x0, self.context.y0)
        if outcome.status == Status.INFEASIBLE:
            self.dual_ray = self._ray(self._dual, [library.ray], start, _OUTSIDE_BUDGET)
        else:
            self.primal_ray = self._ray(self._primal, [library.ray], start, _OUTSIDE_BUDGET)
        if self.primal_ray is not None:
            self._decide_feasibility(max_iter, library.x)
        claim = library.outcome.message if library.outcome else ""
        if (proved := self.outcome()) is None:
            doubted = Outcome(Status.INACCURATE, f"{claim}, but has no proof that holds for the problem as given")
            return self.annotated(doubted)
        return Outcome(proved.status, f"{claim}; {proved.message}")

    def _search(self, point: Callable[[], Point], iteration: int, second_iterations: int) -> None:
        began = clock.now()
        if self.primal_ray is None and (self._dual.may_exist or self._primal.may_exist):
            anchor, now = self._anchor, Point(*(np.array(each) for each in point()[:2]))
            budget, self._anchor = (_PRODUCTS * max(iteration, _FIRST_LOOK) - self.work) / 2, now
            self.dual_ray = self._ray(self._dual, _directions(now, anchor, 1), now, budget)
            if self.dual_ray is None:
                self.primal_ray = self._ray(self._primal, _directions(now, anchor, 0), now, budget)
        if self.primal_ray is not None:
            self._decide_feasibility(second_iterations, self.context.problem.x0)
        self.seconds += clock.now() - began

    def _ray(self, rays: Rays, directions: list[Array], point: Point, budget: float) -> Array | None:
        before = rays.graph.work
        ray = rays.near(directions, point, budget)
        self.work += rays.graph.work - before
        return ray

    def _try_as_feasible(self, x: Array) -> None:
        before = self._constraints.graph.work
        self.feasible_point = self._constraints.point_near(x)
        self.work += self._constraints.graph.work - before

    def _decide_feasibility(self, iterations: int, guess: Array) -> None:
        """Take the second run up to this many iterations, unless it gives a feasible point or a dual ray sooner."""
        if self._start_run is None or not self._constraints.are_known():
            return
        if not self._second_looked:
            self._try_as_feasible(guess)
        while self.outcome() is None and self._second_looked < iterations:
            if (anchor := self._second_point(self._second_looked)) is None:
                return
            target = max(_FIRST_LOOK, int(_LOOK_SPACING * self._second_looked))
            if (now := self._second_point(target)) is None:
                return
            self._second_looked = target
            self._try_as_feasible(now.x)
            if self.feasible_point is None:
                self.dual_ray = self._ray(self._dual, _directions(now, anchor, 1), now, _PRODUCTS * target / 3)

    def _second_point(self, iteration: int) -> Point | None:
        """Return the point of the second run at this iteration, or None if it must end before."""
        assert self._start_run is not None
        second = self._second = self._second or self._start_run(self.context, self._constraints)
        while self._second_iterations < iteration:
            if self._is_cut_short() or second.method.outcome is not None:
                return None
            count = min(iteration, next_test(self._second_iterations)) - self._second_iterations
            self._second_iterations += second.advance(count, Need.NOTHING)
        self._second_work = max(self._second_work, second.context.matvecs)
        problem, (x, y, _, _) = second.context.problem, second.method.point()
        return Point(np.array(problem.primal(x)), np.array(problem.dual(y)))

    def matvecs(self) -> float:
        """Return the products that the search has taken."""
        return self.work + self._second_work

    def outcome(self) -> Outcome | None:
        if self.dual_ray is not None:
            return Outcome(Status.INFEASIBLE, "the constraints contradict each other, as `certificate` proves")
        if self.primal_ray is not None and self.feasible_point is not None:
            return Outcome(
                Status.UNBOUNDED, "x is feasible, and the objective improves without end along `certificate`"
            )
        return None

    def annotated(self, outcome: Outcome) -> Outcome:
        """Return the outcome of a run that ends without a proof, with a note if it has half of one."""
        if self.primal_ray is None:
            return outcome
        note = "`primal_ray` proves that there is no solution, but it is open whether any point is feasible"
        return Outcome(outcome.status, f"{outcome.message}; {note}")

    def extras(self) -> dict[str, Array]:
        """Return the rays in the shapes and units of a result's x and y, each scaled to a largest entry of 1."""
        problem, rays = self.context.problem, {}
        if self.primal_ray is not None:
            rays["primal_ray"] = mapped_ray(problem.primal, problem.x0, self.primal_ray)
        if self.dual_ray is not None:
            rays["dual_ray"] = mapped_ray(problem.dual, problem.y0, self.dual_ray)
        if self.outcome() is not None:
            rays["certificate"] = rays["primal_ray" if self.dual_ray is None else "dual_ray"]
        return rays


def _directions(now: Point, anchor: Point | None, side: int) -> list[Array]:
    """Return the drift since the anchor, and the point itself, of x for `side` 0 and of y for 1."""
    own = now[:2][side]
    return [own] if anchor is None else [own - anchor[:2][side], own]
