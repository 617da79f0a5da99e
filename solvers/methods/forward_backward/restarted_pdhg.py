"""Restarts of a primal-dual method by the smoothed duality gap."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.context import Context
from ...core.records import Move, Need, Point, Steps
from ...run.smoothed_gap import smoothed_gap
from ...runtime.parameters import Size
from .vu_condat import VuCondat

_SUFFICIENT_FALL = 0.5
_EXCESSIVE_RISE = 100.0


@dataclass
class RestartedPDHG(VuCondat):
    """`vu_condat`, restarted from its average when the smoothed gap has halved (after Fercoq 2022).

    It takes the better of the current point and the average of the K points since the last restart, by the gap with
    smoothing beta/tau and beta/sigma. beta starts at 1, and a restart sets it to min(1/K, 2 beta). A gap that has grown
    a hundredfold, as beta shrinks, also causes a restart.

    Parameters
    ----------
    every
        The number of iterations between two tests for a restart.
    """

    name = "restarted_pdhg"

    every: Size = 50
    relaxation: float = field(default=1.0, init=False, repr=False)

    def start(self, context: Context) -> None:
        super().start(context)
        self.sum_x, self.sum_y = np.zeros_like(self.x), np.zeros_like(self.y)
        self.count = self.restarts = 0
        self.beta = 1.0
        self.gap_at_restart: float | None = None
        self.move_before_restart: Move | None = None  # the last move, if it ended in a restart

    def step(self, steps: Steps) -> None:
        if self.gap_at_restart is None:
            self.gap_at_restart = self._gap(self.point(), steps, self.beta)
        super().step(steps)
        self.move_before_restart = None
        self.sum_x += self.x
        self.sum_y += self.y
        self.count += 1
        if self.count % self.every == 0:
            self._consider_restart(steps, self.gap_at_restart)

    def _consider_restart(self, steps: Steps, gap_at_restart: float) -> None:
        problem, A = self.context.problem, self.context.A
        # Rounding can put an average just outside the domain.
        x, y = problem.f.nearest(self.sum_x / self.count), problem.g.nearest(self.sum_y / self.count)
        average = Point(x, y, Ax := A.apply(x), ATy := A.adjoint(y))
        beta = min(1 / self.count, 2 * self.beta)
        at_average, at_current = self._gap(average, steps, beta), self._gap(self.point(), steps, beta)
        gap = min(at_average, at_current)
        if _SUFFICIENT_FALL * gap_at_restart < gap < _EXCESSIVE_RISE * gap_at_restart:
            return
        self.move_before_restart = super().move(Need.ALL)
        self.move_before_restart.restarted = True
        if at_average < at_current:
            self.x, self.y, self.Ax, self.ATy = x, y, Ax, ATy
            self.gradient = self._gradient_at(x)
        self.beta, self.gap_at_restart = beta, gap
        self.sum_x.fill(0)
        self.sum_y.fill(0)
        self.count = 0
        self.restarts += 1

    def _gap(self, point: Point, steps: Steps, beta: float) -> float:
        return smoothed_gap(self.context.problem, point, beta / steps.tau, beta / steps.sigma)

    def move(self, needs: Need) -> Move:
        return self.move_before_restart or super().move(needs)

    def extras(self) -> dict[str, Any]:
        return {"restarts": self.restarts}
