"""A sum of functions of consecutive parts of a vector."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..runtime.arrays import Array, Factors, part
from ..runtime.errors import ParameterError
from ..runtime.parameters import Count, checked
from .base import Function, InPlaceFunction, checked_function, scaled_function


class Blocks(InPlaceFunction):
    """A sum of functions of consecutive coordinates.

    Parameters
    ----------
    *blocks
        Pairs of a function and its number of coordinates, as in `Blocks((g1, m1), (g2, m2))`.
    """

    def __init__(self, *blocks: tuple[Function, int]) -> None:
        if not blocks or not all(isinstance(block, tuple | list) and len(block) == 2 for block in blocks):
            raise ParameterError("blocks", "must be one or more pairs of a function and its number of coordinates")
        sizes = [checked(f"the size of block {index}", size, Count) for index, (_, size) in enumerate(blocks)]
        functions = [checked_function(f"block {index}", blocks[index][0], size) for index, size in enumerate(sizes)]
        ends = list(accumulate(sizes, initial=0))
        self.parts = [(function, slice(*span)) for function, span in zip(functions, pairwise(ends), strict=True)]
        self.size = ends[-1]
        self.has_conjugate = all(function.has_conjugate for function in functions)
        self.is_separable = all(function.is_separable for function in functions)
        self.has_value = all(function.has_value for function in functions)
        self.is_complex = any(function.is_complex for function in functions)
        self.takes_complex = all(function.takes_complex for function in functions)
        self.strong_convexity = min(function.strong_convexity for function in functions)
        self.conjugate_strong_convexity = min(function.conjugate_strong_convexity for function in functions)

    def value(self, x: Array) -> float:
        return sum(function.value(x[span]) for function, span in self.parts)

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        for function, span in self.parts:
            function.prox_into(v[span], part(step, span), out[span])

    def nearest(self, x: Array) -> Array:
        return np.concatenate([function.nearest(x[span]) for function, span in self.parts])

    def reach(self, x: Array) -> float:
        return float(np.linalg.norm([function.reach(x[span]) for function, span in self.parts]))

    def conjugate_value(self, v: Array) -> float:
        return sum(function.conjugate_value(v[span]) for function, span in self.parts)

    def conjugate_nearest(self, v: Array) -> Array:
        return np.concatenate([function.conjugate_nearest(v[span]) for function, span in self.parts])

    def conjugate(self) -> Function:
        return Blocks(*((function.conjugate(), span.stop - span.start) for function, span in self.parts))

    def as_blocks(self, size: int) -> list[tuple[Function, slice]]:
        return [
            (inner, slice(span.start + within.start, span.start + within.stop))
            for function, span in self.parts
            for inner, within in function.as_blocks(span.stop - span.start)
        ]

    def _rescaled(self, factors: Factors) -> Function:
        return Blocks(*((scaled_function(f, part(factors, span)), span.stop - span.start) for f, span in self.parts))
