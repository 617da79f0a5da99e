"""The adaptive step size of PDLP."""

import math
from dataclasses import dataclass
from typing import Any

from ..core.context import Context
from ..core.method import Method
from ..core.policy import RatioPolicy
from ..core.problem import Problem
from ..core.records import Move, Need, Steps
from ..methods.forward_backward.anderson import Anderson
from ..methods.line_search import Limits, first_norm
from ..runtime.errors import Unsuitable
from ..runtime.parameters import Fraction, Size
from ._checks import require_cross_term
from .primal_weight import Weight

_SHRINK_POWER, _GROWTH_POWER = 0.3, 0.6


@dataclass
class PDLP(RatioPolicy):
    """PDLP's adaptive step, with its primal weight; needs no |A| (Applegate et al. 2021).

    With eta = sqrt(tau sigma), a trial passes if eta is at most limit = eta (|dx|²/tau + |dy|²/sigma) / 2|<dy, A dx>|.
    Otherwise it is undone. After trial k, eta becomes min((1 - (k + 1)^-0.3) limit, (1 + (k + 1)^-0.6) eta).

    Parameters
    ----------
    smoothing, every
        As in `PrimalWeight`. A smoothing of 0 keeps tau/sigma constant.
    """

    name = "pdlp"
    needs = Need.NORMS

    smoothing: Fraction = 0.5
    every: Size = 40

    def check(self, problem: Problem, method: Method) -> None:
        require_cross_term(self, problem, method)
        if isinstance(method, Anderson):
            raise Unsuitable("pdlp changes the steps in every iteration, and each change empties anderson's memory")

    def start(self, context: Context) -> Steps:
        self.context = context
        self._weight = Weight(context, self.first_ratio(context), self.smoothing)
        self._trials = self._rejected = 0
        A = context.problem.A
        largest = float(abs(A.matrix()).max()) if A.has_entries() and min(A.shape) else 0.0
        eta = 1 / (largest or first_norm(context))
        self._limits = Limits.around(eta)
        return self._trial(eta)

    def update(self, steps: Steps, move: Move) -> Steps:
        self._trials += 1
        eta = math.sqrt(steps.tau * steps.sigma)
        diagonal = move.dx2 / steps.tau + move.dy2 / steps.sigma
        limit = max(eta * diagonal / abs(2 * move.dy_Adx), self._limits.floor) if move.dy_Adx else math.inf
        if eta > limit:
            (self.context.method._undoer() or self.context.go_back)()
            self.context.went_back = True
            self._rejected += 1
        elif self.smoothing and (self._trials - self._rejected) % self.every == 0:
            self._weight.update(self.context)
        k = self._trials + 1
        growth = 1 + k**-_GROWTH_POWER if diagonal else 1.0
        return self._trial(min((1 - k**-_SHRINK_POWER) * limit, growth * eta, self._limits.ceiling))

    def _trial(self, eta: float) -> Steps:
        if self.context.method._undoer() is None:
            self.context.mark()
        return Steps(eta, eta).traded(math.sqrt(self._weight.ratio))

    def extras(self) -> dict[str, Any]:
        return {"rejected_steps": self._rejected, "weight_updates": self._weight.updates}
