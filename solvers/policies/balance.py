"""Residual balancing: steps that keep the primal and dual residuals at a similar size."""

from dataclasses import dataclass
from typing import Annotated

from ..core.context import Context
from ..core.policy import RatioPolicy
from ..core.records import Move, Need, Steps
from ..runtime.parameters import OpenFraction, Positive, Range

_SPENT_ADAPTIVITY = 1e-4


@dataclass
class Balancing(RatioPolicy):
    """Trade tau against sigma so that the primal residual stays near `scale` times the dual one.

    tau * sigma never changes, and each trade is smaller than the last, which preserves convergence.
    """

    needs = Need.RESIDUALS

    adaptivity: Annotated[float, Range(at_least=0, below=1)] = 0.5
    decay: OpenFraction = 0.95
    tolerated_ratio: Annotated[float, Range(at_least=1)] = 1.5
    scale: Positive = 1.0

    _unit = 1.0

    def update(self, steps: Steps, move: Move) -> Steps:
        return self.balanced(steps, move.primal_residual, move.dual_residual)

    def balanced(self, steps: Steps, primal: float, dual: float) -> Steps:
        dual *= self.scale * self._unit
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

    Parameters
    ----------
    adaptivity, decay
        A trade changes each step by the factor 1 - adaptivity, and then multiplies `adaptivity` by `decay`. Trades
        end when it has fallen to 1e-4.
    tolerated_ratio, scale
        A trade happens when the primal residual and `scale` times the dual one differ by more than this ratio.
    safety
        The share of the bound on tau sigma. By default 0.95² for PDHG, and 0.99 for the methods of Fercoq (2024).
    """

    name = "balance"

    safety: Positive | None = None

    def start(self, context: Context) -> Steps:
        self.context, self._unit = context, context.primal_unit()
        method = context.method
        if hasattr(method, "residual_lengths"):
            self.needs = Need.NOTHING
        return method.proven_steps(context, self.first_ratio(context), self.safety or method.balancing_safety)

    def is_spent(self) -> bool:
        return self.adaptivity <= _SPENT_ADAPTIVITY

    def is_settled(self) -> bool:
        return self.is_spent()

    def update(self, steps: Steps, move: Move) -> Steps:
        return steps if self.is_spent() else self.balanced(steps, *residuals_to_balance(self.context, move))


def residuals_to_balance(context: Context, move: Move) -> tuple[float, float]:
    """Return the residuals of the move, unless the method computes its own, as a coordinate method does."""
    if hasattr(context.method, "residual_lengths"):
        return context.method.residual_lengths()  # type: ignore[no-any-return]
    return move.primal_residual, move.dual_residual
