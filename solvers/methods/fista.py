"""FISTA, on whichever of the primal and the dual problem is smooth."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core.context import Context
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Point, Steps
from ..functions import Function, Separable
from ..runtime.arrays import Array, inner
from ..runtime.errors import Unsuitable


def _split(problem: Problem) -> tuple[Function, Separable, bool]:
    """Write the problem as min F(z) + h(z) + G*(Kz), with a strongly convex G. Return F, G and whether it is the dual.

    In the primal problem z is x and K is A. In the dual problem z is y and K is -A'.
    """
    if (G := problem.g.as_separable()) and G.strong_convexity > 0:
        return problem.f, G, False
    if (G := problem.f.as_separable()) and G.strong_convexity > 0 and problem.h is None:
        return problem.g, G, True
    raise Unsuitable(
        f"fista needs a smooth primal or dual objective, so a separable and strongly convex g or f, "
        f"which {problem.name} does not have"
    )


@dataclass
class FISTA(Method):
    """The accelerated proximal gradient method with restarts (Beck and Teboulle 2009).

    It works on the primal problem when g is strongly convex (ridge), and otherwise on the dual when f is (rof).

    Parameters
    ----------
    restart
        `periodic`: every 2e sqrt(1 + L/mu) iterations, or as `gradient` where no modulus mu is known.
        `gradient`: whenever a step turns against the momentum (O'Donoghue and Candes 2015). Or `never`.
    """

    name = "fista"
    takes_policy = False
    takes_smooth = True
    unsaved = ("_F", "_G")

    restart: Literal["periodic", "gradient", "never"] = "periodic"

    def check(self, problem: Problem) -> None:
        _split(problem)

    def start(self, context: Context) -> None:
        super().start(context)
        self._F, self._G, self._is_dual = _split(context.problem)
        h = context.problem.h
        smoothness = 0.0 if h is None else h.lipschitz()
        if smoothness is None:
            raise Unsuitable("fista needs a Lipschitz constant of h; try ac_apdhg")
        self.L = context.squared_norm() / self._G.strong_convexity + smoothness
        mu = self._F.strong_convexity
        periodic = self.restart == "periodic" and mu > 0
        self.period = math.ceil(min(2 * math.e * math.sqrt(1 + self.L / mu), 2**62)) if periodic else None
        self.z, other = (self.y, self.x) if self._is_dual else (self.x, self.y)
        del self.x, self.y
        self.Kz = self._forward(self.z) if self.z.any() else np.zeros_like(other)
        # Kv follows from Kz by linearity, so a step costs one product each way.
        self.v, self.Kv = self.z.copy(), self.Kz.copy()
        self.t = 1.0
        self.age = self.restarts = 0

    def _forward(self, z: Array) -> Array:
        return -self.context.A.adjoint(z) if self._is_dual else self.context.A.apply(z)

    def _gradient(self) -> Array:
        A, h = self.context.A, self.context.problem.h
        response = self._G.maximiser(self.Kv)
        if self._is_dual:
            return -A.apply(response)
        return A.adjoint(response) if h is None else A.adjoint(response) + h.gradient(self.v)

    def step(self, steps: Steps) -> None:
        z = np.empty_like(self.z)
        self._F.prox_into(self.v - self._gradient() / self.L, 1 / self.L, z)
        Kz, change = self._forward(z), z - self.z
        self.age += 1
        tests_direction = self.period is None and self.restart != "never"
        if self.age == self.period or (tests_direction and inner(self.v - z, change) > 0):
            t, momentum, self.age = 1.0, 0.0, 0
            self.restarts += 1
        else:
            t = (1 + math.sqrt(1 + 4 * self.t**2)) / 2
            momentum = (self.t - 1) / t
        self.v, self.Kv = z + momentum * change, Kz + momentum * (Kz - self.Kz)
        self.z, self.Kz, self.t = z, Kz, t

    def point(self) -> Point:
        """Return z together with the best response of the other variable to it."""
        response = self._G.maximiser(self.Kz)
        return Point(response, self.z, None, -self.Kz) if self._is_dual else Point(self.z, response, self.Kz)

    def columns(self) -> dict[str, float]:
        return {"sigma" if self._is_dual else "tau": 1 / self.L}

    def extras(self) -> dict[str, Any]:
        return {"restarts": self.restarts}
