"""TriPD, the triangularly preconditioned primal-dual algorithm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.context import Context
from ...core.records import Move, Need, Point, Steps
from ...operators import Operator
from ...runtime.arrays import Array, inner
from ...runtime.vectors.updates import moved, shifted
from ..moves import largest_entry, norm1_in_place
from .base import ForwardBackward


@dataclass
class TriPD(ForwardBackward):
    """A primal-dual step with a correction of x, whose norm has no cross term (Latafat and Patrinos 2018).

        xbar = prox(tau f)(x - tau (grad h(x) + A'y))
        y+   = prox(sigma g)(y + sigma A xbar)
        x+   = xbar - tau A'(y+ - y)

    It converges when tau sigma |A|² < 1 and tau L < 2. It reports xbar, since x+ can leave the domain of f.
    """

    name = "tri_pd"

    def least_curvature(self, L: float) -> float:
        return L

    def start(self, context: Context) -> None:
        super().start(context)
        self.xbar = self.x.copy()  # `Ax` holds A xbar
        self.gradient: Array | None = None  # of h, at `old_x`

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        self._carry_over()

        moved(u, self.old_x, -tau, self.old_ATy)
        if problem.h is not None:
            self.gradient = problem.h.gradient(self.old_x)
            u -= tau * self.gradient
        problem.f.prox_into(u, tau, self.xbar)
        A.apply(self.xbar, self.Ax)
        problem.g.prox_into(moved(v, self.old_y, sigma, self.Ax), sigma, self.y)
        A.adjoint(self.y, self.ATy)
        shifted(self.x, self.xbar, -tau, self.ATy, self.old_ATy)

    def move(self, needs: Need) -> Move:
        dx, dy = self.x - self.old_x, np.subtract(self.y, self.old_y, out=self._v)
        move = Move()
        if Need.NORMS in needs:
            move = _MoveWithoutProduct(self.context.A, dx)
            move.dx2, move.dy2 = inner(dx, dx), inner(dy, dy)
            move.dy_Adx = inner(np.subtract(self.ATy, self.old_ATy, out=self._u), dx)
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = largest_entry(dx), largest_entry(dy)
        if Need.RESIDUALS in needs:
            primal, h = np.divide(dx, self.steps.tau, out=self._u), self.context.problem.h
            if h is not None and self.gradient is not None:
                primal -= h.gradient(self.xbar) - self.gradient
            move.primal_residual, move.dual_residual = norm1_in_place(primal), norm1_in_place(dy) / self.steps.sigma
        return move

    def energy(self, steps: Steps, move: Move) -> float:
        return move.dx2 / steps.tau + move.dy2 / steps.sigma

    def point(self) -> Point:
        return Point(self.xbar, self.y, self.Ax, self.ATy)


class _MoveWithoutProduct(Move):
    """A move that computes `Adx2` on demand, since TriPD itself never needs the product A dx."""

    def __init__(self, A: Operator, dx: Array) -> None:
        super().__init__()
        del self.Adx2
        self._A, self._dx = A, dx

    @cached_property
    def Adx2(self) -> float:  # type: ignore[override]
        return inner(Adx := self._A.apply(self._dx), Adx)
