"""PDDY, the primal-dual form of the splitting of Davis and Yin."""

from dataclasses import dataclass

from ...runtime.arrays import Array
from ...runtime.vectors.updates import shifted
from .base import ForwardBackward
from .vu_condat import VuCondat


@dataclass
class PDDY(VuCondat):
    """`vu_condat` with the gradient at a corrected point, which allows longer steps (Salim et al. 2022).

        y+ = prox(sigma g)(y + sigma A x)
        v  = x - tau A'(y+ - y), which may lie outside the domain of f
        x+ = prox(tau f)(v - tau (grad h(v) + A'y+))

    It converges when tau sigma |A|² < 1 and tau L < 2. `relaxation` is as in `VuCondat`.
    """

    name = "pddy"
    least_curvature = ForwardBackward.least_curvature
    largest_tau = ForwardBackward.largest_tau

    def _reusable_gradient(self) -> None:
        return None

    def _gradient_for_step(self, tau: float) -> Array | None:
        if self.context.problem.h is None:
            return None
        return self._gradient_at(shifted(self._u, self.old_x, -tau, self.ATy, self.old_ATy))
