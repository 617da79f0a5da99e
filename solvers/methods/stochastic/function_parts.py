"""A function that is a sum, restricted to the coordinates of some of its terms."""

import copy
from typing import Any

import numpy as np

from ...functions import Blocks, Function, Huber, KullbackLeibler, LogisticLoss
from ...functions.base import Conjugate
from ...functions.blocks import leaves
from ...functions.paired import DirectConjugate
from ...functions.separable import is_entrywise
from ...model.functions import Shifted, Tilted, Weighted
from ...reductions.scaling.scaling import _Stretched
from ...runtime.arrays import Array


def allowed_cuts(g: Function, size: int) -> Array:
    """Before which coordinates g may be cut, with one more entry for the end. What a prox couples stays together."""
    may_cut = np.ones(size + 1, bool)
    for leaf, span in leaves(g, size):
        may_cut[span.start + 1 : span.stop] = _of_entries(leaf, np.arange(1)) is not None
    return may_cut


def restricted(g: Function, size: int, numbers: Array) -> Function:
    """The terms of g in the coordinates with these ascending numbers, which respect `allowed_cuts`."""
    if numbers.size == size:
        return g
    parts = []
    for leaf, span in leaves(g, size):
        first, last = np.searchsorted(numbers, (span.start, span.stop))
        own = numbers[first:last] - span.start
        if own.size:
            part = leaf if own.size == span.stop - span.start else _of_entries(leaf, own)
            assert part is not None
            parts.append((part, own.size))
    return parts[0][0] if len(parts) == 1 else Blocks(*parts)


def _of_entries(function: Any, numbers: Array) -> Function | None:
    """None unless it is known to act on each coordinate alone."""
    kind = type(function)
    if kind in (Conjugate, DirectConjugate):
        inner = _of_entries(function.function, numbers)
        return inner and kind(inner)
    if kind in (Shifted, Tilted, Weighted):
        inner = _of_entries(function.function, numbers)
        return inner and kind(inner, function.weight if kind is Weighted else function.vector[numbers])
    if kind is _Stretched:
        inner = _of_entries(function._function, numbers)
        return inner and _Stretched(inner, function._factor)
    if not (
        is_entrywise(function)
        or kind in (KullbackLeibler, LogisticLoss)
        or (kind is Huber and function.components == 1)
    ):
        return None
    # Each vector of these classes holds one number for each coordinate.
    part: Function = copy.copy(function)
    for name, value in vars(function).items():
        if isinstance(value, np.ndarray) and value.shape == (function.size,):
            setattr(part, name, value[numbers])
    part.size = function.size and numbers.size
    return part
