"""Preconditioned ADMM, also called linearised ADMM."""

import math
from dataclasses import dataclass

from ...runtime.errors import Unsuitable
from .base import Alternating


@dataclass
class PreconditionedADMM(Alternating):
    """ADMM with one prox step in x, of length 1 / (rho |K|²), in place of the minimisation.

    A smooth term is linearised too, and its Lipschitz constant is added to rho |K|². The parameters are those of
    `ADMM`, but the default rho gives the steps of `pdhg` with `classic`.
    """

    name = "preconditioned_admm"

    def prepare(self) -> float:
        h = self.form.h
        lipschitz = 0.0 if h is None else h.lipschitz()
        if lipschitz is None:
            raise Unsuitable(f"{self.name} needs the Lipschitz constant of the smooth term; try ac_aadmm")
        squared_norm = self.form.squared_norm()
        rho = self.rho or 1 / math.sqrt(squared_norm * self.context.ratio(None))
        self.tau = 1 / (rho * squared_norm + lipschitz)
        return rho

    def primal_step(self) -> None:
        form = self.form
        u = form.K.adjoint(self.ybar)
        if form.h is not None:
            u += form.h.gradient(self.x)
        u *= -self.tau
        u += self.x
        form.f.prox_into(u, self.tau, self.x)
        form.K.apply(self.x, self.Kx)
