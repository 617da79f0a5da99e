"""Step sizes that allow for a gradient step on h."""

import math
from dataclasses import dataclass

from ...core.context import Context
from ...core.records import Steps
from ...runtime.errors import Unsuitable
from ..iterates import KeepsProducts

# At tau L = 2 a gradient step flips the stiffest direction for ever, and near 2 it damps it slowly.
_LONGEST_GRADIENT_STEP = 1.9


@dataclass
class ForwardBackward(KeepsProducts):
    """A method with sigma = 1/(sqrt(ratio) |A|), and the largest tau that its bound then allows (Fercoq 2024).

    L is the Lipschitz constant of grad h. The default bound is tau sigma |A|² < 1 and tau L < 2 min(1, 2 - relaxation).
    """

    takes_smooth = True
    balancing_safety = 0.99

    def least_curvature(self, L: float) -> float:
        """Return the value of sigma |A|² below which a smaller sigma allows no larger tau."""
        return L / _LONGEST_GRADIENT_STEP / min(1, 2 - self._relaxation())

    def largest_tau(self, curvature: float, L: float) -> float:
        """Return the bound on tau, where `curvature` is sigma |A|²."""
        return 1 / curvature

    def start(self, context: Context) -> None:
        super().start(context)
        self.lipschitz: float | None = None

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        # Monitoring and restarts take decisions, so an |A| that is 0.1% off can change their counts by a third.
        return self._steps(1 / math.sqrt(ratio * context.squared_norm(sharp=True)), share)

    def retuned(self, old: Steps, new: Steps) -> Steps:
        if self.context.problem.h is None:
            return new
        # Keeping tau * sigma, as section 3.2 of Fercoq (2024) does, can diverge. We keep the share of the bound.
        share = old.tau / self.largest_tau(old.sigma * self.context.squared_norm(), self._lipschitz())
        return self._steps(new.sigma, share)

    def _steps(self, sigma: float, share: float) -> Steps:
        rho, L = self.context.squared_norm(), self._lipschitz()
        sigma = max(sigma, self.least_curvature(L) / rho)
        return Steps(share * self.largest_tau(sigma * rho, L), sigma)

    def _lipschitz(self) -> float:
        if self.lipschitz is None:
            h = self.context.problem.h
            self.lipschitz = 0.0 if h is None else h.lipschitz()
        if self.lipschitz is None:
            raise Unsuitable(f"{self.name} needs a Lipschitz constant of h; try ac_apdhg, or policy=constant")
        return self.lipschitz
