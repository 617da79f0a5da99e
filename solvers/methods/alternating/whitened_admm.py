"""ADMM on a problem whose columns are made orthonormal, which is the last resort of `auto`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.records import Point, Steps
from ...operators.composed.scaled import Scaling
from ...reductions.scaling.typical_sizes import pooled_sizes
from ...reductions.whitening.whitening import Whitening, solved
from ...runtime.arrays import Array, norm
from ..restarts import Restarts

# The most by which one restart changes the common penalty, and a row's weight. Weights stay within the range,
# except on quadratic rows, where they tend to the curvature.
_COMMON_CHANGE, _ROW_CHANGE, _ROW_RANGE = 30.0, 3.0, 1e4
# A relative change below this is rounding error.
_NOISE = 1e-14
_MOST_IMBALANCE = 1e7


@dataclass
class WhitenedADMM(Method):
    """ADMM with an exact step in x, Halpern's anchor, restarts, and a penalty rho for each row.

    It solves min <c, x> + G(Bx), as `Splitting` states it. A QR factorisation of B makes the iterates independent of
    how the columns are combined, so an uncentred column costs nothing. With v = z + y / rho split by the prox of G,

        x = the minimiser of <c, x> + |Bx - z + y / rho|² / 2 in the norm of rho
        T = v + Bx - z
        v = v0 + (k + 1)/(k + 2) (2 T - v - v0)

    where v0 is the point of the last restart, k iterations ago. Each restart moves rho towards the distance that y
    has covered over that of z.
    """

    name = "whitened admm"
    takes_policy = False
    takes_smooth = True
    unsaved = ("_splitting", "_whitening", "_Q", "_R", "_c", "_roots", "_rho", "_cost")

    def start(self, context: Context) -> None:
        super().start(context)
        context.reduce(whitening := Whitening())
        self._whitening, self._splitting = whitening, whitening.splitting
        splitting, factors = whitening.splitting, whitening.factors
        A = context.problem.A
        entries = A.matrix() if A.has_entries() else None
        # A product with Q counts as this many products with A.
        self._cost = factors.Q.size / max(math.prod(A.shape) if entries is None else entries.size, 1)
        context.matvecs += factors.factorisations * factors.Q.shape[1] * self._cost + A.shape[1] * (entries is None)

        z, y = whitening.B @ context.x0, np.zeros(len(whitening.B), whitening.B.dtype)
        y[: context.y0.size] = context.y0
        y[y.size - splitting.held.size :] = -(splitting.c + whitening.B.conj().T @ y)[splitting.held]
        self.penalty, self.weights = 1.0, np.ones(z.size)
        self._factorise()
        # The costs and the constraints give y and z a size even where the start does not.
        nearest = splitting.nearest(z)
        lengths = norm(y / self._roots) + norm(self._c), norm(z * self._roots) + norm(nearest * self._roots)
        self.penalty = lengths[0] / lengths[1] if all(lengths) else self._penalty_by_data()
        self.restarts = Restarts()
        self._restart(z, y)

    def _penalty_by_data(self) -> float:
        """Return |y| / |z| as the data of the functions suggest it, for a start that shows no size."""
        rows, problem = self._whitening.factors.rows, self.context.problem
        lengths = np.linalg.norm(self._whitening.B * rows[:, None], axis=0)
        x, y = pooled_sizes(problem._terms(), Scaling(rows[: problem.y0.size], 1 / np.where(lengths > 0, lengths, 1)))
        return y / x

    def load(self, tree: dict[str, Any], arrays: dict[str, Array]) -> None:
        super().load(tree, arrays)
        self._factorise()

    def _factorise(self) -> None:
        factors, roots = self._whitening.factors, np.sqrt(self.penalty * self.weights)
        self._Q, self._R = np.linalg.qr(factors.Q * roots[:, None])
        self._roots = roots * factors.rows
        self._rho, self._c = self._roots**2, solved(self._R, self._whitening.c, "C")

    def _restart(self, z: Array, y: Array) -> None:
        self._factorise()
        self.context.matvecs += self._Q.shape[1] * self._cost
        self.anchor_z, self.anchor_y = z, y
        self.anchor = self.v = self.T = z + y / self._rho

    def step(self, steps: Steps) -> None:
        z, y = self._splitting.prox(self.v, self._rho)
        self.u = ((2 * z - self.v) * self._roots) @ self._Q.conj() - self._c
        change = self._Q @ self.u / self._roots - z
        self.T = self.v + change
        self.v = self.anchor + self.restarts.step() * (self.T + change - self.anchor)
        self.context.matvecs += 2 * self._cost
        # A restart costs a factorisation, which a quarter as many iterations as there are columns repay.
        if self.restarts.wants_residual() and self.restarts.is_due(norm(change * self._roots), self.u.size / 4):
            z, y = self._splitting.prox(self.T, self._rho)
            u = solved(self._R, self.u)
            self._adapt(z, y)
            self._restart(z, y)
            self.u = self._R @ u

    def _adapt(self, z: Array, y: Array) -> None:
        """Update the penalties. An active row moves only y, and gains weight; an inactive one moves only z."""
        noise = _NOISE * (np.abs(z * self._roots) + np.abs(y / self._roots))
        primal = self._splitting.pooled((np.abs(z - self.anchor_z) * self._roots + noise) ** 2)
        dual = self._splitting.pooled((np.abs(y - self.anchor_y) / self._roots + noise) ** 2)
        if not 0 < primal.sum() < math.inf:
            return
        common = np.clip((dual.sum() / primal.sum()) ** 0.25, 1 / _COMMON_CHANGE, _COMMON_CHANGE)
        own = np.divide(dual, primal, out=np.ones(z.size), where=primal > 0) ** 0.25
        # Once z or y has converged, rounding in the other must not push the penalty on without limit.
        x_side, y_side = norm(z * self._roots), norm(y / self._roots)
        is_stuck = y_side > _MOST_IMBALANCE * x_side if common < 1 else x_side > _MOST_IMBALANCE * y_side
        self.penalty *= 1.0 if is_stuck else float(common)
        self.weights *= np.clip(own / common, 1 / _ROW_CHANGE, _ROW_CHANGE)
        in_range = np.clip(self.weights, 1 / _ROW_RANGE, _ROW_RANGE)
        self.weights = np.where(self._splitting.is_quadratic, self.weights, in_range)

    def point(self) -> Point:
        if not self.restarts.iterations:
            return Point(self.x, self.y)
        z, y = self._splitting.prox(self.T, self._rho)
        return self._whitening.invert(Point(solved(self._R, self.u), y, z))

    def columns(self) -> dict[str, float]:
        return {"tau": math.nan, "sigma": self.penalty}
