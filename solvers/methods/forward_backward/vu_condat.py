from dataclasses import dataclass

import numpy as np

from ...arrays import Array, inner
from ...context import Context
from ...records import Move, Need, Point, Steps
from .base import ForwardBackward, largest_entry, spent_sum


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
        return None if h is None else np.array(h.gradient(self.x))  # a user's gradient may be x itself

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        self.old_x, self.x, self.old_Ax, self.Ax = self.x, self.old_x, self.Ax, self.old_Ax
        self.old_y, self.y, self.old_ATy, self.ATy = self.y, self.old_y, self.ATy, self.old_ATy

        np.multiply(self.old_Ax, sigma, out=v)
        v += self.old_y
        problem.g.prox_into(v, sigma, self.y)
        A.adjoint(self.y, self.ATy)

        np.subtract(self.old_ATy, self.ATy, out=u)
        u -= self.ATy
        if self.gradient is not None:
            u -= self.gradient
        u *= tau
        u += self.old_x
        problem.f.prox_into(u, tau, self.x)
        A.apply(self.x, self.Ax)
        self.old_gradient, self.gradient = self.gradient, self._gradient()

    def move(self, needs: Need) -> Move:
        move = Move()
        dx = np.subtract(self.x, self.old_x, out=self._u)
        dy = np.subtract(self.y, self.old_y, out=self._v)
        Adx = np.subtract(self.Ax, self.old_Ax, out=self._w)
        if Need.NORMS in needs:
            move.dx2, move.dy2, move.dy_Adx, move.Adx2 = inner(dx, dx), inner(dy, dy), inner(dy, Adx), inner(Adx, Adx)
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = largest_entry(dx), largest_entry(dy)
        if Need.RESIDUALS in needs:
            # The paper's Algorithm 3 subtracts the cross terms; only their sum is a subgradient.
            dx /= self.steps.tau
            dx += self.ATy
            dx -= self.old_ATy
            if self.gradient is not None and self.old_gradient is not None:
                dx -= self.gradient - self.old_gradient
            dy /= self.steps.sigma
            dy += Adx
            move.primal_residual, move.dual_residual = spent_sum(dx), spent_sum(dy)
        return move

    def energy(self, steps: Steps, move: Move) -> float:
        return move.dx2 / steps.tau + 2 * move.dy_Adx + move.dy2 / steps.sigma

    def point(self) -> Point:
        return Point(self.x, self.y, self.Ax, self.ATy)
