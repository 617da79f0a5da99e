"""The primal-dual splitting of Vu and Condat."""

from dataclasses import dataclass, field

from ...core.context import Context
from ...core.records import Move, Need, Steps
from ...runtime.arrays import Array
from ...runtime.parameters import Relaxation
from ...runtime.vectors.updates import accumulate, extrapolated, moved
from ..moves import Side
from .base import ForwardBackward


@dataclass
class VuCondat(ForwardBackward):
    """PDHG with the dual step first and a gradient step on a smooth term (Condat 2013; Vu 2013).

        y+ = prox(sigma g)(y + sigma A x)
        x+ = prox(tau f)(x - tau (grad h(x) + A'(2 y+ - y)))

    Parameters
    ----------
    relaxation
        Each step goes this many times as far. It converges when tau (sigma |A|² + L / (2 min(1, 2 - relaxation))) < 1.
    """

    name = "vu_condat"

    relaxation: Relaxation = field(default=1.0, kw_only=True)

    def least_curvature(self, L: float) -> float:
        return L / 2 / min(1, 2 - self.relaxation)

    def largest_tau(self, curvature: float, L: float) -> float:
        return 1 / (curvature + self.least_curvature(L))

    def _relaxation(self) -> float:
        return self.relaxation

    def start(self, context: Context) -> None:
        super().start(context)
        # The gradient of h at x, if the next step can use it, and the gradient that the last step used.
        self.gradient = self.old_gradient = self._reusable_gradient()

    def _reusable_gradient(self) -> Array | None:
        return self._gradient_at(self.x) if self.relaxation == 1 else None

    def _gradient_for_step(self, tau: float) -> Array | None:
        return self._gradient_at(self.old_x) if self.gradient is None else self.gradient

    def step(self, steps: Steps) -> None:
        problem, A, u, v = self.context.problem, self.context.A, self._u, self._v
        tau, sigma, _ = self.steps = steps
        self._carry_over(self.relaxation)

        problem.g.prox_into(moved(v, self.old_y, sigma, self.old_Ax), sigma, self.y)
        A.adjoint(self.y, self.ATy)
        self.old_gradient = self._gradient_for_step(tau)
        extrapolated(u, self.old_x, -tau, self.ATy, self.old_ATy)
        if self.old_gradient is not None:
            accumulate(u, -tau, self.old_gradient, self.x)
        problem.f.prox_into(u, tau, self.x)
        A.apply(self.x, self.Ax)
        self.gradient = self._reusable_gradient()

    def move(self, needs: Need) -> Move:
        # Algorithm 3 of Fercoq (2024) subtracts the cross terms; only their sum is a subgradient.
        slope, old_slope = self.ATy, self.old_ATy
        if self.old_gradient is not None and Need.RESIDUALS in needs:
            gradient = self._gradient_at(self.x) if self.gradient is None else self.gradient
            slope, old_slope = slope - gradient, old_slope - self.old_gradient
        primal = Side(self.x, self.old_x, slope, old_slope, -1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, -1, self.steps.sigma)
        return self._measured(primal, dual, needs)

    def energy(self, steps: Steps, move: Move) -> float:
        return move.dx2 / steps.tau + 2 * move.dy_Adx + move.dy2 / steps.sigma
