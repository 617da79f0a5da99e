"""Constant steps that the user gives."""

from dataclasses import dataclass

from ..core.context import Context
from ..core.policy import Policy
from ..core.records import Steps
from ..runtime.parameters import Positive


@dataclass
class Constant(Policy):
    """The steps that you give, unchecked. One that is left out completes tau sigma |A|² = 0.99.

    Parameters
    ----------
    tau, sigma
        The primal and the dual step.
    """

    name = "constant"

    tau: Positive | None = None
    sigma: Positive | None = None

    def start(self, context: Context) -> Steps:
        if self.tau is not None and self.sigma is not None:
            return Steps(self.tau, self.sigma)
        proven = super().start(context)
        if self.tau is not None:
            return Steps(self.tau, proven.tau * proven.sigma / self.tau)
        if self.sigma is not None:
            return Steps(proven.tau * proven.sigma / self.sigma, self.sigma)
        return proven
