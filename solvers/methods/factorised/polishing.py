"""Newton's method on the pieces of G at which the iterates stand. If those are the right ones, it ends the run."""

import math
from typing import NamedTuple

import numpy as np

from ...operators.factors.systems import System
from ...runtime.arrays import Array, inner
from .form import Form

# The prox is probed at this distance, relative to the point. It is flat or fixed where it follows this closely.
_PROBE, _EXACT = 1e-8, 1e-5
_REFINEMENTS = 4
# Rounds go on while they halve the residual, and a few more than that, since a change of pieces raises it at first.
_MOST_ROUNDS, _SPARE_ROUNDS = 12, 2


class Metric(NamedTuple):
    """The weight of each column and of each row in the scaled problem, and the rows' present penalties."""

    columns: Array
    rows: Array
    rho: Array


def curvatures(form: Form, v: Array, rho: Array) -> Array:
    """Return dy/dz of G at the split of v, for each row: 0 on a linear piece, and infinity at a bound or a kink."""
    roots = np.sqrt(rho)
    sizes = np.sqrt(form.pooled((v * roots) ** 2))
    signs = np.where(form.is_alone, 1.0, np.random.default_rng(0).standard_normal(v.size))
    probe = _PROBE * (sizes + 1e-3 * (sizes.mean() or 1.0)) / roots * signs if v.size else v
    (z, y), (moved_z, moved_y) = form.prox(v, rho), form.prox(v + probe, rho)
    dz, dy = (np.sqrt(form.pooled(each**2)) for each in (moved_z - z, (moved_y - y) / rho))
    ratios = np.divide(dy, dz, out=np.full(v.size, np.inf), where=dz > _EXACT * dy)
    return np.where(ratios < _EXACT, 0.0, ratios * rho)


class Polishing:
    """Polishes points through a linear system, which must be factorised anew afterwards."""

    def __init__(self, form: Form, system: System, stiffness: float) -> None:
        """`stiffness` is the weight of a row that is held at its bound, relative to the metric."""
        self._form, self._system, self._stiffness = form, system, stiffness
        self.factorisations = 0

    def polished(self, x: Array, v: Array, metric: Metric) -> tuple[Array, Array] | None:
        """Return an x and a v whose residual is less than a tenth of that of the given ones, if any are found."""
        least, best, spare = self._residual(x, v, metric) / 10, None, _SPARE_ROUNDS
        last = math.inf
        pieces: Array | None = None
        for _ in range(_MOST_ROUNDS):
            previous, pieces = pieces, curvatures(self._form, v, metric.rho)
            if previous is not None and np.allclose(previous, pieces, rtol=1e-6, atol=0):
                break
            x, v = self._newton_step(x, v, pieces, metric)
            residual = self._residual(x, v, metric)
            if residual < least:
                least, best = residual, (x, v)
            spare -= not residual < last / 2
            if spare == 0 or not math.isfinite(last := residual):
                break
        return best

    def _newton_step(self, x: Array, v: Array, pieces: Array, metric: Metric) -> tuple[Array, Array]:
        """Solve the optimality conditions with G replaced by its pieces. Refinement takes back the regularisation."""
        form, m = self._form, self._form.rows
        z, slopes = form.prox(v, metric.rho)
        weights = np.clip(pieces, 1e-30 * metric.rows, self._stiffness * metric.rows)
        compliance = np.divide(1, pieces, out=np.zeros(v.size), where=pieces > 0)
        self._system.factorise(form.with_held(metric.columns / (100 * self._stiffness), weights), weights[:m])
        self.factorisations += 1
        y = slopes
        for _ in range(_REFINEMENTS):
            misfit = (z - form.times(x) + (y - slopes) * compliance) * (pieces > 0)
            dx, dy = self._system.solve(form.with_held(-form.gradient(x, y), weights * misfit), misfit[:m])
            x, y = x + dx, y + np.concatenate([dy, weights[m:] * (dx[form.held] - misfit[m:])])
        return x, form.times(x) + y / metric.rho

    def _residual(self, x: Array, v: Array, metric: Metric) -> float:
        z, y = self._form.prox(v, metric.rho)
        violation, gradient = self._form.times(x) - z, self._form.gradient(x, y)
        return math.sqrt(inner(violation, metric.rows * violation) + inner(gradient, gradient / metric.columns))
