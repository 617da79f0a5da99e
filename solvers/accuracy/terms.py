"""The mathematics of a problem, without its class."""

from typing import NamedTuple

from ..functions import Function, Smooth
from ..functions.blocks import leaves
from ..operators import Operator
from ..runtime.arrays import Array

Leaves = list[tuple[Function, slice]]


class Terms(NamedTuple):
    """The terms of f(x) + h(x) + <Ax, y> - g(y), and the start."""

    f: Function
    g: Function
    A: Operator
    h: Smooth | None
    x0: Array
    y0: Array

    def blocks(self) -> tuple[Leaves, Leaves]:
        """Return the blocks of f and the blocks of g, each with its coordinates."""
        return leaves(self.f, self.A.shape[1]), leaves(self.g, self.A.shape[0])
