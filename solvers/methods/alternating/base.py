"""The iteration that `admm` and `preconditioned_admm` share."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.records import Point, Steps
from ...runtime.parameters import OpenFraction, Positive, Size
from .forms import two_block_form


@dataclass
class Alternating(Method):
    """x = a step on f(x) + h(x) + rho/2 |Kx - Bw + b + y/rho|²
    w = the minimiser of G(w) plus the same square
    y = y + rho (Kx - Bw + b)
    """

    takes_policy = False
    takes_smooth = True

    rho: Positive | None = None
    inner_tol: OpenFraction = 0.01
    inner_max_iter: Size = 200

    def start(self, context: Context) -> None:
        super().start(context)
        self.form = form = two_block_form(context, self.inner_tol, self.inner_max_iter)
        self.x, self.w = form.x0.copy(), form.w0.copy()
        self.Kx = form.K.apply(self.x) if self.x.any() else np.zeros_like(self.y)
        self.tau = math.nan  # unless `prepare` chooses a prox step in x
        self.penalty = self.prepare()
        self.ybar = self.y + self.penalty * form.residual(self.Kx, self.w)  # all that the step in x needs of w and y

    @abstractmethod
    def prepare(self) -> float:
        """Set up the step in x, and return rho."""

    @abstractmethod
    def primal_step(self) -> None:
        """Update x and Kx."""

    def step(self, steps: Steps) -> None:
        self.primal_step()
        y, ybar, s = self.y, self.ybar, 1 / self.penalty
        v = y * s
        v += self.Kx
        v += self.form.b
        np.negative(y, out=ybar)
        self.form.dual_step(v, s, self.w, y)
        ybar += y
        ybar += y

    def point(self) -> Point:
        return self.form.point(self.x, self.w, self.y, self.Kx, None)

    def columns(self) -> dict[str, float]:
        return {"tau": self.tau, "sigma": self.penalty}
