"""Steps that follow an estimate of the rate of convergence."""

from dataclasses import dataclass

from ...core.context import Context
from ...core.records import Move, Need, Steps
from ...runtime.parameters import Positive
from .base import Monitoring


@dataclass
class Monitor(Monitoring):
    """Estimate the rate of convergence, and trade tau against sigma to improve it (Fercoq 2024).

    A deterministic method follows Algorithms 4 and 5, and a coordinate method the statistical test of Algorithm 7. The
    trace gains the column `rate`.

    Parameters
    ----------
    factor, shrink
        The steps change by `factor` (1.5) once the length of a move has fallen by `shrink` (0.6). For a coordinate
        method a gap must fall, and the defaults are 2 and 0.4.
    model, beta
        For a coordinate method: whether the rates of epochs are independent ("iid") or correlated ("ar1"), and the
        smoothing of the gap. By default that is 0 if the duality gap is finite, and else 1.
    safety
        The share of the method's bound on tau sigma that the steps use.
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
