from dataclasses import dataclass

from ...core.context import Context
from ...core.records import Move, Need, Steps
from ...runtime.parameters import Positive
from .base import Monitoring


@dataclass
class Monitor(Monitoring):
    """Estimate the rate of convergence, and trade tau against sigma to improve it (Fercoq 2024).

    A deterministic method follows Algorithms 4 and 5, and `pure_cd` the statistical test of Algorithm 7. The steps
    change by `factor`, once the watched quantity has fallen by `shrink`. The trace gains the column `rate`.
    """

    name = "monitor"
    revision = 2
    needs = Need.NORMS

    safety: Positive = 0.99

    def start(self, context: Context) -> Steps:
        self.begin_watch(context)
        return context.method.proven_steps(context, self.first_ratio(context), self.safety)

    def update(self, steps: Steps, move: Move) -> Steps:
        return self.monitored(steps, move)
