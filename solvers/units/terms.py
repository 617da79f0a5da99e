"""A problem's mathematics, without its class."""

from typing import NamedTuple

from ..arrays import Array
from ..functions import Function, Smooth
from ..functions.blocks import leaves
from ..operators import Operator

Leaves = list[tuple[Function, slice]]


class Terms(NamedTuple):
    """f(x) + h(x) + <Ax, y> - g(y), and the start."""

    f: Function
    g: Function
    A: Operator
    h: Smooth | None
    x0: Array
    y0: Array

    def blocks(self) -> tuple[Leaves, Leaves]:
        """Those of f, and those of g."""
        return leaves(self.f, self.A.shape[1]), leaves(self.g, self.A.shape[0])
