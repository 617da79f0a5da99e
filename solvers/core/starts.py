"""A start in the user's shape and units, as the flat vector that methods work on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from ..runtime.inputs import finite, numbers

_ROUNDING = 1e-12


def checked_start(name: str, given: Any, like: Array) -> Array:
    """Return a start as a flat vector. It must have the shape of `like`, a result's x or y, or be flat already."""
    array = finite(name, numbers(name, given, real=like.dtype.kind != "c"))
    if array.shape not in (like.shape, (like.size,)):
        raise ParameterError(name, f"must have the shape {like.shape}, not {array.shape}")
    return array.reshape(-1)


def flat_start(
    name: str, given: Any, own: Array, reported: Callable[[Array], Array], nearest: Callable[[Array], Array]
) -> Array:
    """Return the flat vector that `reported`, a problem's `primal` or `dual`, turns into the given start.

    `reported` may reorder, scale and shift entries, and clip them to their bounds. Three calls of it tell how. Entries
    that it leaves out keep their `own` start.
    """
    like = np.asarray(reported(own))
    wanted = checked_start(name, given, like)
    if like.size == own.size and like.flags.c_contiguous and np.shares_memory(like, own):
        return wanted.astype(own.dtype)
    centre = own.real.astype(float)
    ends = [centre - 1 - np.abs(centre), centre + 1 + np.abs(centre)]
    for low, high in (ends, map(nearest, ends)):
        between = low + (high - low) * (np.arange(own.size) + 0.5) / own.size
        first, middle, last = (np.ravel(reported(each)).real for each in (low, between, high))
        moves = last != first
        found = (middle - first)[moves] / (last - first)[moves] * own.size - 0.5
        places = np.rint(found).astype(int)
        is_clipped = low is ends[0] and not moves.all()
        if is_clipped or not np.allclose(found, places, rtol=0, atol=1e-3) or np.unique(places).size < places.size:
            continue
        scale = (last - first)[moves] / (high - low)[places]
        shift = first[moves] - scale * low[places]
        start = own.copy()
        start[places] = (wanted[moves] - shift * (np.abs(shift) > _ROUNDING * np.abs(first[moves]))) / scale
        return start
    raise ParameterError(name, "cannot be traced back through the problem's `primal` or `dual`; give it to the problem")
