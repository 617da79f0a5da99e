"""A sum of functions of consecutive parts of a vector."""

from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Array
from .base import Function, InPlaceFunction


class Blocks(InPlaceFunction):
    """`Blocks((g1, m1), (g2, m2))` is g1 of the first m1 coordinates plus g2 of the next m2."""

    def __init__(self, *blocks: tuple[Function, int]) -> None:
        functions = [function for function, _ in blocks]
        ends = list(accumulate((size for _, size in blocks), initial=0))
        self.parts = [(function, slice(*span)) for function, span in zip(functions, pairwise(ends), strict=True)]
        self.size = ends[-1]
        self.has_conjugate = all(function.has_conjugate for function in functions)
        self.has_value = all(function.has_value for function in functions)
        self.strong_convexity = min(function.strong_convexity for function in functions)
        self.conjugate_strong_convexity = min(function.conjugate_strong_convexity for function in functions)

    def value(self, x: Array) -> float:
        return sum(function.value(x[part]) for function, part in self.parts)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        for function, part in self.parts:
            function.prox_into(v[part], step, out[part])

    def nearest(self, x: Array) -> Array:
        return np.concatenate([function.nearest(x[part]) for function, part in self.parts])

    def reach(self, x: Array) -> float:
        return float(np.linalg.norm([function.reach(x[part]) for function, part in self.parts]))

    def conjugate_value(self, v: Array) -> float:
        return sum(function.conjugate_value(v[part]) for function, part in self.parts)

    def conjugate_nearest(self, v: Array) -> Array:
        return np.concatenate([function.conjugate_nearest(v[part]) for function, part in self.parts])

    def conjugate(self) -> Function:
        return Blocks(*((function.conjugate(), part.stop - part.start) for function, part in self.parts))
