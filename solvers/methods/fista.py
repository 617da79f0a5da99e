import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.context import Context
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Point, Steps
from ..functions import Function, Separable
from ..runtime.arrays import Array, inner
from ..runtime.errors import Unsuitable


class _Form(NamedTuple):
    """The problem as: minimise simple(z) + h(z) + curved*(Kz). z is x and K is A, or z is y and K is -A'."""

    simple: Function
    curved: Separable
    dual: bool


def _form(problem: Problem) -> _Form:
    if isinstance(problem.g, Separable) and problem.g.strong_convexity > 0:
        return _Form(problem.f, problem.g, dual=False)
    if isinstance(problem.f, Separable) and problem.f.strong_convexity > 0 and problem.h is None:
        return _Form(problem.g, problem.f, dual=True)
    raise Unsuitable(
        f"fista needs a smooth primal or dual objective, so a separable and strongly convex g or f, "
        f"which {problem.name} does not have"
    )


@dataclass
class FISTA(Method):
    """The accelerated proximal gradient method with restarts (Beck and Teboulle 2009).

    It works on the primal problem when g is strongly convex (ridge), and otherwise on the dual when f is (rof).
    `restart` is `periodic`: every 2e sqrt(1 + L/mu) iterations, or as `gradient` where no modulus mu is known;
    `gradient`: whenever a step turns against the momentum (O'Donoghue and Candes 2015); or `never`.
    """

    name = "fista"
    takes_policy = False
    takes_smooth = True
    unsaved = ("form",)

    restart: Literal["periodic", "gradient", "never"] = "periodic"

    def check(self, problem: Problem) -> None:
        _form(problem)

    def start(self, context: Context) -> None:
        super().start(context)
        self.form = _form(context.problem)
        h = context.problem.h
        smoothness = 0.0 if h is None else h.lipschitz()
        if smoothness is None:
            raise Unsuitable("fista needs a Lipschitz constant of h; try ac_apdhg")
        self.L = context.squared_norm() / self.form.curved.strong_convexity + smoothness
        mu = self.form.simple.strong_convexity
        periodic = self.restart == "periodic" and mu > 0
        self.period = math.ceil(min(2 * math.e * math.sqrt(1 + self.L / mu), 2**62)) if periodic else None
        self.z, other = (self.y, self.x) if self.form.dual else (self.x, self.y)
        del self.x, self.y
        self.Kz = self._forward(self.z) if self.z.any() else np.zeros_like(other)
        # Kv follows from Kz by linearity, so a step costs one product each way.
        self.v, self.Kv = self.z.copy(), self.Kz.copy()
        self.t = 1.0
        self.age = self.restarts = 0

    def _forward(self, z: Array) -> Array:
        return -self.context.A.adjoint(z) if self.form.dual else self.context.A.apply(z)

    def _gradient(self) -> Array:
        A, h = self.context.A, self.context.problem.h
        response = self.form.curved.maximiser(self.Kv)
        if self.form.dual:
            return -A.apply(response)
        return A.adjoint(response) if h is None else A.adjoint(response) + h.gradient(self.v)

    def step(self, steps: Steps) -> None:
        z = np.empty_like(self.z)
        self.form.simple.prox_into(self.v - self._gradient() / self.L, 1 / self.L, z)
        Kz, change = self._forward(z), z - self.z
        self.age += 1
        if self.age == self.period or (self.period is None and self._turned(z, change)):
            t, momentum = 1.0, 0.0
            self.age = 0
            self.restarts += 1
        else:
            t = (1 + math.sqrt(1 + 4 * self.t**2)) / 2
            momentum = (self.t - 1) / t
        self.v, self.Kv = z + momentum * change, Kz + momentum * (Kz - self.Kz)
        self.z, self.Kz, self.t = z, Kz, t

    def _turned(self, z: Array, change: Array) -> bool:
        return self.restart != "never" and inner(self.v - z, change) > 0

    def point(self) -> Point:
        """The other variable is the best response to z."""
        response = self.form.curved.maximiser(self.Kz)
        return Point(response, self.z, None, -self.Kz) if self.form.dual else Point(self.z, response, self.Kz)

    def columns(self) -> dict[str, float]:
        return {"sigma" if self.form.dual else "tau": 1 / self.L}

    def extras(self) -> dict[str, Any]:
        return {"restarts": self.restarts}
