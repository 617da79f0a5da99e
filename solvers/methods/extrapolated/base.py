"""The step of PDHG, with a factor on the extrapolation and one on a correction of y."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.context import Context
from ...core.records import Move, Need, Point, Steps
from ...runtime.arrays import Array
from ...runtime.vectors.updates import extrapolated, moved, shifted
from ..iterates import KeepsProducts
from ..moves import Side


@dataclass
class Extrapolated(KeepsProducts):
    """x+   = prox(tau f)(x - tau A'y)
    ybar = prox(sigma g)(y + sigma A(x+ + theta (x+ - x)))
    y+   = ybar + correction sigma A(x+ - x)
    """

    @abstractmethod
    def factors(self, steps: Steps) -> tuple[float, float]:
        """Return theta and the correction."""

    def is_averaged(self) -> bool:
        """Tell whether the method reports the running average of its iterates."""
        return False

    def start(self, context: Context) -> None:
        super().start(context)
        self.ybar: Array | None = None
        self.count = 0
        self.sums = [np.zeros_like(self.x), np.zeros_like(self.y)] if self.is_averaged() else []

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        theta, correction = self.factors(steps)
        self._carry_over(self._relaxation())

        problem.f.prox_into(moved(u, self.old_x, -tau, self.old_ATy), tau, self.x)
        A.apply(self.x, self.Ax)
        extrapolated(v, self.old_y, sigma, self.Ax, self.old_Ax, theta)
        if correction:
            if self.ybar is None:
                self.ybar = np.empty_like(v)
            problem.g.prox_into(v, sigma, self.ybar)
            shifted(self.y, self.ybar, correction * sigma, self.Ax, self.old_Ax)
        else:
            problem.g.prox_into(v, sigma, self.y)
        A.adjoint(self.y, self.ATy)

        if self.sums:
            self.count += 1
            self.sums[0] += self.x
            self.sums[1] += self.y if self.ybar is None else self.ybar

    def move(self, needs: Need) -> Move:
        primal = Side(self.x, self.old_x, self.ATy, self.old_ATy, 1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, sum(self.factors(self.steps)), self.steps.sigma)
        return self._measured(primal, dual, needs)

    def point(self) -> Point:
        if self.count:
            return Point(self.sums[0] / self.count, self.sums[1] / self.count)
        # y+ can leave the domain of g; ybar cannot.
        return super().point() if self.ybar is None else Point(self.x, self.ybar, self.Ax)
