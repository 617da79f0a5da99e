"""The default solver, which runs the choices of `choices.py` one after another."""

import math
from dataclasses import dataclass, field
from typing import Any, cast

from ..core.context import Context
from ..core.method import Method
from ..core.records import Measure, Move, Need, Outcome, Point, Status, Steps
from ..problems.matching.plan import PlanProblem
from ..problems.matching.transport import Transport
from ..reductions.coarsening import Coarsening
from ..run.stepper import Stepper
from ..runtime.parameters import Size
from ..runtime.state import Arrays
from .choices import choices
from .crossover import FIRST_TRY, Finish, can_finish, try_to_finish

_COARSE_ITERATIONS = 6400
# The next choice goes on from a point whose error is below this.
_GOOD_ERROR = 1e-2


@dataclass
class Auto(Method):
    """Picks a method and a policy from the problem's structure, and falls back to a sturdier one if they stall.

    A choice without a guarantee is reviewed after `patience` iterations, and again whenever its run has doubled. If
    `error` has not halved since the last review, the next choice takes over. Where A is small enough to factorise, a
    later choice works on exactly whitened columns. The result's `choice` tells what ran. A run that ends at a limit
    returns the best point that it saw.

    An assignment or a transport plan is finished exactly, as soon as the multipliers leave few entries open.

    Parameters
    ----------
    patience
        The iterations before the first review; by default ten for each row of A, from 2,000 to 20,000.
    presolve
        Whether a linear program begins on the smaller one that HiGHS leaves of it.
    """

    name = "auto"
    revision = 4
    takes_policy = False
    takes_smooth = True
    offers = Need.ALL
    unsaved = ("_choices", "finish")

    patience: Size | None = None
    presolve: bool = field(default=False, kw_only=True)

    def rescales(self) -> bool:
        return True

    def _returns_best_point(self) -> bool:
        # The iterates of a plan are bounded, and a copy of them may take gigabytes.
        return not isinstance(self.context.problem, PlanProblem)

    def start(self, context: Context) -> None:
        self.context, self.outcome = context, None
        self._choices = choices(context.problem, self.presolve)
        self.starts = [choice.latest_start for choice in self._choices]
        self.iterations = 0
        self.history: list[str] = []
        self._start_from_coarser_plan()
        self.finish: Finish | None = None
        self.finish_at = FIRST_TRY if can_finish(context.problem) else math.inf
        self._begin(0)

    def _start_from_coarser_plan(self) -> None:
        context, problem, coarsening = self.context, self.context.problem, Coarsening(Transport)
        if not (isinstance(problem, PlanProblem) and coarsening.accepts(problem)):
            return
        small = cast(Transport, context.reduce(coarsening))
        inner, method = Context(small._rescaled(), use_kernels=context.use_kernels), Auto()
        method.start(inner)
        method.advance(Steps(math.nan, math.nan), _COARSE_ITERATIONS, Need.NOTHING)
        context.y0 = coarsening.invert(method.point()).y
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

    def _next_handover(self) -> tuple[float, int]:
        """Return the iteration at which a later choice takes over in any case, and its number."""
        return min(
            ((self.starts[each], each) for each in range(self.stage + 1, len(self.starts))), default=(math.inf, 0)
        )

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        if tree["stage"] != self.stage:
            self._begin(tree["stage"])
        super().load(tree, arrays)

    def step(self, steps: Steps) -> None:
        self.advance(steps, 1, Need.NOTHING)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        first = self.iterations
        while self.iterations < first + count and self.outcome is None:
            while (handover := self._next_handover())[0] <= self.iterations:
                if self._start_of(handover[1]) <= self.iterations:
                    self._hand_over(handover[1])
            if self.iterations == self.review_at:
                self._review()
            until = int(min(first + count, self.review_at, self.finish_at, self._next_handover()[0]))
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
        else:
            is_dropped = self._choices[self.stage + 1].postponed and self._start_of(self.stage + 1) == math.inf
            self._hand_over(self.stage + (2 if is_dropped else 1))

    def _start_of(self, stage: int) -> float:
        """Return the iteration at which a choice wants to take over, as it sees that now."""
        if postponed := self._choices[stage].postponed:
            self.starts[stage] = postponed(self.iterations)
        return self.starts[stage]

    def _hand_over(self, stage: int) -> None:
        """Go on from the current point only if it has become good. A poor one may have drifted far out."""
        context, (x, y, _, _) = self.context, self.point()
        is_good = self.measure().error < _GOOD_ERROR
        context.matvecs += 2
        context.x0, context.y0 = (x.copy(), y.copy()) if is_good else (context.problem.x0, context.problem.y0)
        self._begin(stage)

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
