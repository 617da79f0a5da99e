"""The logistic loss and the smooth terms, with a weight for each entry."""

from typing import Any

import numpy as np
from scipy.special import entr, expit

from ...functions import Function, LogisticLoss, Quadratic, Sizes, Smooth
from ...functions.base import InPlaceFunction
from ...operators import Identity, Operator
from ...runtime.arrays import Array, Factors, inner, norm


def logistic_loss(weights: Factors) -> Function:
    """Return Σ weights log(1 + exp(-x)), for a positive number or a vector of such."""
    return _WeightedLogistic(weights) if isinstance(weights, np.ndarray) else LogisticLoss(weights)


class _WeightedLogistic(InPlaceFunction):
    has_conjugate = is_separable = True
    takes_complex = False

    def __init__(self, weights: Array) -> None:
        self.weights, self.size, self._loss = weights, weights.size, LogisticLoss()
        self.conjugate_strong_convexity = 4 / float(weights.max(initial=1e-300))

    def value(self, x: Array) -> float:
        return inner(self.weights, np.logaddexp(0, np.negative(x)))

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        self._loss.prox_into(v, step * self.weights, out)

    def conjugate_value(self, v: Array) -> float:
        probability = np.clip(v / -self.weights, 0, 1)
        return -inner(self.weights, entr(probability) + entr(1 - probability))

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        v /= self.weights
        self._loss.conjugate_prox_into(v, step / self.weights, out)
        out *= self.weights

    def conjugate_nearest(self, v: Array) -> Array:
        return np.clip(v, -self.weights, 0)

    def conjugate_reach(self, v: Array) -> float:
        return norm(np.maximum(v + self.weights, -v))

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return LogisticLoss(float(self.weights.mean())).typical_sizes(count, factors)

    def _restricted(self, coordinates: Array) -> Function:
        return _WeightedLogistic(self.weights[coordinates])


class SumOfSquares(Smooth):
    """Σ weights |x|²."""

    def __init__(self, weights: Factors) -> None:
        self.weights = weights

    def value(self, x: Array) -> float:
        return inner(self.weights * x, x)

    def gradient(self, x: Array) -> Array:
        return 2 * self.weights * x

    def lipschitz(self) -> float:
        return 2 * float(np.max(self.weights))

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(Quadratic(2 * self.weights), Identity(size))]


class Softplus(Smooth):
    """Σ weights log(1 + exp(-x))."""

    def __init__(self, weights: Factors) -> None:
        self.weights = weights

    def value(self, x: Array) -> float:
        return float((self.weights * np.logaddexp(0, -x)).sum())

    def gradient(self, x: Array) -> Array:
        return -self.weights * expit(-x)  # type: ignore[no-any-return]

    def lipschitz(self) -> float:
        return float(np.max(self.weights)) / 4

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(logistic_loss(self.weights), Identity(size))]
