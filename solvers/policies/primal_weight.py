"""The primal weight of PDLP, which adapts tau/sigma at restarts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..accuracy.relative_kkt import prox_residual
from ..core.context import Context
from ..core.policy import RatioPolicy
from ..core.records import Move, Need, Point, Steps
from ..runtime.arrays import norm
from ..runtime.parameters import Fraction, Positive, Size
from ..runtime.state import Stateful

# A restart comes when the residual has fallen to the first share of its value at the last restart, or to the second
# and has begun to rise, or when the last restart lies the third share of all iterations back.
_SUFFICIENT, _NECESSARY, _LONGEST_SHARE = 0.1, 0.9, 0.5
# A distance below this many roundings of the point says nothing about the ratio.
_NOISE = 1e3


@dataclass
class PrimalWeight(RatioPolicy):
    """Move tau/sigma towards the squared ratio of the distances that x and y have covered (Applegate et al. 2021).

    Parameters
    ----------
    smoothing
        The share of the way to that target that the logarithm of tau/sigma goes at each of PDLP's restarts.
    every
        The number of iterations between tests for a restart. The distances count from the last restart.
    safety
        The share of the method's bound on tau sigma that the steps use.
    """

    name = "primal_weight"
    needs = Need.NOTHING

    smoothing: Fraction = 0.5
    every: Size = 40
    safety: Positive = 0.99

    def start(self, context: Context) -> Steps:
        self.context = context
        self._weight = Weight(context, self.first_ratio(context), self.smoothing)
        return context.method.proven_steps(context, self._weight.ratio, self.safety)

    def _period(self) -> int:
        return self.every

    def update(self, steps: Steps, move: Move) -> Steps:
        if not self._weight.update(self.context):
            return steps
        return self.context.method.proven_steps(self.context, self._weight.ratio, self.safety)

    def extras(self) -> dict[str, Any]:
        return {"weight_updates": self._weight.updates}


class Weight(Stateful):
    """PDLP's restart test, and the tau/sigma that it yields, which is one over the squared primal weight.

    PDLP's normalised gap exists only for linear programs, so we use the prox residual. That depends on the units, but
    only its relative decrease matters, and a restart comes in any case when the run has doubled in length.
    """

    def __init__(self, context: Context, ratio: float, smoothing: float) -> None:
        self.ratio, self.smoothing = ratio, smoothing
        self.tests = self.updates = 0
        point = context.point()
        self._restart(point, prox_residual(context.problem._terms(), point))

    def _restart(self, point: Point, residual: float) -> None:
        self.x, self.y, self.restarted_at = point.x.copy(), point.y.copy(), self.tests
        self.first_residual, self.last_residual = residual, math.inf

    def update(self, context: Context) -> bool:
        """Test for a restart, and tell whether the ratio changed."""
        self.tests += 1
        point = context.point()
        residual = prox_residual(context.problem._terms(), point)
        share = _NECESSARY if residual > self.last_residual else _SUFFICIENT
        self.last_residual = residual
        if residual > share * self.first_residual and self.tests - self.restarted_at < _LONGEST_SHARE * self.tests:
            return False
        dx, dy, noise = norm(point.x - self.x), norm(point.y - self.y), _NOISE * float(np.finfo(point.x.dtype).eps)
        self._restart(point, residual)
        if not (self.smoothing and noise * norm(point.x) < dx < math.inf and noise * norm(point.y) < dy < math.inf):
            return False
        self.ratio = self.ratio ** (1 - self.smoothing) * (dx / dy) ** (2 * self.smoothing)
        self.updates += 1
        return True
