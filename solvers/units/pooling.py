"""From the sizes of each function to those of x and y."""

import math

import numpy as np

from ..arrays import Array, norm
from ..functions import Function, Smooth
from .probing import probed, smooth_sizes
from .scaling import Factors, Scaling, geometric_mean, part, scaled_smooth
from .sizes import Size, known_sizes, smallest
from .terms import Terms


class _Block:
    """A block's sizes, as those of x and y: the argument of g is y, and its slope is Ax."""

    def __init__(self, function: Function | Smooth, zero: Array, factors: Factors, is_dual: bool) -> None:
        self._function, self._zero, self._factors, self.is_dual = function, zero, factors, is_dual
        self.count = zero.size
        known = None if isinstance(function, Smooth) else known_sizes(function, self.count, factors)
        self.is_known = known is not None
        if known is None:
            self.probe(Size(), Size())
        else:
            self.sizes = known.conjugate() if is_dual else known

    def probe(self, x: Size, y: Size) -> None:
        size = (y if self.is_dual else x).typical
        if isinstance(self._function, Smooth):
            sizes = smooth_sizes(scaled_smooth(self._function, self._factors), self._zero, size)
        else:
            factor = geometric_mean(self._factors)
            sizes = probed(self._function, self._zero, size * factor).scaled(factor)
        self.sizes = sizes.conjugate() if self.is_dual else sizes


def pooled_sizes(terms: Terms, scaling: Scaling) -> tuple[Size, Size, bool, bool]:
    """Of x and y in the scaled problem; whether f and g only state constraints; whether a datum has the unit of x."""
    dtype, (f_blocks, g_blocks) = np.result_type(terms.x0, float), terms.blocks()
    blocks = [
        _Block(function, np.broadcast_to(dtype.type(0), span.stop - span.start), part(factors, span), is_dual)
        for side, factors, is_dual in ((f_blocks, scaling.columns, False), (g_blocks, scaling.rows, True))
        for function, span in side
    ]
    if terms.h is not None:
        blocks.append(_Block(terms.h, np.zeros(terms.A.shape[1], dtype), scaling.columns, is_dual=False))
    x, y = _pooled(blocks, terms.A.shape)
    for block in blocks:
        # A norm or a quadratic about zero shows its slope only at a given size.
        if not block.is_known and not (block.sizes.argument.least or block.sizes.slope.least):
            block.probe(x, y)
    x, y = _pooled(blocks, terms.A.shape)
    curvatures = [block.sizes.curvature for block in blocks if block.sizes.curvature]
    is_feasibility = not (y.least or curvatures) and all(block.is_known for block in blocks)
    if not x.least and y.least and curvatures:
        x = y.times(1 / max(curvatures))
    has_x_data = bool(x.least)
    # Every multiple of a solution is then one too. Only the start can tell what counts as small, if anything can.
    x = x if x.least else _start_size(terms.x0, scaling.columns) or Size.of(1 / geometric_mean(scaling.columns))
    if curvatures:
        gentlest = x.times(min(curvatures))
        y = Size(min(y.least, gentlest.least), y.typical) if y.least else gentlest
    return x, y if y.least else x, is_feasibility, has_x_data


def _start_size(start: Array, factors: Factors) -> Size | None:
    return Size.of(norm(start / factors) / math.sqrt(start.size)) if start.any() else None


def _pooled(blocks: list[_Block], shape: tuple[int, int]) -> tuple[Size, Size]:
    """Each of x and y has a length by the data of f, one by those of g, and perhaps one by h."""
    pooled = []
    for which, count in ((0, shape[1]), (1, shape[0])):
        estimates = []
        for is_dual in (False, True):
            side = [block for block in blocks if block.is_dual == is_dual]
            found = [(block.sizes.slope if which else block.sizes.argument, block.count) for block in side]
            squared_length: float = sum(size.typical**2 * entries for size, entries in found)
            least = smallest(*(size for size, _ in found)).least
            if is_dual == which and not all(size.least for size, _ in found):
                squared_length = math.inf  # its own function leaves some block free
            estimates.append(Size(least, math.sqrt(squared_length / max(count, 1))))
        size = smallest(*estimates)
        pooled.append(size if size.typical < math.inf else Size.of(size.least))
    return pooled[0], pooled[1]
