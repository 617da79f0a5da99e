"""Constant steps within the classical bound."""

from dataclasses import dataclass

from ..core.context import Context
from ..core.policy import RatioPolicy
from ..core.records import Steps
from ..runtime.parameters import Positive


@dataclass
class Classic(RatioPolicy):
    """Constant steps with tau sigma |A|² = safety (Chambolle and Pock 2011).

    Parameters
    ----------
    safety
        The share of the method's bound on tau sigma that the steps use.
    dual_step
        A fixed sigma, which overrides `ratio`.
    """

    name = "classic"

    safety: Positive = 0.99
    dual_step: Positive | None = None

    def start(self, context: Context) -> Steps:
        return self._steps(context, self.safety)

    def _steps(self, context: Context, share: float) -> Steps:
        steps = context.method.proven_steps(context, self.first_ratio(context), share)
        return context.method.retuned(steps, steps.traded(steps.sigma / self.dual_step)) if self.dual_step else steps
