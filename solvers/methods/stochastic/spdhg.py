"""Stochastic PDHG, and its two adaptive step rules."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.context import Context
from ...core.problem import Problem
from ...core.records import Need, Point, Steps
from ...operators import Operator
from ...runtime.arrays import Array, inner, norm
from ...runtime.errors import ParameterError, Unsuitable
from ...runtime.parameters import OpenFraction, Positive, Size
from ...runtime.vectors.updates import extrapolated, moved
from ..coordinate.base import EPOCHS_BETWEEN_REFRESHES, CoordinateMethod
from ..moves import norm1_in_place
from .sampling import Sampling, row_sets

_ADAPTIVITY, _DECAY = {"balancing": 0.95, "angle": 1.0}, {"balancing": 0.95, "angle": 0.995}
_TOLERATED_RATIO, _ALIGNED = 1.5, 0.999


@dataclass
class SPDHG(CoordinateMethod):
    """Stochastic PDHG (Chambolle, Ehrhardt, Richtárik and Schönlieb 2018).

    An iteration is an epoch of updates. With z = A'y and a block of rows i that is drawn with probability p_i, each is

        x+   = prox(tau f)(x - tau zbar)
        y_i+ = prox(sigma_i g_i)(y_i + sigma_i A_i x+),  with sigma_i = sigma max_j |A_j| / |A_i|
        zbar = z+ + (z+ - z) / p_i

    Parameters
    ----------
    blocks
        A matrix is cut into so many runs of rows, and a Radon transform into so many interleaved sets of angles. Any
        other part of A is one block, and so are rows that g couples.
    rule
        `balancing` and `angle` trade tau against sigma after each update (Chambolle, Delplancke et al. 2024).
    adaptivity, decay
        The size of the first trade, and the factor by which each trade shrinks it.
    """

    name = "spdhg"
    offers = Need.ALL
    balancing_safety = 0.99
    unsaved = ("_sampling", "_u", "_delta", "_scratch")

    blocks: Size = 10
    rule: Literal["constant", "balancing", "angle"] = "constant"
    adaptivity: Positive | None = None
    decay: OpenFraction | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rule == "balancing" and (self.adaptivity or 0) >= 1:
            raise ParameterError("adaptivity", f"must be below 1 for the rule balancing, not {self.adaptivity}")

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.blocks > 1 and len(row_sets(problem, 2)) < 2:
            raise Unsuitable(
                f"spdhg cannot cut {problem.name} into blocks of rows: that takes a matrix, a Radon transform or a "
                "stack as A, and a g that is a sum over those rows; try pdhg"
            )

    def start(self, context: Context) -> None:
        self.context, self.outcome, self._before = context, None, None
        self._sampling = Sampling(context, self.blocks)
        self.x, self.ys = context.x0.copy(), [context.y0[block.rows] for block in self._sampling.blocks]
        self.z = context.A.adjoint(context.y0) if context.y0.any() else np.zeros_like(self.x)
        self.old_x, self.old_z, self.theta = self.x.copy(), self.z.copy(), 0.0
        self.steps, self.epochs = Steps(math.nan, math.nan), 0
        self.trade, self.alpha = 1.0, self.adaptivity or _ADAPTIVITY.get(self.rule, 0.0)
        """The rule's factor on the policy's tau, and the size of its next trade."""
        self._u, self._delta = np.empty_like(self.x), np.empty_like(self.x)
        self._scratch = [[np.empty_like(y) for _ in range(3)] for y in self.ys]

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        """Return steps with tau sigma_i |A_i|² <= share p_i. For n blocks of equal norm, tau/sigma is ratio/n."""
        steps = Steps(self._sampling.tau_bound, 1 / self._sampling.largest_norm)
        return steps.scaled(math.sqrt(share)).traded(math.sqrt(ratio))

    def step(self, steps: Steps) -> None:
        self.steps = steps
        for i in self._sampling.epoch():
            self._update(i, steps.tau * self.trade, steps.sigma / self.trade)
        self.epochs += 1
        if self.epochs % EPOCHS_BETWEEN_REFRESHES == 0:
            self.context.A.adjoint(self.point().y, self.z)
            np.subtract(self.z, self._delta, out=self.old_z)

    def _update(self, i: int, tau: float, sigma: float) -> None:
        _, A, g, p, sigma_factor = self._sampling.blocks[i]
        sigma, old_y, (y, v, w) = sigma * sigma_factor, self.ys[i], self._scratch[i]
        self.x, self.old_x = self.old_x, self.x

        extrapolated(self._u, self.old_x, -tau, self.z, self.old_z, self.theta)
        self.context.problem.f.prox_into(self._u, tau, self.x)
        g.prox_into(moved(v, old_y, sigma, A.apply(self.x, w)), sigma, y)
        A.adjoint(dy := np.subtract(y, old_y, out=v), self._delta)
        self.z, self.old_z, self.theta = moved(self.old_z, self.z, 1.0, self._delta), self.z, 1 / p
        self.ys[i], self._scratch[i][0] = y, old_y

        if self.rule != "constant":
            dx = np.subtract(self.x, self.old_x, out=self._u)
            tau_q = moved(self.old_x, dx, -tau / p, self._delta)
            if self.rule == "angle":
                factor = _by_angle(dx, tau_q, self.alpha)
            else:
                primal = norm1_in_place(tau_q) / tau
                dual = norm1_in_place(moved(old_y, dy, -sigma, A.apply(dx, w))) / (sigma * p)
                factor = _by_balance(primal, math.sqrt(self.context.squared_norm()) * dual, self.alpha)
            if factor != 1:
                self.trade *= factor
                self.alpha *= self.decay or _DECAY[self.rule]

    def _residuals(self, A: Operator) -> tuple[Array, Array]:
        """Return subgradients of the Lagrangian at the point that updating every block at once would give."""
        tau, sigma, _ = self.steps.traded(self.trade)
        x = self.context.problem.f.prox(self.x - tau * self.z, tau)
        Ax = A.apply(x)
        dy, dual = np.empty_like(Ax), np.empty_like(Ax)
        for block, y in zip(self._sampling.blocks, self.ys, strict=True):
            step = sigma * block.sigma_factor
            dy[block.rows] = change = block.g.prox(y + step * Ax[block.rows], step) - y
            dual[block.rows] = -change / step
        return (self.x - x) / tau + A.adjoint(dy), dual

    def point(self) -> Point:
        y = np.empty_like(self.context.y0)
        for block, part in zip(self._sampling.blocks, self.ys, strict=True):
            y[block.rows] = part
        return Point(self.x, y)

    def columns(self) -> dict[str, float]:
        tau, sigma, _ = self.steps.traded(self.trade)
        return {"tau": tau, "sigma": sigma} if self.epochs else {}


def _by_balance(primal: float, dual: float, alpha: float) -> float:
    if primal > _TOLERATED_RATIO * dual:
        return 1 / (1 - alpha)
    return 1 - alpha if dual > _TOLERATED_RATIO * primal else 1.0


def _by_angle(dx: Array, q: Array, alpha: float) -> float:
    along, lengths = inner(dx, q), norm(dx) * norm(q)
    if along < 0:
        return 1 / (1 + alpha)
    return 1 + alpha if along >= _ALIGNED * lengths > 0 else 1.0
