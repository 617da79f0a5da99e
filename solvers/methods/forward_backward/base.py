"""What `vu_condat` and `tri_pd` share: a gradient step on h, and step sizes that allow for it."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...context import Context
from ...errors import Unsuitable
from ...method import Method
from ...records import Need, Steps


@dataclass
class ForwardBackward(Method):
    """Its steps follow one scalar s = 1/sqrt(ratio), with sigma = s/|A| (Fercoq 2024)."""

    takes_smooth = True
    offers = Need.ALL
    balancing_safety = 0.99
    unsaved = ("_u", "_v", "_w")

    @abstractmethod
    def least_curvature(self, L: float) -> float:
        """The floor on sigma |A|²; below it a smaller sigma allows no larger tau."""

    @abstractmethod
    def largest_tau(self, curvature: float, L: float) -> float:
        """The bound on tau, given sigma |A|² and the Lipschitz constant of the gradient of h."""

    def start(self, context: Context) -> None:
        super().start(context)
        # Products with a zero start are not needed, so not counted.
        self.Ax = context.A.apply(self.x) if self.x.any() else np.zeros_like(self.y)
        self.ATy = context.A.adjoint(self.y) if self.y.any() else np.zeros_like(self.x)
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
