from dataclasses import dataclass

from ..core.context import Context
from ..core.policy import RatioPolicy
from ..core.records import Steps
from ..runtime.parameters import Positive


@dataclass
class Classic(RatioPolicy):
    """Constant steps with tau sigma |A|² = safety (Chambolle and Pock 2011)."""

    name = "classic"

    safety: Positive = 0.99
    dual_step: Positive | None = None
    """Fixes sigma, and so overrides `ratio`."""

    def start(self, context: Context) -> Steps:
        steps = context.method.proven_steps(context, self.first_ratio(context), self.safety)
        return context.method.retuned(steps, steps.traded(steps.sigma / self.dual_step)) if self.dual_step else steps
