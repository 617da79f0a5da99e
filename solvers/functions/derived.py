"""Functions that are made from another: weighted, shifted, tilted, or of complex numbers that are held as pairs."""

import math
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Factors, geometric_mean, inner
from ..runtime.scratch import Scratch
from ..runtime.vectors.updates import accumulate
from .base import Function, Wrapping, scaled_function
from .norms.balls import Ball
from .sizes import Sizes, variation


class Weighted(Wrapping):
    """x -> weight function(x)."""

    def __init__(self, function: Function, weight: float) -> None:
        super().__init__(function)
        self.weight = weight
        self.strong_convexity *= weight
        self.conjugate_strong_convexity /= weight

    def value(self, x: Array) -> float:
        return self.weight * self.function.value(x)

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        self.function.prox_into(v, step * self.weight, out)

    def conjugate_value(self, v: Array) -> float:
        return self.weight * self.function.conjugate_value(v / self.weight)

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := v / self.weight)
        return v if moved is original else moved * self.weight

    def coupled_groups(self, size: int) -> Array | None:
        return self.function.coupled_groups(size)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = self.function.typical_sizes(count, factors)
        return sizes and Sizes(sizes.argument, sizes.slope * self.weight, sizes.curvature * self.weight)

    def _restricted(self, coordinates: Array) -> Function | None:
        inner = self.function._restricted(coordinates)
        return inner and Weighted(inner, self.weight)


class _WithVector(Wrapping):
    """A function that is made from another and from a real vector."""

    def __init__(self, function: Function, vector: Array) -> None:
        super().__init__(function)
        self.vector, self.size, self._scratch = vector, vector.size, Scratch(1, vector.size)

    def coupled_groups(self, size: int) -> Array | None:
        return self.function.coupled_groups(size)

    def _add(self, v: Array, weight: float) -> None:
        accumulate(v, weight, self.vector, self._scratch(float)[0])

    def _restricted(self, coordinates: Array) -> Function | None:
        inner = self.function._restricted(coordinates)
        return inner and type(self)(inner, self.vector[coordinates])

    def _size_with_vector(self, own: float, factor: float) -> float:
        """Return the larger of the inner function's size `own` and the spread of the vector times `factor`."""
        return max(own, Sizes(slope=variation(self.vector)).scaled(factor).slope)


class Shifted(_WithVector):
    """x -> function(x + vector)."""

    def value(self, x: Array) -> float:
        return self.function.value(x + self.vector)

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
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

    def _rescaled(self, factors: Factors) -> Function:
        return Shifted(scaled_function(self.function, factors), self.vector / factors)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = self.function.typical_sizes(count, factors)
        return sizes and sizes._replace(argument=self._size_with_vector(sizes.argument, 1 / geometric_mean(factors)))


class Tilted(_WithVector):
    """x -> function(x) + <vector, x>."""

    def value(self, x: Array) -> float:
        return self.function.value(x) + inner(self.vector, x)

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        if np.ndim(step):
            v -= step * self.vector
        else:
            self._add(v, -step)
        self.function.prox_into(v, step, out)

    def conjugate_value(self, v: Array) -> float:
        return self.function.conjugate_value(v - self.vector)

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := v - self.vector)
        return v if moved is original else moved + self.vector

    def conjugate(self) -> Function:
        return Shifted(self.function.conjugate(), -self.vector)

    def _rescaled(self, factors: Factors) -> Function:
        return Tilted(scaled_function(self.function, factors), self.vector * factors)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = self.function.typical_sizes(count, factors)
        return sizes and sizes._replace(slope=self._size_with_vector(sizes.slope, geometric_mean(factors)))


def tilted(function: Function, vector: Array) -> Function:
    """Return x -> function(x) + <vector, x>. A ball stays a `Ball`, so that it keeps its abilities."""
    if not vector.any():
        return function
    ball = function.as_balls()
    if ball is not None and ball.components is None and ball.linear is None and not ball.curvature:
        return Ball(ball.radius, vector)
    return Tilted(function, vector)


class OfPairs(Wrapping):
    """A function of complex numbers, each of which is held as two neighbouring real ones."""

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self.size = None if function.size is None else 2 * function.size
        self.is_separable = self.is_complex = False

    def check_size(self, name: str, size: int) -> None:
        self.function.check_size(name, size // 2)

    def value(self, x: Array) -> float:
        return self.function.value(_as_complex(x))

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        self.function.prox_into(_as_complex(v), step, out.view(complex))

    def nearest(self, x: Array) -> Array:
        moved = self.function.nearest(original := _as_complex(x))
        return x if moved is original else pairs(moved)

    def reach(self, x: Array) -> float:
        return self.function.reach(_as_complex(x))

    def conjugate_value(self, v: Array) -> float:
        return self.function.conjugate_value(_as_complex(v))

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := _as_complex(v))
        return v if moved is original else pairs(moved)

    def conjugate(self) -> Function:
        return OfPairs(self.function.conjugate())

    def _has_small_groups(self) -> bool:
        return True

    def _rescaled(self, factors: Factors) -> Function:
        return OfPairs(scaled_function(self.function, factors))

    def typical_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes, share = self.function.typical_sizes(count // 2, geometric_mean(factors)), math.sqrt(0.5)
        return sizes and Sizes(sizes.argument * share, sizes.slope * share, sizes.curvature)


def _as_complex(v: Array) -> Array:
    return np.ascontiguousarray(v, float).view(complex)


def pairs(v: Any) -> Array:
    """Return complex numbers as a real vector, in which each real part is followed by its imaginary part."""
    return np.ascontiguousarray(v, complex).reshape(-1).view(float)
