"""Huber's function of numbers, or of the lengths of groups."""

import math
from typing import Any

import numpy as np

from ...runtime.arrays import Array, Factors, inner
from ...runtime.compiled import Loops, switch
from ...runtime.parameters import NonNegative, Positive, checked
from ..base import Balls, Function, InPlaceFunction
from ..norms.balls import GroupBall
from ..sizes import Sizes

_loops = Loops(".loops", __package__)


class Huber(InPlaceFunction):
    """weight Σ H(t), with H(t) = t²/(2 gamma) up to gamma and t - gamma/2 beyond.

    Parameters
    ----------
    gamma, weight
        Numbers. gamma must be positive, and the weight not negative.
    components
        The t are the lengths of the columns of `x.reshape(components, -1)`: by default, the moduli of the entries.
    """

    has_conjugate = True

    def __init__(self, gamma: float = 1.0, weight: float = 1.0, components: int = 1) -> None:
        self.gamma: float = checked("gamma", gamma, Positive)
        self.weight: float = checked("weight", weight, NonNegative)
        self._ball = GroupBall(self.weight, components)
        self.components = self._ball.components
        self.is_separable = self.components == 1
        # The conjugate is this curvature times |v|²/2, on the ball.
        self.conjugate_strong_convexity = self._dual_curvature = self.gamma / self.weight if self.weight else 0.0

    def check_size(self, name: str, size: int) -> None:
        self._ball.check_size(name, size)

    def value(self, x: Array) -> float:
        groups = np.reshape(x, (self.components, -1))
        if switch.is_on:
            return self.weight * float(_loops.huber_value(groups, self.gamma))
        lengths = np.linalg.norm(groups, axis=0)
        curved = np.minimum(lengths, self.gamma)
        return self.weight * float((curved * (lengths - curved / 2)).sum(dtype=float)) / self.gamma

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        groups, result = v.reshape(self.components, -1), out.reshape(self.components, -1)
        threshold = step * self.weight
        if switch.is_on and v.size == out.size and not np.ndim(step):
            _loops.huber_prox(groups, result, self.gamma, float(threshold))
            return
        remaining = np.maximum(np.linalg.norm(groups, axis=0) - threshold, self.gamma)
        np.multiply(groups, remaining / (remaining + threshold), out=result)

    def conjugate_value(self, v: Array) -> float:
        return self._dual_curvature / 2 * inner(v, v)

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        v *= 1 / (1 + step * self._dual_curvature)
        self._ball.prox_into(v, step, out)

    def conjugate_nearest(self, v: Array) -> Array:
        return self._ball.nearest(v)

    def conjugate_reach(self, v: Array) -> float:
        return self._ball.reach(v)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        # gamma only rounds a kink off, and may lie far below the solution.
        return Sizes(slope=self.weight / math.sqrt(self.components)).scaled(factors)

    def _conjugate_as_balls(self) -> Balls:
        return Balls(self.weight, self.components, self._dual_curvature)

    def _rescaled(self, factors: Factors) -> Function:
        if np.ndim(factors):
            return super()._rescaled(factors)
        return Huber(self.gamma / factors, self.weight * factors, self.components)

    def _restricted(self, coordinates: Array) -> Function | None:
        return self if self.is_separable else None
