"""The adaptive primal-dual methods adaPDM and adaPDM+."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.context import Context
from ...core.records import Move, Need, Steps
from ...runtime.arrays import inner
from ...runtime.parameters import Positive
from ...runtime.vectors.updates import accumulate, extrapolated, moved
from ..line_search import Limits, first_norm
from ..moves import Side
from .base import Extrapolated

_THETA = 1.2
# With a learnt norm: the margin on it, its decay in each iteration, and its growth after a failed trial.
_MARGIN, _DECAY, _GROWTH = 1e-8, 0.95, 2.0


@dataclass
class AdaPDM(Extrapolated):
    """Steps from the local curvature of h, which need no Lipschitz constant (Latafat et al. 2024).

        x+ = prox(tau f)(x - tau (grad h(x) + A'y))
        y+ = prox(sigma+ g)(y + sigma+ A(x+ + (tau+/tau) (x+ - x))),  with sigma+ = tau+ / ratio

    Parameters
    ----------
    ratio, relative_ratio
        tau/sigma, by default the problem's hint, and a factor on it.
    learn_norm
        Run adaPDM+, whose estimate of |A| shrinks in each iteration, and doubles until it bounds |A'dy| / |dy|.
    """

    name = "adapdm"
    takes_policy = False
    takes_smooth = True

    ratio: Positive | None = None
    relative_ratio: Positive = 1.0
    learn_norm: bool = False

    def factors(self, steps: Steps) -> tuple[float, float]:
        return self.tau / self.old_tau, 0.0

    def start(self, context: Context) -> None:
        super().start(context)
        self._ratio = context.ratio(self.ratio, self.relative_ratio)
        self.estimate = first_norm(context) if self.learn_norm else math.sqrt(context.squared_norm())
        self._limits = Limits.around(self.estimate)
        self.tau = self.old_tau = math.sqrt(self._ratio) / (2 * _THETA * self.estimate)
        self.steps = Steps(self.tau, self.tau / self._ratio)
        self.gradient = self.old_gradient = self._gradient_at(self.x)
        self.rejected = 0

    def step(self, steps: Steps) -> None:
        problem, A, u, v, tau = self.context.problem, self.context.A, self._u, self._v, self.tau
        self._carry_over()
        moved(u, self.old_x, -tau, self.old_ATy)
        if self.gradient is not None:
            accumulate(u, -tau, self.gradient, self.x)
        problem.f.prox_into(u, tau, self.x)
        A.apply(self.x, self.Ax)
        self.old_gradient, self.gradient = self.gradient, self._gradient_at(self.x)

        delta, margin = self._delta(), 1 + _MARGIN * self.learn_norm
        slack = 1 - 4 * (tau * self.estimate * margin) ** 2 / self._ratio
        if self.learn_norm:
            self.estimate = max(_DECAY * self.estimate, self._limits.floor)
        while True:
            new_tau = self._next_tau(delta, slack, margin)
            sigma = new_tau / self._ratio
            problem.g.prox_into(extrapolated(v, self.old_y, sigma, self.Ax, self.old_Ax, new_tau / tau), sigma, self.y)
            A.adjoint(self.y, self.ATy)
            dy2, ATdy2 = self._dual_changes() if self.learn_norm else (0.0, 0.0)
            # The test has no division and is negated, so that dy = 0 or a NaN ends the search.
            if not ATdy2 > self.estimate**2 * dy2 or self.estimate > self._limits.ceiling:
                break
            self.estimate *= _GROWTH
            self.rejected += 1
        self.old_tau, self.tau, self.steps = tau, new_tau, Steps(tau, sigma)

    def _delta(self) -> float:
        """Return (tau² |dg|² - tau <dg, dx>) / |dx|², where dg is the change of the gradient."""
        if self.gradient is None or self.old_gradient is None:
            return 0.0
        dx, dg = np.subtract(self.x, self.old_x, out=self._u), self.gradient - self.old_gradient
        dx2 = inner(dx, dx)
        return self.tau * (self.tau * inner(dg, dg) - inner(dg, dx)) / dx2 if dx2 else 0.0

    def _next_tau(self, delta: float, slack: float, margin: float) -> float:
        tau = self.tau
        coupling = slack * (tau * self.estimate) ** 2 / self._ratio
        root = math.sqrt(delta * delta + coupling)
        # Both forms equal delta + root; the second avoids cancellation.
        stiffness = delta + root if delta >= 0 else coupling / (root - delta)
        local = tau * math.sqrt(slack / (2 * margin * stiffness)) if 0 < stiffness < math.inf else math.inf
        coupled = math.sqrt(self._ratio) / (2 * _THETA * self.estimate)
        return min(tau * math.sqrt(1 + tau / self.old_tau), coupled, local)

    def move(self, needs: Need) -> Move:
        if self.gradient is None or self.old_gradient is None:
            return super().move(needs)
        primal = Side(self.x, self.old_x, self.ATy + self.gradient, self.old_ATy + self.old_gradient, 1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, self.tau / self.old_tau, self.steps.sigma)
        return self._measured(primal, dual, needs)

    def columns(self) -> dict[str, float]:
        return {"tau": self.steps.tau, "sigma": self.steps.sigma}

    def extras(self) -> dict[str, Any]:
        return {"rejected_steps": self.rejected} if self.learn_norm else {}
