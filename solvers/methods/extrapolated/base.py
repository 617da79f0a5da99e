"""The step that `pdhg` and `generalized_pdhg` share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.records import Move, Need, Point, Steps
from ...runtime.arrays import Array
from ...runtime.vectors.updates import extrapolated, moved, shifted
from ..carrying import carried
from ..moves import Side, measured_move


@dataclass
class Extrapolated(Method):
    """x+   = prox(tau f)(x - tau A'y)
    ybar = prox(sigma g)(y + sigma A(x+ + theta (x+ - x)))
    y+   = ybar + correction sigma A(x+ - x)

    Ax and A'y are kept, so a step costs one product each way and the residuals cost none.
    """

    offers = Need.ALL
    unsaved = ("_u", "_v", "_w")

    @abstractmethod
    def factors(self, steps: Steps) -> tuple[float, float]:
        """theta and the correction."""

    @abstractmethod
    def is_averaged(self) -> bool:
        """Whether to report the running average of the iterates."""

    def start(self, context: Context) -> None:
        super().start(context)
        self.Ax, self.ATy = context._first_products(self.x, self.y)
        self.old_x, self.old_y, self.old_Ax, self.old_ATy = (v.copy() for v in (self.x, self.y, self.Ax, self.ATy))
        self.ybar: Array | None = None
        self.steps = Steps(1.0, 1.0)
        self.count = 0
        self.sums = [np.zeros_like(self.x), np.zeros_like(self.y)] if self.is_averaged() else []
        self._u, self._v, self._w = np.empty_like(self.x), np.empty_like(self.y), np.empty_like(self.y)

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

    def _carry_over(self, relaxation: float = 1.0) -> None:
        self.x, self.old_x = carried(self.x, self.old_x, relaxation)
        self.y, self.old_y = carried(self.y, self.old_y, relaxation)
        self.Ax, self.old_Ax = carried(self.Ax, self.old_Ax, relaxation)
        self.ATy, self.old_ATy = carried(self.ATy, self.old_ATy, relaxation)

    def move(self, needs: Need) -> Move:
        primal = Side(self.x, self.old_x, self.ATy, self.old_ATy, 1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, sum(self.factors(self.steps)), self.steps.sigma)
        return measured_move(primal, dual, needs, (self._u, self._v, self._w))

    def point(self) -> Point:
        if self.count:
            return Point(self.sums[0] / self.count, self.sums[1] / self.count)
        # y+ can leave the domain of g; ybar cannot.
        return Point(self.x, self.y, self.Ax, self.ATy) if self.ybar is None else Point(self.x, self.ybar, self.Ax)
