"""Functions that are made from another: weighted, shifted, tilted, or of complex numbers that are held as pairs."""

import math
from typing import Any

import numpy as np

from ..functions import Ball, Function
from ..functions.base import InPlaceFunction
from ..operators.scratch import Scratch
from ..reductions.scaling.scaling import Factors, geometric_mean, scaled_function
from ..reductions.scaling.sizes import Sizes, known_sizes
from ..runtime.arrays import Array, inner
from ..runtime.vectors.updates import accumulate


class _Derived(InPlaceFunction):
    def __init__(self, function: Function) -> None:
        self.function, self.size = function, function.size
        self.has_conjugate, self.has_value = function.has_conjugate, function.has_value
        self.strong_convexity = function.strong_convexity
        self.conjugate_strong_convexity = function.conjugate_strong_convexity


class Weighted(_Derived):
    """x -> weight function(x)."""

    def __init__(self, function: Function, weight: float) -> None:
        super().__init__(function)
        self.weight, self.is_complex, self.takes_complex = weight, function.is_complex, function.takes_complex
        self.strong_convexity *= weight
        self.conjugate_strong_convexity /= weight

    def value(self, x: Array) -> float:
        return self.weight * self.function.value(x)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        self.function.prox_into(v, step * self.weight, out)

    def nearest(self, x: Array) -> Array:
        return self.function.nearest(x)

    def reach(self, x: Array) -> float:
        return self.function.reach(x)

    def conjugate_value(self, v: Array) -> float:
        return self.weight * self.function.conjugate_value(v / self.weight)

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := v / self.weight)
        return v if moved is original else moved * self.weight

    def own_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = known_sizes(self.function, count, factors)
        return sizes and Sizes(sizes.argument, sizes.slope * self.weight, sizes.curvature * self.weight)


class _WithVector(_Derived):
    def __init__(self, function: Function, vector: Array) -> None:
        super().__init__(function)
        self.vector, self.size, self._scratch = vector, vector.size, Scratch(1, vector.size)

    def _add(self, v: Array, weight: float) -> None:
        accumulate(v, weight, self.vector, self._scratch(float)[0])

    def _joined(self, own: float, factor: float) -> float:
        """The function's own size, beside that of the vector as data that are fitted."""
        fit: Any = known_sizes(Ball(0.0, self.vector), self.vector.size, factor)
        return max(own, float(fit.slope))


class Shifted(_WithVector):
    """x -> function(x + vector)."""

    def value(self, x: Array) -> float:
        return self.function.value(x + self.vector)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        self._add(v, 1.0)
        self.function.prox_into(v, step, out)
        self._add(out, -1.0)

    def nearest(self, x: Array) -> Array:
        moved = self.function.nearest(original := x + self.vector)
        return x if moved is original else moved - self.vector

    def reach(self, x: Array) -> float:
        return self.function.reach(x + self.vector)

    def conjugate_value(self, v: Array) -> float:
        return self.function.conjugate_value(v) - inner(v, self.vector)

    def conjugate_nearest(self, v: Array) -> Array:
        return self.function.conjugate_nearest(v)

    def conjugate(self) -> Function:
        return tilted(self.function.conjugate(), -self.vector)

    def own_scaled(self, factor: float) -> Function:
        return Shifted(scaled_function(self.function, factor), self.vector / factor)

    def own_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = known_sizes(self.function, count, factors)
        return sizes and sizes._replace(argument=self._joined(sizes.argument, 1 / geometric_mean(factors)))


class Tilted(_WithVector):
    """x -> function(x) + <vector, x>."""

    def value(self, x: Array) -> float:
        return self.function.value(x) + inner(self.vector, x)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        self._add(v, -step)
        self.function.prox_into(v, step, out)

    def nearest(self, x: Array) -> Array:
        return self.function.nearest(x)

    def reach(self, x: Array) -> float:
        return self.function.reach(x)

    def conjugate_value(self, v: Array) -> float:
        return self.function.conjugate_value(v - self.vector)

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := v - self.vector)
        return v if moved is original else moved + self.vector

    def conjugate(self) -> Function:
        return Shifted(self.function.conjugate(), -self.vector)

    def own_scaled(self, factor: float) -> Function:
        return Tilted(scaled_function(self.function, factor), self.vector * factor)

    def own_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = known_sizes(self.function, count, factors)
        return sizes and sizes._replace(slope=self._joined(sizes.slope, geometric_mean(factors)))


def tilted(function: Function, vector: Array) -> Function:
    if not vector.any():
        return function
    if type(function) is Ball and function.linear is None:
        return Ball(function.radius, vector)
    return Tilted(function, vector)


class OfPairs(_Derived):
    """A function of complex numbers, each of which is held as two neighbouring real ones."""

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self.size = None if function.size is None else 2 * function.size

    def value(self, x: Array) -> float:
        return self.function.value(_joined(x))

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        self.function.prox_into(_joined(v), step, out.view(complex))

    def nearest(self, x: Array) -> Array:
        moved = self.function.nearest(original := _joined(x))
        return x if moved is original else pairs(moved)

    def reach(self, x: Array) -> float:
        return self.function.reach(_joined(x))

    def conjugate_value(self, v: Array) -> float:
        return self.function.conjugate_value(_joined(v))

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := _joined(v))
        return v if moved is original else pairs(moved)

    def conjugate(self) -> Function:
        return OfPairs(self.function.conjugate())

    def own_scaled(self, factor: float) -> Function:
        return OfPairs(scaled_function(self.function, factor))

    def own_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes, share = known_sizes(self.function, count // 2, geometric_mean(factors)), math.sqrt(0.5)
        return sizes and Sizes(sizes.argument * share, sizes.slope * share, sizes.curvature)


def _joined(v: Array) -> Array:
    return np.ascontiguousarray(v, float).view(complex)


def pairs(v: Any) -> Array:
    """Complex numbers as twice as many real ones."""
    return np.ascontiguousarray(v, complex).reshape(-1).view(float)
