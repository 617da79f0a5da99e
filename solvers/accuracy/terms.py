"""The mathematics of a problem, without its class."""

from typing import NamedTuple

from ..functions import Function, Smooth
from ..functions.base import canonical
from ..operators import Operator
from ..runtime.arrays import Array

BlockList = list[tuple[Function, slice]]


class Terms(NamedTuple):
    """The terms of f(x) + h(x) + <Ax, y> - g(y), and the start."""

    f: Function
    g: Function
    A: Operator
    h: Smooth | None
    x0: Array
    y0: Array

    def blocks(self) -> tuple[BlockList, BlockList]:
        """Return the blocks of f and the blocks of g, each in its canonical form and with its coordinates."""
        m, n = self.A.shape
        f, g = (
            [(canonical(each), span) for each, span in whole] for whole in (self.f.as_blocks(n), self.g.as_blocks(m))
        )
        return f, g
