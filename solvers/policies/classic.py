from dataclasses import dataclass

from ..context import Context
from ..parameters import Positive
from ..policy import RatioPolicy
from ..records import Steps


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
