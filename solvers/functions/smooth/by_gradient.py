"""The prox of a function that is known only by its gradient."""

import math
from collections.abc import Callable

from ...runtime.arrays import Array, inner, norm
from ..base import Function

_MOST_STEPS, _TOLERANCE = 60, 1e-13


class ByGradient(Function):
    """A smooth function as a `Function`. Its prox takes gradient steps of the length of Barzilai and Borwein (1988)."""

    def __init__(self, value: Callable[[Array], float], gradient: Callable[[Array], Array]) -> None:
        self._value, self._gradient = value, gradient

    def value(self, x: Array) -> float:
        return self._value(x)

    def prox(self, v: Array, step: float) -> Array:
        x, residual = v, step * self._gradient(v)
        least, length = norm(residual), 0.5
        target = _TOLERANCE * least
        for _ in range(_MOST_STEPS):
            new = x - length * residual
            if least <= target or (new == x).all():
                break
            new_residual = new - v + step * self._gradient(new)
            change, size = new_residual - residual, norm(new_residual)
            secant = inner(new - x, change) / (inner(change, change) or math.inf)
            if size < 10 * least:
                x, residual, least, length = new, new_residual, min(least, size), secant if 0 < secant <= 1 else 1.0
            else:  # the step was too long, or left the domain
                length = secant if 0 < secant < length / 2 else length / 10
        return x
