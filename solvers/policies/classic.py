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

    def start(self, context: Context) -> Steps:
        return context.method.proven_steps(context, context.ratio(self.ratio), self.safety)
