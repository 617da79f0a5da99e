"""Anderson acceleration of PDHG, taken as a fixed-point iteration."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.context import Context
from ...core.records import Move, Need, Point, Steps
from ...runtime.arrays import Array, inner
from ...runtime.parameters import Size
from ...runtime.vectors.updates import accumulate, extrapolated, moved
from ..moves import Side
from .base import ForwardBackward
from .secants import Secants

# A2DR's safeguard lets the residual be `_ALLOWANCE` times the first, and less after each `_PERIOD` accelerated steps.
_ALLOWANCE, _PERIOD, _POWER = 1e6, 10, 1 + 1e-6


@dataclass
class Anderson(ForwardBackward):
    """PDHG with safeguarded Anderson acceleration of type II (after Zhang et al. 2020, and Fu et al. 2020).

    With T the PDHG step, e = z - T(z), and F and Y the last differences of T(z) and of e, an iteration is

        z+ = T(z) - F gamma,  where gamma minimises |e - Y gamma|

    Parameters
    ----------
    memory
        The number of differences that are kept. A change of the steps discards them.
    safeguard
        `monotone` rejects a point whose e has grown. `a2dr` only bounds e loosely.
    norm
        The norm of e: that of PDHG, or its `diagonal` part without the cross term.
    """

    name = "anderson"
    unsaved = (*ForwardBackward.unsaved, "_residual", "_weighted")

    memory: Size = 10
    safeguard: Literal["monotone", "a2dr"] = "monotone"
    norm: Literal["pdhg", "diagonal"] = "pdhg"

    def least_curvature(self, L: float) -> float:
        return L / 2

    def largest_tau(self, curvature: float, L: float) -> float:
        return 1 / (curvature + L / 2)

    def start(self, context: Context) -> None:
        super().start(context)
        self.z = np.concatenate([self.x, self.y, self.ATy, self.Ax])  # the products are mixed along with x and y
        self.image, self.last_z = self.z.copy(), self.z.copy()
        self._residual, self._weighted = np.empty((2, self.x.size + self.y.size), self.z.dtype)
        self.secants = Secants(self.memory, _real(self.image), _real(self._residual))
        self.gradient: Array | None = None
        self.length = self.first_length = math.nan
        self.accelerated = self.rejected = self.allowed = 0
        self.was_rejected = False

    def _parts(self, z: Array) -> tuple[Array, Array, Array, Array]:
        """Return x, y, A'y and Ax as views of z."""
        m, n = self.context.A.shape
        return z[:n], z[n : n + m], z[n + m : 2 * n + m], z[2 * n + m :]

    def step(self, steps: Steps) -> None:
        if steps != self.steps:
            self.secants.forget()
        self.steps, self.z, self.last_z = steps, self.last_z, self.z
        is_mixed = self._may_accelerate() and self.secants.mix(_real(self.z))
        if not is_mixed:
            self.z[:] = self.image
        self._evaluate()
        length = self._distance(self.image, self._residual, self._weighted)
        self.was_rejected = is_mixed and self.safeguard == "monotone" and not length <= self.length
        if self.was_rejected:
            _real(self.image)[:] = self.secants.image
            self.secants.forget()
            self.rejected += 1
            return
        self.accelerated += is_mixed
        self.length, self.first_length = length, length if math.isnan(self.first_length) else self.first_length
        travelled = 0.0
        if self.safeguard == "a2dr":
            travelled = self._distance(self.last_z, np.empty_like(self._residual), np.empty_like(self._residual))
        self.secants.add(_real(self.image), _real(self._residual), _real(self._weighted), travelled**2)

    def _evaluate(self) -> None:
        """Set `image` to T(z)."""
        problem, A, (tau, sigma, _) = self.context.problem, self.context.A, self.steps
        (x, y, ATy, Ax), (new_x, new_y, new_ATy, new_Ax) = self._parts(self.z), self._parts(self.image)
        moved(self._u, x, -tau, ATy)
        self.gradient = self._gradient_at(x)
        if self.gradient is not None:
            accumulate(self._u, -tau, self.gradient, new_x)
        problem.f.prox_into(self._u, tau, new_x)
        A.apply(new_x, new_Ax)
        problem.g.prox_into(extrapolated(self._v, y, sigma, new_Ax, Ax), sigma, new_y)
        A.adjoint(new_y, new_ATy)

    def _distance(self, other: Array, difference: Array, weighted: Array) -> float:
        """Return |z - other|. Store the difference in (x, y), and its product with the matrix of the norm."""
        n, size = self.x.size, difference.size
        np.subtract(self.z[:size], other[:size], out=difference)
        np.multiply(difference[:n], 1 / self.steps.tau, out=weighted[:n])
        np.multiply(difference[n:], 1 / self.steps.sigma, out=weighted[n:])
        if self.norm == "pdhg":
            weighted -= self.z[size:]
            weighted += other[size:]
        return math.sqrt(abs(inner(difference, weighted)))

    def _may_accelerate(self) -> bool:
        if self.safeguard == "monotone":
            return True
        bound = _ALLOWANCE * self.first_length * (self.accelerated / _PERIOD + 1) ** -_POWER
        if self.accelerated >= self.allowed and self.length <= bound:
            self.allowed = self.accelerated + _PERIOD
        return self.accelerated < self.allowed

    def move(self, needs: Need) -> Move:
        if self.was_rejected:  # the NaNs of an empty move meet no stopping rule, and change no step
            return Move(restarted=True)
        (x, y, ATy, Ax), (new_x, new_y, new_ATy, new_Ax) = self._parts(self.z), self._parts(self.image)
        if self.gradient is not None and Need.RESIDUALS in needs:
            ATy, new_ATy = ATy + self.gradient, new_ATy + self._gradient_at(new_x)
        primal, dual = Side(new_x, x, new_ATy, ATy, 1, self.steps.tau), Side(new_y, y, new_Ax, Ax, 1, self.steps.sigma)
        return self._measured(primal, dual, needs)

    def point(self) -> Point:
        x, y, ATy, Ax = self._parts(self.image)
        return Point(x, y, Ax, ATy)

    def extras(self) -> dict[str, Any]:
        return {"rejected_steps": self.rejected}


def _real(v: Array) -> Array:
    """View a complex vector as a real one of twice the size, which has the same real inner product."""
    return v.view(v.real.dtype)
