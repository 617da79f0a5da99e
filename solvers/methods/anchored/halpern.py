"""Halpern PDHG. The fused kernels subclass it, and replace its passes over the vectors but not its restarts."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.problem import Problem
from ...core.records import Move, Need, Point, Steps
from ...functions import Separable
from ...problems.programs.lp import LP
from ...reductions.presolve import Presolve
from ...runtime.arrays import Array, inner, norm, within
from ...runtime.compiled import switch
from ...runtime.errors import ParameterError
from ...runtime.parameters import Positive
from ...runtime.vectors.updates import moved, reflect_and_anchor
from ..moves import largest_entry, side_sums
from .metric import Metric
from .presolved import PresolvedStage
from .quadratic import QuadraticHalpern

# The rows of `primal` and `dual`; only `dual` has the last.
CURRENT, ANCHOR, HAT, REFLECTED, SCRATCH, PRODUCT = range(6)

_SAFETY = 0.998
_POWER_STEPS, _NEARLY_ONE = 30, 0.93
# The residual is checked after this many iterations, or this share of those since the last restart.
_CHECK_SPACING, _CHECK_SHARE = 20, 0.1
# Restart when the residual, relative to its first value, is below `_SUFFICIENT`, or below `_NECESSARY` and rising, or
# above `_EXCESSIVE`, which only rounding causes; or when `_LONGEST_SHARE` of all iterations have had no restart.
_SUFFICIENT, _NECESSARY, _EXCESSIVE, _LONGEST_SHARE = 0.1, 0.5, 1.5, 0.2
_WEIGHT_GAIN, _LARGEST_CHANGE, _WEIGHT_RANGE = 0.7, 20.0, 1e12
# A drifting x or y gets longer steps and so drifts faster. To end that, all weights of a run lie within this factor.
_WEIGHT_SPAN = 1e14
# A distance below this many roundings of the point, and ten more for each iteration, says nothing about the weight.
_NOISE = 1e3


class _WithoutOwnSteps:
    """`takes_policy`, which is false for the class and depends on `own_steps` for an object."""

    def __get__(self, method: "Halpern | None", owner: type) -> bool:
        return method is not None and not method.own_steps


@dataclass
class Halpern(Method):
    """Restarted, reflected Halpern PDHG with primal weights (after Lu and Yang 2024, and cuPDLPx).

    With zhat the PDHG step from z = (x, y), z0 the point of the last restart and k the iterations since then,

        z+ = z0 + (k + 1)/(k + 2) (2 zhat - z - z0)

    It reports zhat, and restarts from it when the step has shrunk enough.

    Parameters
    ----------
    ratio, relative_ratio
        The first tau/sigma, and a factor on it. Restarts move it towards (distance of x / distance of y)².
    rescale
        Equilibrate the problem first, unless the run's own `rescale` says otherwise.
    adapt_scaling
        At restarts, give each row and column of an equilibrated linear program a step of its own.
    presolve
        Begin a linear program on the smaller one that the presolve of HiGHS leaves.
    own_steps
        False leaves tau and sigma to a policy. The restarts stay, but change neither the steps nor the scaling.
    """

    name = "halpern"
    revision = 3
    takes_policy = _WithoutOwnSteps()  # type: ignore[assignment]
    offers = Need.ALL

    ratio: Positive | None = None
    rescale: bool = True
    relative_ratio: Positive = field(default=1.0, kw_only=True)
    adapt_scaling: bool = field(default=True, kw_only=True)
    presolve: bool = field(default=False, kw_only=True)
    own_steps: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.own_steps and (self.ratio is not None or self.relative_ratio != 1):
            raise ParameterError("own_steps", "is false, so give ratio and relative_ratio to the policy")
        if not self.own_steps and self.presolve:
            raise ParameterError("own_steps", "must be true with presolve, whose smaller program takes no policy")

    def check(self, problem: Problem) -> None:
        if problem.h is None or problem.h.as_quadratic_form() is None or self.takes_policy:
            super().check(problem)

    def _variant_for(self, problem: Problem) -> Method:
        return self if problem.h is None else QuadraticHalpern(self.ratio, self.relative_ratio)

    def rescales(self) -> bool:
        return self.rescale

    def start(self, context: Context) -> None:
        self.context, self.outcome = context, None
        self.primal, self.dual = self._rows(context.x0, 5), self._rows(context.y0, 6)
        is_program = context.problem._is_preconditioned_program
        self.metric = Metric(context) if is_program and self.adapt_scaling and self.own_steps else None
        # From the first restart on, |A| <= 1 in the metric. A sharper bound until then would not repay its products.
        self.eta = _SAFETY if self.metric or not self.own_steps else _SAFETY / math.sqrt(_squared_norm(context))
        self.weight = self.first_weight = context.ratio(self.ratio, self.relative_ratio) ** -0.5
        self.weight_range = self.weight, self.weight
        self.tau, self.sigma = self.eta / self.weight, self.eta * self.weight  # the steps of the last iteration
        self.iterations = self.age = self.restarts = self.stage_end = 0
        self.next_check = 1  # like `age`, it counts from the last restart
        self.first_residual = self.last_residual = math.inf
        self.stage: PresolvedStage | None = None
        self.presolved: dict[str, Any] = {}
        if self.presolve and isinstance(context.problem, LP):
            self._presolve(context.problem)

    def _rows(self, start: Array, count: int) -> Array:
        return np.tile(start, (count, 1))

    def _presolve(self, problem: LP) -> None:
        self.context.reduce(reduction := Presolve(LP))
        self.presolved = {"presolve": reduction.verdict, "presolved_iterations": 0}
        if reduction.smaller is not None:
            method = Halpern(self.ratio, relative_ratio=self.relative_ratio, adapt_scaling=self.adapt_scaling)
            stage = PresolvedStage(self.context, problem, reduction, reduction.smaller, method)
            self.stage = None if stage.is_over else stage
        elif reduction.is_solved:
            with suppress(ArithmeticError):
                self.primal[:], self.dual[:] = reduction.invert(Point(np.empty(0), np.empty(0)))[:2]

    def _advance_stage(self, stage: PresolvedStage, count: int) -> int:
        done = 0
        while done < count and not stage.is_over:
            done += stage.advance(count - done)
        self.primal[:SCRATCH], self.dual[:SCRATCH] = stage.point
        self.iterations = self.stage_end = self.presolved["presolved_iterations"] = stage.iterations
        self.stage = None if stage.is_over else stage
        return done

    def step(self, steps: Steps) -> None:
        self.advance(steps, 1, Need.NOTHING)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        done = 0 if self.stage is None else self._advance_stage(self.stage, count)
        while done < count:
            stretch = min(count - done, self.next_check - self.age)
            own = self.eta / self.weight, self.eta * self.weight
            self.tau, self.sigma = own if self.own_steps else (float(steps.tau), float(steps.sigma))
            if self.metric is None:
                self._iterate(stretch)
            else:
                self._iterate_in_metric(stretch)
            done += stretch
            self.age += stretch
            self.iterations += stretch
            if self.age == self.next_check:
                self._consider_restart()
        return done

    def _iterate(self, count: int) -> None:
        f, g, A = self.context.problem.f, self.context.problem.g, self.context.A
        x, x0, x_hat, x_reflected, u = self.primal
        y, y0, y_hat, y_reflected, v, _ = self.dual
        for k in range(self.age, self.age + count):
            # The reflections are not needed until they are written again, so they hold the products.
            f.prox_into(moved(u, x, -self.tau, A.adjoint(y, x_reflected)), self.tau, x_hat)
            reflect_and_anchor(x, x0, x_hat, x_reflected, (k + 1) / (k + 2))
            g.prox_into(moved(v, y, self.sigma, A.apply(x_reflected, y_reflected)), self.sigma, y_hat)
            reflect_and_anchor(y, y0, y_hat, y_reflected, (k + 1) / (k + 2))

    def _iterate_in_metric(self, count: int) -> None:
        """Do `_iterate` on a linear or quadratic program, with a step for each coordinate."""
        f, g, A = cast(Separable, self.context.problem.f), cast(Separable, self.context.problem.g), self.context.A
        tau, sigma = (step * factors for step, factors in zip((self.tau, self.sigma), self._factors(), strict=True))
        shift, divisor, least, greatest = tau * f.linear, 1 + tau * f.quadratic, sigma * g.left, sigma * g.right
        x, x0, x_hat, x_reflected, u = self.primal
        y, y0, y_hat, y_reflected, v, _ = self.dual
        for k in range(self.age, self.age + count):
            np.minimum(np.maximum((x - tau * A.adjoint(y, u) - shift) / divisor, f.lower), f.upper, out=x_hat)
            reflect_and_anchor(x, x0, x_hat, x_reflected, (k + 1) / (k + 2))
            ascent = y + sigma * A.apply(x_reflected, v)
            np.subtract(ascent, np.minimum(np.maximum(ascent, least), greatest), out=y_hat)
            reflect_and_anchor(y, y0, y_hat, y_reflected, (k + 1) / (k + 2))

    def _factors(self) -> list[Any]:
        """Return the factors on tau for each column, and on sigma for each row."""
        return [1.0, 1.0] if self.metric is None else self.metric.factors

    def _norms(self) -> tuple[float, float, float]:
        """Return |dx|² and |dy|² in the metric, and <dy, A dx>, of the last PDHG step. This costs one product."""
        dx, dy = _difference(self.primal, REFLECTED), _difference(self.dual, REFLECTED)
        u, v = (dx, dy) if self.metric is None else map(np.divide, (dx, dy), self.metric.factors)
        return inner(dx, u), inner(dy, v), inner(dy, self.context.A.apply(dx, self.dual[PRODUCT]))

    def _consider_restart(self) -> None:
        dx2, dy2, dy_Adx = self._norms()
        residual = math.sqrt(abs(dx2 / self.tau - 2 * dy_Adx + dy2 / self.sigma))
        self.next_check = self.age + max(_CHECK_SPACING, int(_CHECK_SHARE * self.age))
        if self.age == 1:
            self.first_residual, self.last_residual = residual, math.inf
            return
        first, risen = self.first_residual, residual > self.last_residual
        self.last_residual = residual
        fallen = residual <= (_NECESSARY if risen else _SUFFICIENT) * first
        is_overdue = self.age >= _LONGEST_SHARE * (self.iterations - self.stage_end)
        if fallen or is_overdue or residual > _EXCESSIVE * first:
            if self.own_steps:
                self._update_weight()
            for side in (self.primal, self.dual):
                side[CURRENT] = side[ANCHOR] = side[HAT]
            self.age, self.next_check, self.restarts = 0, 1, self.restarts + 1

    def _update_weight(self) -> None:
        noise = (_NOISE + 10 * self.age) * float(np.finfo(self.primal.dtype).eps)
        sides = self.primal, self.dual
        if self.metric is None:
            primal, dual = (norm(_difference(side, ANCHOR)) + noise * norm(side[HAT]) for side in sides)
        else:
            distances = [np.abs(_difference(side, ANCHOR)) + noise * np.abs(side[HAT]) for side in sides]
            primal, dual = self._update_metric(self.metric, distances)
        if primal > 0 or dual > 0:
            # If one of x and y has not left 0, it waits for the other, which therefore needs longer steps.
            wanted = dual / primal if primal else math.inf
            change = float(within((wanted / self.weight) ** _WEIGHT_GAIN, _LARGEST_CHANGE))
            self.weight = self.first_weight * float(within(self.weight * change / self.first_weight, _WEIGHT_RANGE))
            least, greatest = self.weight_range
            self.weight = min(max(self.weight, greatest / _WEIGHT_SPAN), least * _WEIGHT_SPAN)
            self.weight_range = min(least, self.weight), max(greatest, self.weight)

    def _update_metric(self, metric: Metric, distances: list[Array]) -> list[float]:
        """Fit the metric to the distances, convert the weight to it, and return the distances' lengths in it."""
        old = metric.lengths(distances)
        if not all(0 < length < math.inf for length in old):
            return old
        metric.follow(distances)
        new = metric.lengths(distances)
        self.weight *= (new[1] / old[1]) * (old[0] / new[0])
        return new

    def move(self, needs: Need) -> Move:
        """Return the scalars of the PDHG step from z to zhat. Its products count only if a policy asks."""
        A, move = self.context.problem.A, Move()
        if self.presolved.get("presolved_iterations") == self.iterations:  # the whole program has had no step yet
            return move
        dx, dy = _difference(self.primal, REFLECTED), _difference(self.dual, REFLECTED)
        Adx = A.apply(dx, self.dual[PRODUCT])
        if switch.is_on and self.metric is None and needs == Need.RESIDUALS:  # a row of the trace, in two passes
            x, y = self.primal, self.dual
            move.primal_residual, move.dx2, _, _ = side_sums(x[REFLECTED], x[HAT], A.adjoint(dy, dx), self.tau)
            move.dual_residual, move.dy2, move.dy_Adx, move.Adx2 = side_sums(y[REFLECTED], y[HAT], Adx, self.sigma)
            return move
        move.dx2, move.dy2, move.dy_Adx, move.Adx2 = inner(dx, dx), inner(dy, dy), inner(dy, Adx), inner(Adx, Adx)
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = largest_entry(dx), largest_entry(dy)
        if Need.RESIDUALS in needs:
            t, s = self._factors()
            move.primal_residual = float(np.abs(A.adjoint(dy) - dx / (self.tau * t)).sum())
            move.dual_residual = float(np.abs(Adx - dy / (self.sigma * s)).sum())
        return move

    def _move_for_policy(self, needs: Need) -> Move:
        move = self.move(needs) if needs else Move()
        self.context.matvecs += bool(needs) + (Need.RESIDUALS in needs)
        move.restarted = self.age == 0
        return move

    def point(self) -> Point:
        return Point(self.primal[HAT], self.dual[HAT])

    def columns(self) -> dict[str, float]:
        if self.stage is not None:
            return self.stage.stepper.method.columns()
        return {"tau": self.tau, "sigma": self.sigma} if self.own_steps else {}

    def extras(self) -> dict[str, Any]:
        return {"restarts": self.restarts} | self.presolved


def _squared_norm(context: Context) -> float:
    """Return a bound on |A|². Preconditioning gives the bound 1, which we use if power steps show it to be tight."""
    if isinstance(context.problem, LP) and context.problem.is_preconditioned:
        v, image = np.random.default_rng(0).standard_normal(context.x0.size), np.empty_like(context.y0)
        for _ in range(_POWER_STEPS):
            v /= norm(v) or 1.0
            if norm(context.A.adjoint(context.A.apply(v, image), v)) > _NEARLY_ONE:
                return 1.0
    return context.squared_norm()


def _difference(side: Array, row: int) -> Array:
    """Return side[row] - side[HAT], in the scratch row. For `REFLECTED` this is the last PDHG step."""
    return np.subtract(side[row], side[HAT], out=side[SCRATCH])
