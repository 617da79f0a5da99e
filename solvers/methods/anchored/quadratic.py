"""Halpern's iteration for a problem with a quadratic smooth term, which needs only products with its matrix."""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.records import Point, Steps
from ...functions import Smooth
from ...runtime.arrays import inner, norm, within
from ..restarts import Restarts
from .metric import Metric

_SAFETY = 1.002
_GAIN, _LARGEST_CHANGE, _RANGE = 0.5, 10.0, 1e10


@dataclass
class QuadraticHalpern(Method):
    """What `halpern` runs where h is x'Px / 2 (after Chen, Sun, Yuan, Zhang and Zhao 2025).

    A second dual variable p stands for x in the quadratic, so P limits tau only through its own dual step s:

        x+ = prox_f(x - tau (Pp + A'y))        with 1 / tau = sigma |A|² + s |P|
        p+ = (p + s (2x+ - x)) / (1 + s)
        y+ = prox_g(y + sigma A (2x+ - x))

    The step is reflected and anchored as in `Halpern`. Restarts fit sigma and s to how far y and p have moved beside x.
    """

    name = "halpern"
    takes_policy = False
    takes_smooth = True
    unsaved = ("_moduli",)

    ratio: float | None = None
    relative_ratio: float = 1.0

    def start(self, context: Context) -> None:
        super().start(context)
        self._moduli = abs(self._h().as_quadratic_form())
        self.metric = Metric(context) if context.problem._is_preconditioned_program else None
        self.squared_norm = 1.0 if self.metric else context.squared_norm()
        self.weight = self.first_weight = (self.squared_norm * context.ratio(self.ratio, self.relative_ratio)) ** -0.5
        self.s, self.restarts = 1.0, Restarts()
        self.w = self.anchor = self.T = np.concatenate([context.x0, context.x0, context.y0])
        self._set_steps()

    def _set_steps(self) -> None:
        """With a metric each coordinate has its own step. By Schur's test, |P| d / d bounds P for any positive d."""
        sizes, (columns, rows) = (np.exp(self.metric.logs[0]), self.metric.factors) if self.metric else (None, (1, 1))
        self.bound = self._moduli.sum(axis=1).max() if sizes is None else self._moduli @ sizes / sizes
        self.tau = 1 / (_SAFETY * (self.weight * self.squared_norm / columns + self.s * self.bound))
        self.sigma = self.weight * rows

    def _h(self) -> Smooth:
        return cast(Smooth, self.context.problem.h)

    def _parts(self, w: Any) -> tuple[Any, Any, Any]:
        n = self.x.size
        return w[:n], w[n : 2 * n], w[2 * n :]

    def step(self, steps: Steps) -> None:
        problem, A, tau, sigma, s = self.context.problem, self.context.A, self.tau, self.sigma, self.s
        self.T = np.empty_like(self.w)
        (x, p, y), (new_x, new_p, new_y) = self._parts(self.w), self._parts(self.T)
        problem.f.prox_into(x - tau * (self._h().gradient(p) + A.adjoint(y)), tau, new_x)
        reflected = 2 * new_x - x
        np.divide(p + s * reflected, 1 + s, out=new_p)
        problem.g.prox_into(y + sigma * A.apply(reflected), sigma, new_y)
        move = self.T - self.w
        self.w = self.anchor + self.restarts.step() * (self.T + move - self.anchor)
        if self.restarts.wants_residual():
            dx, dp, dy = self._parts(move)
            square = inner(dx, dx / tau) + inner(dy, dy / sigma - 2 * A.apply(dx))
            if self.restarts.is_due(math.sqrt(abs(square + inner(self._h().gradient(dp), dp / s - 2 * dx)))):
                self._adapt()
                self.w = self.anchor = self.T

    def _adapt(self) -> None:
        dx, dp, dy = self._parts(self.T - self.anchor)
        if not 0 < norm(dx) < math.inf:
            return
        primal, dual = norm(dx), norm(dy)
        if self.metric is not None:
            primal, dual = self.metric.lengths(distances := [np.abs(dx), np.abs(dy)])
            if dual:
                self.metric.follow(distances)
                new = self.metric.lengths(distances)
                self.weight *= (new[1] / dual) * (primal / new[0])
                primal, dual = new
        change = within((dual / primal / math.sqrt(self.squared_norm) / self.weight) ** _GAIN, _LARGEST_CHANGE)
        self.weight = self.first_weight * within(self.weight * change / self.first_weight, _RANGE)
        if bound := inner(dx, self.bound * dx):
            s = math.sqrt(abs(inner(dp, self._h().gradient(dp))) / bound)
            self.s = within(self.s * within((s / self.s) ** _GAIN, _LARGEST_CHANGE), _RANGE)
        self._set_steps()

    def point(self) -> Point:
        x, _, y = self._parts(self.T)
        return Point(x, y)

    def columns(self) -> dict[str, float]:
        return {"tau": 1 / (self.weight * self.squared_norm), "sigma": self.weight}

    def extras(self) -> dict[str, Any]:
        return {"restarts": self.restarts.count}
