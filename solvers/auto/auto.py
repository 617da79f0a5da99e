import math
from dataclasses import dataclass, field
from typing import Any

from ..context import Context
from ..method import Method
from ..parameters import Size
from ..problems.matching.plan import PlanProblem
from ..records import Measure, Move, Need, Outcome, Point, Status, Steps
from ..state import Arrays
from ..stepper import Stepper
from .choices import choices
from .coarse import coarser, extended, is_crowded
from .crossover import FIRST_TRY, Finish, can_finish, try_to_finish

_COARSE_ITERATIONS = 6400


@dataclass
class Auto(Method):
    """Picks a method and a policy from the problem's structure, and falls back to a sturdier one if they stall.

    A choice without a guarantee is reviewed after `patience` iterations (by default ten for each row of A, from 2,000
    to 20,000), and again whenever its run has doubled. If `error` has not halved since the last review, the next
    choice goes on from the current point. The result's `choice` tells what ran.

    An assignment or a transport plan is finished exactly, as soon as the multipliers leave few entries open. With
    `presolve`, a linear program begins on the smaller one that HiGHS leaves of it.
    """

    name = "auto"
    revision = 2
    takes_policy = False
    takes_smooth = True
    offers = Need.ALL
    unsaved = ("_choices", "finish")

    patience: Size | None = None
    presolve: bool = field(default=False, kw_only=True)

    def rescales(self) -> bool:
        return True

    def start(self, context: Context) -> None:
        self.context, self.outcome = context, None
        self._choices = choices(context.problem, self.presolve)
        self.iterations = 0
        self.history: list[str] = []
        self._start_from_coarser_plan()
        self.finish: Finish | None = None
        self.finish_at = FIRST_TRY if can_finish(context.problem) else math.inf
        self._begin(0)

    def _start_from_coarser_plan(self) -> None:
        context, problem = self.context, self.context.problem
        if not (isinstance(problem, PlanProblem) and problem.starts_from_minima and is_crowded(problem)):
            return
        small, rows = coarser(problem)
        inner, method = Context(small._rescaled(), use_kernels=context.use_kernels), Auto()
        method.start(inner)
        method.advance(Steps(math.nan, math.nan), _COARSE_ITERATIONS, Need.NOTHING)
        context.y0 = extended(problem, rows, small.dual(method.point().y))
        context.matvecs += 2 + inner.matvecs * small.minimised.size / problem.minimised.size
        self.history.append("a coarser plan")

    def _begin(self, stage: int) -> None:
        choice = self._choices[stage]
        self.stage, self.began = stage, self.iterations
        self.stepper = Stepper(self.context, choice.method, choice.policy)
        self.offers = self.stepper.method.offers  # type: ignore[misc]
        self.history.append(f"{choice} from iteration {self.iterations}" if stage else str(choice))
        self.reviewed_error = math.inf
        patience = self.patience or choice.patience or min(max(10 * self.context.A.shape[0], 2_000), 20_000)
        # The first review only takes the error that the second must halve.
        self.review_at = self.iterations + (patience + 1) // 2 if stage + 1 < len(self._choices) else math.inf
        if choice.most_iterations < math.inf:
            self.review_at, self.reviewed_error = self.iterations + choice.most_iterations, -1.0

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        if tree["stage"] != self.stage:
            self._begin(tree["stage"])
        super().load(tree, arrays)

    def step(self, steps: Steps) -> None:
        self.advance(steps, 1, Need.NOTHING)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        first = self.iterations
        while self.iterations < first + count and self.outcome is None:
            if self.iterations == self.review_at:
                self._review()
            until = int(min(first + count, self.review_at, self.finish_at))
            self.iterations += self.stepper.advance(until - self.iterations, needs)
            self.outcome = self.stepper.method.outcome
            if self.iterations == self.finish_at:
                self._try_to_finish()
        return self.iterations - first

    def _try_to_finish(self) -> None:
        self.finish_at *= 4
        self.finish = try_to_finish(self.context, self.stepper.method, self.iterations)
        if self.finish is not None:
            self.history.append(f"an exact finish on {self.finish.plan.open_entries} open entries")
            self.outcome = Outcome(Status.CONVERGED, "the exact finish is optimal, and error is what rounding leaves")

    def _review(self) -> None:
        error = self.measure().error
        self.context.matvecs += 2
        if error <= self.reviewed_error / 2:
            self.reviewed_error, self.review_at = error, 2 * self.iterations - self.began
            return
        x, y, _, _ = self.point()
        self.context.x0, self.context.y0 = x.copy(), y.copy()
        self._begin(self.stage + 1)

    def move(self, needs: Need) -> Move:
        return self.stepper.move(needs) if self.finish is None else Move(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def point(self) -> Point:
        return (self.finish or self.stepper.method).point()

    def measure(self) -> Measure:
        return self.stepper.method.measure() if self.finish is None else self.finish.measure

    def columns(self) -> dict[str, float]:
        return self.stepper.columns()

    def extras(self) -> dict[str, Any]:
        finish = {} if self.finish is None else {"open_entries": self.finish.plan.open_entries}
        return {**self.stepper.method.extras(), **finish, "choice": ", then ".join(self.history)}
