"""Large constant steps from the mean eigenvalue of A'A."""

import math
from dataclasses import dataclass

from ..core.context import Context
from ..core.method import Method
from ..core.policy import RatioPolicy
from ..core.problem import Problem
from ..core.records import Steps
from ._checks import require_plain_product


@dataclass
class AverageEigenvalue(RatioPolicy):
    """Constant steps from the mean eigenvalue of A'A; fast, with no guarantee (He et al. 2021, section 7).

    tau sigma = 1 / (2 * mean eigenvalue). It cycles on OR-Library's assignments and diverges on basis pursuit.
    """

    name = "average_eigenvalue"

    def check(self, problem: Problem, method: Method) -> None:
        require_plain_product(self, problem, method)

    def start(self, context: Context) -> Steps:
        root = math.sqrt(1 / (2 * context.mean_eigenvalue()))
        return Steps(root, root).traded(math.sqrt(self.first_ratio(context)))
