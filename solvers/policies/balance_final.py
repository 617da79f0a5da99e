"""Constant steps that a pilot run of residual balancing has found."""

from dataclasses import dataclass

from ..core.records import Steps
from .balance import Balance


@dataclass
class BalanceFinal(Balance):
    """Run `balance` to the end, then start again with its last steps held constant (Goldstein et al. 2013).

    It takes the parameters of `Balance`. `iterations` and the trace describe the second run, while `matvecs` and
    `seconds` include the first.
    """

    name = "balance_final"

    _piloted = False

    def again(self, steps: Steps) -> Steps | None:
        if self._piloted:
            return None
        self._piloted = True
        self.adaptivity = 0.0
        return steps
