"""Residual balancing in phases that a smoothed gap ends."""

from dataclasses import dataclass

import numpy as np

from ...core.context import Context
from ...core.policy import RatioPolicy
from ...core.records import Move, Need, Point, Steps
from ...run.smoothed_gap import smoothed_gap
from ...runtime.parameters import OpenFraction, Positive
from ..balance import residuals_to_balance
from .base import Factor

_TOLERATED_RATIO = 1.5


@dataclass
class GapPhases(RatioPolicy):
    """Balance the residuals once each time a smoothed gap has halved (Fercoq 2024, Algorithm 8).

    It is the paper's provably convergent way to adapt `pure_cd`. With s = 1/sqrt(ratio), the gap after k iterations of
    a phase has the smoothing 2s/k and 2/(sk), and is taken at their average. The run goes on from its last iterate.

    Parameters
    ----------
    factor, shrink
        A phase ends when the gap is `shrink` times that of the last phase. The steps may then change by `factor`.
    safety
        The share of the method's bound on tau sigma that the steps use.
    """

    name = "gap_phases"
    needs = Need.RESIDUALS

    factor: Factor = 1.5
    shrink: OpenFraction = 0.5
    safety: Positive = 0.99

    def start(self, context: Context) -> Steps:
        self.context = context
        if hasattr(context.method, "residual_lengths"):
            self.needs = Need.NOTHING
        ratio = self.first_ratio(context)
        steps = context.method.proven_steps(context, ratio, self.safety)
        self._s_per_sigma = ratio**-0.5 / steps.sigma
        point = context.point()
        self._sum_x, self._sum_y = np.zeros_like(point.x), np.zeros_like(point.y)
        self._count = 0
        self._target = self._gap(point, steps, 1)  # the paper starts by dividing by k = 0
        return steps

    def update(self, steps: Steps, move: Move) -> Steps:
        A, point = self.context.A, self.context.method.point()
        self._sum_x += point.x
        self._sum_y += point.y
        self._count += 1
        x, y = self._sum_x / self._count, self._sum_y / self._count
        gap = self._gap(Point(x, y, A.apply(x), A.adjoint(y)), steps, self._count)
        if not gap <= self._target:
            return steps
        self._target = self.shrink * gap
        self._sum_x.fill(0)
        self._sum_y.fill(0)
        self._count = 0
        primal, dual = residuals_to_balance(self.context, move)
        dual *= self.context.primal_unit()
        if primal > _TOLERATED_RATIO * dual:
            return steps.traded(self.factor)
        return steps.traded(1 / self.factor) if dual > _TOLERATED_RATIO * primal else steps

    def _gap(self, point: Point, steps: Steps, k: int) -> float:
        s = self._s_per_sigma * steps.sigma
        return smoothed_gap(self.context.problem, point, 2 * s / k, 2 / (s * k))
