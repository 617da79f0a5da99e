from dataclasses import dataclass
from typing import Annotated

from ..context import Context
from ..parameters import OpenFraction, Positive, Range
from ..policy import RatioPolicy
from ..records import Move, Need, Steps


@dataclass
class Balancing(RatioPolicy):
    """Trades tau against sigma so that the primal residual stays near `scale` times the dual one.

    tau * sigma never changes, and each trade is smaller than the last, which preserves convergence.
    """

    needs = Need.RESIDUALS

    adaptivity: Annotated[float, Range(at_least=0, below=1)] = 0.5
    decay: OpenFraction = 0.95
    tolerated_ratio: Annotated[float, Range(at_least=1)] = 1.5
    scale: Positive = 1.0

    def update(self, steps: Steps, move: Move) -> Steps:
        primal, dual = move.primal_residual, self.scale * move.dual_residual
        if primal > self.tolerated_ratio * dual:
            factor = 1 / (1 - self.adaptivity)
        elif dual > self.tolerated_ratio * primal:
            factor = 1 - self.adaptivity
        else:
            return steps
        self.adaptivity *= self.decay
        return steps.traded(factor)


@dataclass
class Balance(Balancing):
    """Keep the two residuals alike by trading tau against sigma (Goldstein et al. 2013, Algorithm 2).

    It starts at tau sigma |A|² = safety, and stops adapting once `adaptivity` has decayed to 1e-4 (Fercoq 2024).
    """

    name = "balance"

    safety: Positive = 0.9025

    def start(self, context: Context) -> Steps:
        return context.method.proven_steps(context, context.ratio(self.ratio), self.safety)

    def is_settled(self) -> bool:
        return self.adaptivity <= 1e-4

    def update(self, steps: Steps, move: Move) -> Steps:
        return steps if self.is_settled() else super().update(steps, move)
