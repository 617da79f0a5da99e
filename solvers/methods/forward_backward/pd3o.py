"""PD3O, the primal-dual three-operator splitting."""

from dataclasses import dataclass

import numpy as np

from ...core.context import Context
from ...core.records import Move, Need, Point, Steps
from ...operators.metered import Metered
from ...runtime.arrays import Array
from ...runtime.parameters import Relaxation
from ...runtime.vectors.updates import moved, shifted
from ..iterates import carried
from ..moves import Side
from .base import ForwardBackward


@dataclass
class PD3O(ForwardBackward):
    """PDHG with a gradient step and a corrected extrapolation, which allows longer steps (Yan 2018).

        w  = x - tau grad h(x)
        x+ = prox(tau f)(w - tau A'y)
        y+ = prox(sigma g)(y + sigma A(x+ + w+ - w))

    It converges when tau sigma |A|² < 1 and tau L < 2. It is nonexpansive in w and y, so it reports the moves of w.

    Parameters
    ----------
    relaxation
        Each step takes w and y this many times as far.
    """

    name = "pd3o"

    relaxation: Relaxation = 1.0

    def _relaxation(self) -> float:
        return self.relaxation

    def start(self, context: Context) -> None:
        super().start(context)
        # w depends on tau, which a policy may change, so x and the gradient are what is carried over.
        self.gradient = self._gradient()
        self.old_gradient = self.gradient.copy()
        self.w, self.old_w = self.x.copy(), self.x.copy()
        self.old_Ax.fill(0)  # Ax is not kept, and `move` computes A dw directly

    def _gradient(self) -> Array:
        gradient = self._gradient_at(self.x)
        return np.zeros_like(self.x) if gradient is None else gradient

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        self.x, self.old_x = carried(self.x, self.old_x, self.relaxation)
        self.y, self.old_y = carried(self.y, self.old_y, self.relaxation)
        self.ATy, self.old_ATy = carried(self.ATy, self.old_ATy, self.relaxation)
        _, self.old_gradient = carried(self.gradient, self.old_gradient, self.relaxation)

        moved(self.old_w, self.old_x, -tau, self.old_gradient)
        problem.f.prox_into(moved(u, self.old_w, -tau, self.old_ATy), tau, self.x)
        self.gradient = self._gradient()
        moved(self.w, self.x, -tau, self.gradient)
        xbar = shifted(u, self.x, 1.0, self.w, self.old_w)
        problem.g.prox_into(moved(v, self.old_y, sigma, A.apply(xbar, self._w)), sigma, self.y)
        A.adjoint(self.y, self.ATy)

    def move(self, needs: Need) -> Move:
        if needs & (Need.RESIDUALS | Need.NORMS):
            # A metered product counts as work when a policy asks for the move, but not when the trace does.
            Metered(self.context.problem.A).apply(np.subtract(self.w, self.old_w, out=self._u), self._w)
        primal = Side(self.w, self.old_w, self.ATy, self.old_ATy, 1, self.steps.tau)
        dual = Side(self.y, self.old_y, self._w, self.old_Ax, 1, self.steps.sigma)
        return self._measured(primal, dual, needs)

    def point(self) -> Point:
        return Point(self.x, self.y, None, self.ATy)
