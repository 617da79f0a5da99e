from dataclasses import dataclass

from ..core.records import Steps
from .balance import Balance


@dataclass
class BalanceFinal(Balance):
    """Run `balance` to the end, then start again with its last steps held constant (Goldstein et al. 2013).

    `iterations` and the trace are those of the second run; `matvecs` and `seconds` include the first.
    """

    name = "balance_final"

    _piloted = False

    def again(self, steps: Steps) -> Steps | None:
        if self._piloted:
            return None
        self._piloted = True
        self.adaptivity = 0.0
        return steps
