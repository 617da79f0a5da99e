"""A function that is a sum, restricted to the coordinates of some of its terms."""

import numpy as np

from ...functions import Blocks, Function
from ...runtime.arrays import Array


def allowed_cuts(g: Function, size: int) -> Array:
    """Before which coordinates g may be cut, with one more entry for the end. What a prox couples stays together."""
    may_cut = np.ones(size + 1, bool)
    for leaf, span in g.as_blocks(size):
        may_cut[span.start + 1 : span.stop] = leaf._restricted(np.arange(1)) is not None
    return may_cut


def restricted(g: Function, size: int, numbers: Array) -> Function:
    """The terms of g in the coordinates with these ascending numbers, which respect `allowed_cuts`."""
    if numbers.size == size:
        return g
    parts = []
    for leaf, span in g.as_blocks(size):
        first, last = np.searchsorted(numbers, (span.start, span.stop))
        own = numbers[first:last] - span.start
        if own.size:
            part = leaf if own.size == span.stop - span.start else leaf._restricted(own)
            assert part is not None
            parts.append((part, own.size))
    return parts[0][0] if len(parts) == 1 else Blocks(*parts)
