"""The logistic loss of each entry, by its prox."""

from typing import Any

import numpy as np
from scipy.special import entr, expit

from ...runtime.arrays import Array, Factors, norm
from ...runtime.compiled import Loops, switch
from ...runtime.parameters import Positive, checked
from ..base import Function, InPlaceFunction
from ..sizes import Sizes

_loops = Loops(".loops", __package__)
_NEWTON_STEPS = 7


class LogisticLoss(InPlaceFunction):
    """weight Σ log(1 + exp(-x)).

    Parameters
    ----------
    weight
        A positive number. The conjugate is finite between -weight and 0.
    """

    has_conjugate = is_separable = True
    takes_complex = False

    def __init__(self, weight: float = 1.0) -> None:
        self.weight: float = checked("weight", weight, Positive)
        self.conjugate_strong_convexity = 4 / self.weight

    def value(self, x: Array) -> float:
        return self.weight * float(np.logaddexp(0, np.negative(x)).sum(dtype=float))

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        if switch.is_on and v.shape == out.shape == (v.size,) and not np.ndim(step):
            _loops.logistic_prox(v, out, float(step * self.weight), _NEWTON_STEPS)
        else:
            out[:] = _solve_prox(v.astype(float), step * self.weight) if np.any(step) else v

    def conjugate_value(self, v: Array) -> float:
        probability = np.clip(np.divide(v, -self.weight), 0, 1)
        return -self.weight * float((entr(probability) + entr(1 - probability)).sum(dtype=float))

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        # Moreau's identity would subtract two large numbers, so we take the derivative at the primal prox instead.
        v /= step
        self.prox_into(v, 1 / step, out)
        expit(np.negative(out, out=out), out=out)
        out *= -self.weight

    def conjugate_nearest(self, v: Array) -> Array:
        return np.clip(v, -self.weight, 0)

    def conjugate_reach(self, v: Array) -> float:
        return norm(np.maximum(v + self.weight, -v))

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return Sizes(1.0, self.weight / 2, self.weight / 4).scaled(factors)

    def _restricted(self, coordinates: Array) -> Function:
        return self


def _solve_prox(v: Array, step: Any) -> Array:
    """Solve x - v = step expit(-x).

    By symmetry x >= 0. There the equation is concave, so Newton's method rises to the root from a lower bound.
    """
    is_negative = v < -step / 2
    v = np.where(is_negative, -v - step, v)
    level = np.log(step / 2)
    x = np.maximum(np.maximum(v, 0), level - np.log(np.maximum(level - v, 1)))
    for _ in range(_NEWTON_STEPS):
        probability = expit(-x)
        x += (v - x + step * probability) / (1 + step * probability * (1 - probability))
    return np.where(is_negative, -x, x)
