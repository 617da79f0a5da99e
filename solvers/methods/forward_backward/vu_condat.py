from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...context import Context
from ...records import Move, Need, Point, Steps
from ...vectors.moves import Side, measured_move
from ...vectors.updates import accumulate, extrapolated, moved
from .base import ForwardBackward


@dataclass
class VuCondat(ForwardBackward):
    """PDHG with the dual step first and a gradient step on a smooth term (Condat 2013; Vu 2013).

    y+ = prox(sigma g)(y + sigma A x)
    x+ = prox(tau f)(x - tau (grad h(x) + A'(2 y+ - y)))

    It converges when tau (sigma |A|² + L/2) < 1.
    """

    name = "vu_condat"

    def least_curvature(self, L: float) -> float:
        return L / 2

    def largest_tau(self, curvature: float, L: float) -> float:
        return 1 / (curvature + L / 2)

    def start(self, context: Context) -> None:
        super().start(context)
        self.old_Ax = self.Ax.copy()
        self.gradient = self.old_gradient = self._gradient()

    def _gradient(self) -> Array | None:
        h = self.context.problem.h
        return None if h is None else np.array(h.gradient(self.x), self.x.dtype)  # a user's may be x itself

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        self.old_x, self.x, self.old_Ax, self.Ax = self.x, self.old_x, self.Ax, self.old_Ax
        self.old_y, self.y, self.old_ATy, self.ATy = self.y, self.old_y, self.ATy, self.old_ATy

        problem.g.prox_into(moved(v, self.old_y, sigma, self.old_Ax), sigma, self.y)
        A.adjoint(self.y, self.ATy)
        extrapolated(u, self.old_x, -tau, self.ATy, self.old_ATy)
        if self.gradient is not None:
            accumulate(u, -tau, self.gradient, self.x)
        problem.f.prox_into(u, tau, self.x)
        A.apply(self.x, self.Ax)
        self.old_gradient, self.gradient = self.gradient, self._gradient()

    def move(self, needs: Need) -> Move:
        # The paper's Algorithm 3 subtracts the cross terms; only their sum is a subgradient.
        slope, old_slope = self.ATy, self.old_ATy
        if self.gradient is not None and self.old_gradient is not None and Need.RESIDUALS in needs:
            slope, old_slope = slope - self.gradient, old_slope - self.old_gradient
        primal = Side(self.x, self.old_x, slope, old_slope, -1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, -1, self.steps.sigma)
        return measured_move(primal, dual, needs, (self._u, self._v, self._w))

    def energy(self, steps: Steps, move: Move) -> float:
        return move.dx2 / steps.tau + 2 * move.dy_Adx + move.dy2 / steps.sigma

    def point(self) -> Point:
        return Point(self.x, self.y, self.Ax, self.ATy)
