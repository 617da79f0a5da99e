"""ADMM on a factorised linear system, with a weight for each row."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.context import Context
from ...core.method import Method
from ...core.problem import Problem
from ...core.records import Point, Steps
from ...operators.composed.scaled import Scaling
from ...operators.factors.systems import DenseSystem, SparseSystem
from ...reductions.scaling.quadratic import equilibrated
from ...reductions.scaling.typical_sizes import pooled_sizes
from ...runtime.arrays import Array, inner, norm, within
from ...runtime.errors import Unsuitable
from ...runtime.state import Arrays
from ..restarts import Restarts
from .form import OVERHEAD, Form
from .polishing import Metric, Polishing, curvatures

# The weight of x's own move beside that of the rows, which only keeps the system definite.
_PROXIMAL = 1e-6
# A restart changes the penalty, and a row's weight, by these factors at most. Equations have the greatest weight.
_PENALTY_CHANGE, _WEIGHT_CHANGE, _WEIGHT_RANGE = 10.0, 10.0, 1e3
_PENALTY_RANGE = 1e9
_FIRST_POLISH, _POLISH_GROWTH = 20.0, 1.2
_MOST_ENTRIES = 3e8


@dataclass
class Factorised(Method):
    """ADMM with an exact step in x, a weight for each row, Halpern's anchor and polishing.

    It solves min x'Px/2 + <c, x> + G(Bx), where B stacks A, the operators inside h and the bounded entries of x. The
    splitting is that of OSQP (Stellato et al. 2020). With w = (x, v), and v = z + y / rho split by the prox of G,

        (P + sigma + B' rho B) x+ = sigma x - c + B' rho (2z - v)
        T = (x+, v + Bx+ - z)
        w = w0 + (k + 1)/(k + 2) (2T - w - w0)

    where w0 is the point of the last restart, k iterations ago. Each restart raises rho in the rows that bind, lowers
    it in the others, and factorises again. Weights that never settle have no proof of convergence.

    Parameters
    ----------
    polish
        Whether to try Newton's method on the active constraints now and then. It needs separable functions.
    """

    name = "factorised"
    takes_policy = False
    takes_smooth = True
    unsaved = ("_form", "_cost", "_system", "_polishing", "_columns", "_rows", "_metric", "_product")

    polish: bool = True

    def check(self, problem: Problem) -> None:
        if problem.x0.dtype != np.float64:
            raise Unsuitable(f"{self.name} needs real numbers in double precision, not {problem.x0.dtype}")

    def start(self, context: Context) -> None:
        super().start(context)
        problem = context.problem
        form = Form.of(problem)
        if form is None:
            raise Unsuitable(f"{self.name} needs the entries of A, which {problem.name} does not give; try halpern")
        self._form, self._cost = form, form.cost()
        if self._cost.entries > _MOST_ENTRIES:
            raise Unsuitable(f"the factor would have about {self._cost.entries:.0e} entries; try halpern")
        self._system = (DenseSystem if self._cost.is_dense else SparseSystem)(form.P, form.B)
        self._polishing = Polishing(form, self._system, stiffness=1e4 if self._cost.is_dense else 1e7)
        self._product = max(form.B.nnz, 1)

        (rows, columns), passes = equilibrated(form.P, form.B, form.c, lambda sizes: self._pooled(sizes, 0))
        context.matvecs += passes
        self._columns = columns**-2
        self._rows = np.concatenate([rows**2, np.exp(self._pooled(np.log(self._columns[form.held]), form.rows))])
        x_size, y_size = pooled_sizes(problem._terms(), Scaling(rows[: context.y0.size], columns))
        self.penalty = self.first_penalty = y_size / x_size
        far = x_size * 1e30 / np.sqrt(self._rows)
        self.is_equation = form.pooled(1.0 * (form.nearest(far) == form.nearest(-far))) == 1
        self.weights = np.where(self.is_equation, _WEIGHT_RANGE, 1.0)

        z, y = form.times(context.x0), np.zeros(form.size)
        y[: context.y0.size] = context.y0
        if y.any():
            y[form.rows :] = -form.gradient(context.x0, y)[form.held]
        self._set_metric()
        known = curvatures(form, z + y / self._metric.rho, self._metric.rho)
        is_known = form.is_quadratic & (known > 0) & (known < math.inf)
        self.weights[is_known] = (known / self._metric.rows)[is_known]
        self.restarts, self.next_polish = Restarts(), _FIRST_POLISH
        self._restart(context.x0, z, y)

    def _pooled(self, values: Array, first: int) -> Array:
        """Return `Form.pooled` of values for the rows from `first` on."""
        whole, span = np.ones(self._form.size), slice(first, first + values.size)
        whole[span] = values
        return self._form.pooled(whole)[span]

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        super().load(tree, arrays)
        self._factorise()

    def _set_metric(self) -> None:
        rows = self.penalty * self._rows
        self._metric = Metric(self.penalty * self._columns, rows, rows * self.weights)

    def _factorise(self) -> None:
        self._set_metric()
        columns, _, rho = self._metric
        self._system.factorise(self._form.with_held(_PROXIMAL * columns, rho), rho[: self._form.rows])

    def _restart(self, x: Array, z: Array, y: Array) -> None:
        self._factorise()
        self.context.matvecs += self._cost.factorisation / self._product
        self.anchor_z, self.anchor_y = z, y
        self.anchor = self.w = self.T = np.concatenate([x, z + y / self._metric.rho])

    def step(self, steps: Steps) -> None:
        form, (columns, _, rho), n, m = self._form, self._metric, self.x.size, self._form.rows
        x, v = self.w[:n], self.w[n:]
        z, _ = form.prox(v, rho)
        reflected, sigma = 2 * z - v, _PROXIMAL * columns
        new_x, multipliers = self._system.solve(form.with_held(sigma * x - form.c, rho * reflected), reflected[:m])
        move = np.concatenate([new_x - x, reflected[:m] + multipliers / rho[:m], new_x[form.held]])
        move[n:] -= z
        self.T = self.w + move
        self.w = self.anchor + self.restarts.step() * (self.T + move - self.anchor)
        self.context.matvecs += self._cost.solve / self._product
        if self.restarts.wants_residual():
            residual = math.sqrt(inner(move[:n], sigma * move[:n]) + inner(move[n:], rho * move[n:]))
            if self.restarts.is_due(residual, self._iterations_per_factorisation()):
                self._adapt()

    def _iterations_per_factorisation(self) -> float:
        return self._cost.factorisation / (self._cost.solve + OVERHEAD)

    def _adapt(self) -> None:
        """Restart from T, or from its polished form, with new weights and a new penalty."""
        form, (columns, _, rho), n = self._form, self._metric, self.x.size
        x, v = self.T[:n], self.T[n:]
        z, y = form.prox(v, rho)
        pieces = curvatures(form, v, rho)
        is_curved = form.is_alone & (pieces > 0) & (pieces < math.inf) | form.is_quadratic

        # The penalty that would make the moves of y and of z since the last restart equally long.
        dx, dz, dy = x - self.anchor[:n], z - self.anchor_z, (y - self.anchor_y) * ~form.is_quadratic
        dual = norm(dy / np.sqrt(rho))
        primal = math.sqrt(inner(dz * ~form.is_quadratic, rho * dz) + _PROXIMAL * inner(dx, columns * dx))
        change = within(math.sqrt(dual / primal), _PENALTY_CHANGE) if 0 < dual * primal < math.inf else 1.0
        self.penalty = self.first_penalty * within(self.penalty * change / self.first_penalty, _PENALTY_RANGE)

        factors = np.where(pieces == 0, 1 / _WEIGHT_CHANGE, np.where(pieces == math.inf, _WEIGHT_CHANGE, 1.0))
        weights = np.where(self.is_equation, self.weights, within(self.weights * factors, _WEIGHT_RANGE))
        self.weights = np.where(
            is_curved, rho * within(pieces / rho, _PENALTY_CHANGE) / self._rows / self.penalty, weights
        )

        if self.polish and form.is_alone.all() and self.restarts.iterations >= self.next_polish:
            before = self._polishing.factorisations
            if polished := self._polishing.polished(x, v, self._metric):
                x, (z, y) = polished[0], form.prox(polished[1], rho)
            count = self._polishing.factorisations - before
            self.context.matvecs += (
                count * (self._cost.factorisation + 4 * self._cost.solve) / self._product + 12 * count
            )
            self.next_polish = _POLISH_GROWTH * self.restarts.iterations + 2 * count * (
                self._iterations_per_factorisation() + 10
            )
        self._restart(x, z, y)

    def point(self) -> Point:
        """Return the point of T. Its held entries come from the prox of f, so they keep its zeros and bounds."""
        if not self.restarts.iterations:
            return Point(self.x, self.y)
        x = self.T[: self.x.size].copy()
        z, y = self._form.prox(self.T[x.size :], self._metric.rho)
        x[self._form.held] = z[self._form.rows :]
        return Point(x, y[: self.y.size])

    def columns(self) -> dict[str, float]:
        return {"tau": math.nan, "sigma": self.penalty}

    def extras(self) -> dict[str, Any]:
        return {"restarts": self.restarts.count}
