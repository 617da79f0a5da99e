"""The step that `pdhg` and `generalized_pdhg` share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, inner
from ...context import Context
from ...method import Method
from ...records import Move, Need, Point, Steps


@dataclass
class Extrapolated(Method):
    """x+   = prox(tau f)(x - tau A'y)
    ybar = prox(sigma g)(y + sigma A(x+ + theta (x+ - x)))
    y+   = ybar + correction sigma A(x+ - x)

    Ax and A'y are kept, so a step costs one product each way and the residuals cost none.
    """

    offers = Need.ALL
    unsaved = ("_u", "_v", "_w", "_moduli")

    @abstractmethod
    def factors(self, steps: Steps) -> tuple[float, float]:
        """theta and the correction."""

    @abstractmethod
    def is_averaged(self) -> bool:
        """Whether to report the running average of the iterates."""

    def start(self, context: Context) -> None:
        super().start(context)
        # Products with a zero start are not needed, so not counted.
        self.Ax = context.A.apply(self.x) if self.x.any() else np.zeros_like(self.y)
        self.ATy = context.A.adjoint(self.y) if self.y.any() else np.zeros_like(self.x)
        self.old_x, self.old_y, self.old_Ax, self.old_ATy = (v.copy() for v in (self.x, self.y, self.Ax, self.ATy))
        self.ybar: Array | None = None
        self.steps = Steps(1.0, 1.0)
        self.count = 0
        self.sums = [np.zeros_like(self.x), np.zeros_like(self.y)] if self.is_averaged() else []
        self._u, self._v, self._w = np.empty_like(self.x), np.empty_like(self.y), np.empty_like(self.y)
        self._moduli = np.empty(
            max(self.x.size, self.y.size) if np.iscomplexobj(self.x) or np.iscomplexobj(self.y) else 0
        )

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        theta, correction = self.factors(steps)
        self.old_x, self.x, self.old_Ax, self.Ax = self.x, self.old_x, self.Ax, self.old_Ax
        self.old_y, self.y, self.old_ATy, self.ATy = self.y, self.old_y, self.ATy, self.old_ATy

        np.multiply(self.old_ATy, -tau, out=u)
        u += self.old_x
        problem.f.prox_into(u, tau, self.x)
        A.apply(self.x, self.Ax)

        np.subtract(self.Ax, self.old_Ax, out=v)
        if theta != 1:
            v *= theta
        v += self.Ax
        v *= sigma
        v += self.old_y
        if correction:
            if self.ybar is None:
                self.ybar = np.empty_like(v)
            problem.g.prox_into(v, sigma, self.ybar)
            np.subtract(self.Ax, self.old_Ax, out=v)
            v *= correction * sigma
            np.add(self.ybar, v, out=self.y)
        else:
            problem.g.prox_into(v, sigma, self.y)
        A.adjoint(self.y, self.ATy)

        if self.sums:
            self.count += 1
            self.sums[0] += self.x
            self.sums[1] += self.y if self.ybar is None else self.ybar

    def move(self, needs: Need) -> Move:
        move = Move()
        dx = np.subtract(self.x, self.old_x, out=self._u)
        dy = np.subtract(self.y, self.old_y, out=self._v)
        Adx = np.subtract(self.Ax, self.old_Ax, out=self._w)
        if Need.NORMS in needs:
            move.dx2, move.dy2, move.dy_Adx, move.Adx2 = inner(dx, dx), inner(dy, dy), inner(dy, Adx), inner(Adx, Adx)
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = self._largest(dx), self._largest(dy)
        if Need.RESIDUALS in needs:
            # P = A'dy - dx/tau and D = (theta + correction) A dx - dy/sigma.
            dx *= -1 / self.steps.tau
            dx += self.ATy
            dx -= self.old_ATy
            dy *= -1 / self.steps.sigma
            Adx *= sum(self.factors(self.steps))
            dy += Adx
            move.primal_residual = float(self._magnitudes(dx).sum())
            move.dual_residual = float(self._magnitudes(dy).sum())
        return move

    def point(self) -> Point:
        if self.count:
            return Point(self.sums[0] / self.count, self.sums[1] / self.count)
        # y+ can leave the domain of g; ybar cannot.
        return Point(self.x, self.y, self.Ax, self.ATy) if self.ybar is None else Point(self.x, self.ybar, self.Ax)

    def _magnitudes(self, v: Array) -> Array:
        """Overwrites a real v."""
        return np.abs(v, out=self._moduli[: v.size] if v.dtype.kind == "c" else v)

    def _largest(self, v: Array) -> float:
        v = self._magnitudes(v) if v.dtype.kind == "c" else v
        return float(max(v.max(initial=0), -v.min(initial=0)))
