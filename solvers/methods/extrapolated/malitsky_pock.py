"""The line search of Malitsky and Pock."""

import math
from dataclasses import dataclass, field
from typing import Any

from ...core.context import Context
from ...core.records import Steps
from ...runtime.parameters import OpenFraction, Positive
from ...runtime.vectors.updates import extrapolated, moved
from ..alternating.forms import Form
from ..line_search import Limits
from .base import Extrapolated


@dataclass
class MalitskyPock(Extrapolated):
    """PDHG with a line search on the dual step, which needs no |A| (Malitsky and Pock 2018).

    Parameters
    ----------
    ratio, relative_ratio
        tau/sigma, by default the problem's hint, and a factor on it.
    shrink, safety
        Each iteration tries a longer step, and multiplies it by `shrink` until sqrt(tau sigma) |A'dy| <= safety |dy|.
    """

    name = "malitsky_pock"
    takes_policy = False

    ratio: Positive | None = None
    shrink: OpenFraction = 0.7
    safety: OpenFraction = 0.99
    relative_ratio: Positive = field(default=1.0, kw_only=True)

    def factors(self, steps: Steps) -> tuple[float, float]:
        return self.theta, 0.0

    def start(self, context: Context) -> None:
        super().start(context)
        self._root_ratio = math.sqrt(context.ratio(self.ratio, self.relative_ratio))
        self.length = 1 / Form(context).typical_norm()  # sqrt(tau sigma)
        self._floor, self._ceiling = Limits.around(self.length)
        self.theta, self.rejected = 1.0, 0
        self.steps = Steps(self.length * self._root_ratio, self.length / self._root_ratio)

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        self._carry_over()
        tau = self.length * self._root_ratio

        problem.f.prox_into(moved(u, self.old_x, -tau, self.old_ATy), tau, self.x)
        A.apply(self.x, self.Ax)

        trial = min(self.length * math.sqrt(1 + self.theta), self._ceiling)
        while True:
            theta, sigma = trial / self.length, trial / self._root_ratio
            problem.g.prox_into(extrapolated(v, self.old_y, sigma, self.Ax, self.old_Ax, theta), sigma, self.y)
            A.adjoint(self.y, self.ATy)
            dy2, ATdy2 = self._dual_changes()
            # The test is negated so that a NaN ends the search.
            if not trial * trial * ATdy2 > self.safety**2 * dy2 or trial < self._floor:
                break
            trial *= self.shrink
            self.rejected += 1
        self.length, self.theta, self.steps = trial, theta, Steps(tau, sigma)

    def columns(self) -> dict[str, float]:
        return {"tau": self.steps.tau, "sigma": self.steps.sigma}

    def extras(self) -> dict[str, Any]:
        return {"rejected_steps": self.rejected}
