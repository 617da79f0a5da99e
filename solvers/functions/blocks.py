"""A sum of functions of consecutive parts of a vector."""

from itertools import accumulate, pairwise

import numpy as np

from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from ..runtime.parameters import Count, checked
from .base import Function, InPlaceFunction, checked_function


class Blocks(InPlaceFunction):
    """`Blocks((g1, m1), (g2, m2))` is g1 of the first m1 coordinates plus g2 of the next m2."""

    def __init__(self, *blocks: tuple[Function, int]) -> None:
        if not blocks or not all(isinstance(block, tuple | list) and len(block) == 2 for block in blocks):
            raise ParameterError("blocks", "must be one or more pairs of a function and its number of coordinates")
        sizes = [checked(f"the size of block {index}", size, Count) for index, (_, size) in enumerate(blocks)]
        functions = [checked_function(f"block {index}", blocks[index][0], size) for index, size in enumerate(sizes)]
        ends = list(accumulate(sizes, initial=0))
        self.parts = [(function, slice(*span)) for function, span in zip(functions, pairwise(ends), strict=True)]
        self.size = ends[-1]
        self.has_conjugate = all(function.has_conjugate for function in functions)
        self.has_value = all(function.has_value for function in functions)
        self.is_complex = any(function.is_complex for function in functions)
        self.takes_complex = all(function.takes_complex for function in functions)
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


def leaves(function: Function, size: int, first: int = 0) -> list[tuple[Function, slice]]:
    """The functions that are no sums of blocks, each with its coordinates."""
    if type(function) is not Blocks:
        return [(function, slice(first, first + size))] if size else []
    return [leaf for each, part in function.parts for leaf in leaves(each, part.stop - part.start, first + part.start)]
