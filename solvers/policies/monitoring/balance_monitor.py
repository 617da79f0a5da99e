"""Residual balancing combined with monitoring of the rate."""

from dataclasses import dataclass

from ...core.context import Context
from ...core.records import Move, Need, Steps
from ...runtime.parameters import Count
from ..balance import Balance
from .base import Monitoring
from .rate import RateSearch
from .trials import Trials


@dataclass
class BalanceMonitor(Monitoring, Balance):
    """`balance` to find fair steps quickly, and `monitor` to refine them (Fercoq 2024).

    A deterministic method is monitored whenever balancing leaves its steps alone (Algorithm 5). The policy takes the
    parameters of both `Balance` and `Monitor`.

    Parameters
    ----------
    warm_up
        A coordinate method balances for this many epochs. The resulting steps must then prove faster than the first
        ones (Algorithm 7).
    """

    name = "balance_monitor"
    revision = 2
    needs = Need.RESIDUALS | Need.NORMS

    warm_up: Count = 50

    def start(self, context: Context) -> Steps:
        self._first = super().start(context)
        self._epochs = 0
        self.begin_watch(context)
        return self._first

    def is_settled(self) -> bool:
        return False

    def update(self, steps: Steps, move: Move) -> Steps:
        if isinstance(self._watch, RateSearch):
            return self._interleaved(self._watch, steps, move)
        self._epochs += 1
        if self._epochs > self.warm_up:
            return self.monitored(steps, move)
        steps = super().update(steps, move)
        return steps if self._epochs < self.warm_up else self._start_trials(self._watch, steps)

    def _interleaved(self, search: RateSearch, steps: Steps, move: Move) -> Steps:
        balanced = super().update(steps, move)
        if self.is_spent():
            self.needs = Need.NORMS
        if balanced is steps:
            return self.monitored(steps, move)
        search.open_phase(self.length(steps, move), previous_rate=1.0)
        return balanced

    def _start_trials(self, trials: Trials, balanced: Steps) -> Steps:
        """Make the balanced steps the first candidate, and return the first steps, which are the trusted ones."""
        size = balanced.sigma / self._first.sigma
        if size != 1:
            trials.candidate = size
        if size < 1:
            trials.factor = 1 / trials.factor
        trials.measure = self.gap()
        return self._first
