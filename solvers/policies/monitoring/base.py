"""The base of `monitor` and `balance_monitor`, which chooses how the rate of convergence is estimated."""

import math
from dataclasses import dataclass
from typing import Annotated

from ...core.context import Context
from ...core.method import Method
from ...core.policy import RatioPolicy
from ...core.problem import Problem
from ...core.records import Move, Need, Steps
from ...run.smoothed_gap import smoothed_gap
from ...runtime.errors import Unsuitable
from ...runtime.parameters import NonNegative, OpenFraction, Range
from .rate import RateEstimator, RateSearch
from .trials import Model, Trials

Factor = Annotated[float, Range(above=1)]


@dataclass
class Monitoring(RatioPolicy):
    """Estimate the rate of a coordinate method from a gap, and that of any other from the lengths of its moves."""

    factor: Factor | None = None
    shrink: OpenFraction | None = None
    model: Model = "iid"
    beta: NonNegative | None = None

    def check(self, problem: Problem, method: Method) -> None:
        if not method.steps_on_whole_operator and self.beta == 0 and not _has_finite_gap(problem):
            raise Unsuitable(f"{self.name} with beta = 0 needs a finite duality gap, which {problem.name} may lack")

    def begin_watch(self, context: Context) -> None:
        self.context = context
        self._watch: RateSearch | Trials
        if not context.method.steps_on_whole_operator:
            factor = self.factor or 2.0
            self._watch = Trials(factor, self.shrink or 0.4, self.model, self.gap(), candidate=factor)
            self.needs &= ~Need.NORMS
        else:
            self._watch = RateSearch(self.factor or 1.5, self.shrink or 0.6)

    def gap(self) -> float:
        problem = self.context.problem
        beta = self.beta if self.beta is not None else 0.0 if _has_finite_gap(problem) else 1.0
        return smoothed_gap(problem, self.context.point(), beta, beta)

    def length(self, steps: Steps, move: Move) -> float:
        # Rounding, or steps beyond the bound, can make the energy negative.
        return math.sqrt(max(self.context.method.energy(steps, move), 0.0))

    def monitored(self, steps: Steps, move: Move) -> Steps:
        search = self._watch
        factor = search.trade(self.gap() if isinstance(search, Trials) else self.length(steps, move))
        if move.restarted and isinstance(search, RateSearch):
            search.estimator = RateEstimator()  # the next move does not continue the earlier ones
        return steps if factor is None else steps.traded(factor)

    def columns(self) -> dict[str, float]:
        return {"rate": self._watch.rate}


def _has_finite_gap(problem: Problem) -> bool:
    """Tell whether f and g are each strongly convex or have a bounded domain."""
    halves = ((problem.f, problem.x0), (problem.g, problem.y0))
    return all(each.has_conjugate and (each.strong_convexity > 0 or each.reach(x) < math.inf) for each, x in halves)
