"""What the four auto-conditioned methods share: their keys, their modes and what they record."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.problem import Problem
from ...core.records import Outcome, Point, Status, Steps
from ...run.smoothed_gap import smoothed_gap
from ...runtime.arrays import inner, norm
from ...runtime.errors import Unsuitable
from ...runtime.parameters import OpenFraction, Positive, Range, Size
from ..alternating.forms import Form, two_block_form
from .epoch import Epoch
from .modes import GuessAndCheck, Mode, Restarts

LARGEST_BETA = 1 - math.sqrt(6) / 3
_ACCURACY_FOR_ZERO_TOL = 1e-6


@dataclass
class AutoConditioned(Method):
    takes_policy = False

    mode: Literal["restarted", "printed", "guess_and_check"] = "restarted"
    alpha: Annotated[float, Range(above=0, at_most=1)] = 0.5
    beta: Annotated[float, Range(above=0, at_most=LARGEST_BETA)] | None = None
    mu: Positive | None = None
    accuracy: Positive | None = None
    violation: Positive | None = None
    primal_radius: Positive | None = None
    dual_radius: Positive | None = None
    max_rounds: Size = 20
    tight_bound: bool = False

    def check(self, problem: Problem) -> None:
        if problem.h is not None and not self.takes_smooth:
            accelerated = self.name.replace("ac_", "ac_a")
            raise Unsuitable(f"{self.name} cannot handle the smooth term of {problem.name}; try {accelerated}")
        if self.mode == "guess_and_check" and not _states_only_constraints(problem):
            raise Unsuitable(f"guess and check is for linear constraints, which {problem.name} does not have")

    def form(self, context: Context) -> Form:
        return Form(context)

    def start(self, context: Context) -> None:
        self.context, self.outcome, self._before = context, None, None
        self._form, self._is_constrained = self.form(context), _states_only_constraints(context.problem)
        anchor = np.zeros_like(context.y0) if self.mode == "guess_and_check" else context.y0
        self.epoch = epoch = Epoch(self._form, anchor, self.alpha, self.beta or LARGEST_BETA)
        accuracy = self.accuracy or context.tol or _ACCURACY_FOR_ZERO_TOL
        self._mode = Mode()
        if self.mode == "restarted":
            # mu has the unit of Ax / y.
            x_per_y = 1 / context.primal_unit() if context.is_rescaled() and not self.mu else None
            epoch.begin(epoch.origin, self.mu or epoch.probe() * (x_per_y or epoch.probe()) or 1.0)
            self._mode = Restarts(epoch)
        elif self.mode == "printed":
            reach = context.problem.g.reach(anchor)
            radius = self.dual_radius or (reach if 0 < reach < math.inf else 1.0)
            epoch.begin(epoch.origin, self.mu or accuracy / (2 * radius * radius))
        else:
            self._mode = self._guess_and_check(accuracy)
            epoch.begin(epoch.origin, self._mode.mu)

    def _guess_and_check(self, accuracy: float) -> GuessAndCheck:
        radius = self._distance_to_solution()
        if radius == math.inf:
            raise Unsuitable(
                f"guess and check needs a bounded x, which {self.context.problem.name} does not have; "
                "set solver.primal_radius to a bound on the distance from the start to a solution"
            )
        violation, guess, tightens = self.violation or accuracy, self.dual_radius or 1.0, self.accuracy is None
        return GuessAndCheck(accuracy, violation, guess, radius, self.max_rounds, self.tight_bound, tightens)

    def _distance_to_solution(self) -> float:
        """Return an upper bound on the distance from the start of this epoch to a solution."""
        form, x = self._form, self.epoch.origin.x
        return min(form.f.reach(x), (self.primal_radius or math.inf) + norm(x - form.x0))

    def step(self, steps: Steps) -> None:
        epoch = self.epoch
        self._mode.before_step(epoch)
        if epoch.step():
            self.outcome = self._mode.after_step(epoch)
        else:
            advice = "check that the data are well scaled, and that the gradient is finite and Lipschitz"
            self.outcome = Outcome(Status.DIVERGED, f"the line search found no first step: {advice}")

    def point(self) -> Point:
        x, w, y, Kx, KTy = self.epoch.average()
        # In single precision, the average of the products strays visibly from the product of the average.
        return self._form.point(x, w, y, Kx, KTy) if self.epoch.is_double else self._form.point(x, w, y, None, None)

    def columns(self) -> dict[str, float]:
        epoch = self.epoch
        columns = {"tau": epoch.used_eta, "sigma": 1 / epoch.used_s, "mu": epoch.rule.mu}
        if epoch.rule.count:
            columns["local_norm"] = epoch.local_norm
            if epoch.sample is not None:
                columns["local_smoothness"] = epoch.sample.smoothness
            columns |= {name: bound for name, bound in self._bounds().items() if bound < math.inf}
        return columns

    def _bounds(self) -> dict[str, float]:
        """Return the bounds of Corollary 2.4 and Proposition 2.5, whose last term the line search removes."""
        problem, rule, origin = self.context.problem, self.epoch.rule, self.epoch.origin
        C = rule.factor(self.tight_bound)
        DX, DY = self._form.f.reach(origin.x), problem.g.reach(origin.y)
        bounds = {"bound_factor": C, "bound": C * (1 / rule.beta + 5 / 8) * DX * DX + rule.mu * DY * DY / 2}
        if bounds["bound"] < math.inf and problem.h is None and problem.f.has_conjugate and problem.g.has_conjugate:
            # With both domains bounded nothing can be violated, so the error is the gap over some size.
            gap = smoothed_gap(problem, self.point(), 0, 0)
            bounds["error_bound"] = bounds["bound"] * self.measure().error / gap if gap else math.inf
        if self._is_constrained:
            distance = self._distance_to_solution()
            bounds["excess_bound"] = C * distance * distance / rule.beta + rule.mu * inner(origin.y, origin.y) / 2
        return bounds

    def extras(self) -> dict[str, Any]:
        extras = {"epochs": self._mode.epochs, "halvings": self.epoch.halvings}
        return extras if self._form.h is None else extras | {"gradients": self.epoch.gradients}


@dataclass
class AutoConditionedADMM(AutoConditioned):
    inner_tol: OpenFraction = 0.01
    inner_max_iter: Size = 200

    def form(self, context: Context) -> Form:
        return two_block_form(context, self.inner_tol, self.inner_max_iter)


def _states_only_constraints(problem: Problem) -> bool:
    """Tell whether g is the support function of a box, so that it bounds Ax and the objective is f + h."""
    blocks = [block.as_separable() for block, _ in problem.g.as_blocks(problem.A.shape[0])]
    return all(
        g and not any(map(np.any, (g.quadratic, g.centre, np.isfinite(g.lower), np.isfinite(g.upper)))) for g in blocks
    )
