"""Step sizes that allow for a gradient step on h."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.records import Need, Steps
from ...runtime.errors import Unsuitable

# At tau L = 2 a gradient step flips the stiffest direction for ever, and near 2 it damps it slowly.
_LONGEST_GRADIENT_STEP = 1.9


def separate_curvature(L: float, relaxation: float) -> float:
    """`least_curvature` where tau sigma |A|² < 1 and tau L < 2 min(1, 2 - relaxation) need only hold separately."""
    return L / _LONGEST_GRADIENT_STEP / min(1, 2 - relaxation)


@dataclass
class ForwardBackward(Method):
    """Its steps follow one scalar s = 1/sqrt(ratio), with sigma = s/|A| (Fercoq 2024)."""

    takes_smooth = True
    offers = Need.ALL
    balancing_safety = 0.99
    unsaved: ClassVar[tuple[str, ...]] = ("_u", "_v", "_w")

    @abstractmethod
    def least_curvature(self, L: float) -> float:
        """The floor on sigma |A|²; below it a smaller sigma allows no larger tau."""

    @abstractmethod
    def largest_tau(self, curvature: float, L: float) -> float:
        """The bound on tau, given sigma |A|² and the Lipschitz constant of the gradient of h."""

    def start(self, context: Context) -> None:
        super().start(context)
        self.Ax, self.ATy = context._first_products(self.x, self.y)
        self.old_x, self.old_y, self.old_ATy = self.x.copy(), self.y.copy(), self.ATy.copy()
        self.steps = Steps(1.0, 1.0)
        self.lipschitz: float | None = None
        self._u, self._v, self._w = np.empty_like(self.x), np.empty_like(self.y), np.empty_like(self.y)

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        # Monitoring and restarts take decisions, so an |A| that is 0.1% off can change their counts by a third.
        return self._steps(1 / math.sqrt(ratio * context.squared_norm(sharp=True)), share)

    def retuned(self, old: Steps, new: Steps) -> Steps:
        if self.context.problem.h is None:
            return new
        # Keeping tau * sigma, as the paper's section 3.2 does, can diverge. Keep the share of the bound instead.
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
