from dataclasses import dataclass

from ..core.context import Context
from ..core.method import Method
from ..core.policy import RatioPolicy
from ..core.problem import Problem
from ..core.records import Steps
from ..runtime.errors import Unsuitable
from ..runtime.parameters import Positive


@dataclass
class Enlarged(RatioPolicy):
    """Constant steps with tau sigma |A|² up to 4/3 (He et al. 2021).

    The product is safety / (1 - alpha + alpha²) for `generalized_pdhg`, and safety * 4/3 for `pdhg`.
    """

    name = "enlarged"

    safety: Positive = 0.99
    dual_step: Positive | None = None
    """Fixes sigma, and so overrides `ratio`."""

    def check(self, problem: Problem, method: Method) -> None:
        if method.enlargement() is None:
            raise Unsuitable(
                "enlarged steps are known only for generalized_pdhg, and for unrelaxed pdhg with theta = 1"
            )

    def start(self, context: Context) -> Steps:
        share = self.safety * (context.method.enlargement() or 1.0)
        steps = context.method.proven_steps(context, self.first_ratio(context), share)
        return context.method.retuned(steps, steps.traded(steps.sigma / self.dual_step)) if self.dual_step else steps
