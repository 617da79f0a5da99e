"""NumPy's functions that only move, repeat or drop entries, applied to expressions.

Such a function is called on arrays of entry numbers. Its result then says where each entry goes, so that NumPy itself
decides all shapes and conventions.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ..errors import ModelError
from ..linear.pieces import Piece, merged
from ..linear.stages import Selection, Transposed
from .expressions import Expression, constant


def rearranged(function: Callable[..., Any], operands: list[Any], text: str) -> Any:
    """Return `function(*operands)` for expressions and data: one expression, or a list if the function splits.

    The function may fill places with zeros, as `np.tril` does.
    """
    parts = [each if isinstance(each, Expression) else constant(each, text) for each in operands]
    # The numbers start at 1, because 0 marks the places that are filled with zeros.
    starts = list(accumulate((part.size for part in parts), initial=1))
    numbered = [start + np.arange(part.size).reshape(part.shape) for start, part in zip(starts, parts, strict=False)]
    try:
        moved = function(*numbered)
    except (IndexError, TypeError, ValueError) as error:
        raise ModelError(text, str(error)) from None
    if isinstance(moved, list | tuple):
        return [_gathered(parts, starts, np.asarray(each), f"{text}[{k}]") for k, each in enumerate(moved)]
    return _gathered(parts, starts, np.asarray(moved), text)


def _gathered(parts: list[Expression], starts: list[int], numbers: Array, text: str) -> Expression:
    """Return the expression that has, in each place, the entry of the parts with the given number."""
    if not numbers.size:
        raise ModelError(text, "has no entries")
    flat, is_complex = numbers.reshape(-1), any(part.is_complex for part in parts)
    owners = np.searchsorted(starts, flat, side="right")
    groups = np.split(np.argsort(owners, kind="stable"), np.bincount(owners, minlength=len(starts)).cumsum()[:-1])
    pieces: list[Piece] = []
    offset = np.zeros(flat.size, complex if is_complex else float)
    for part, start, places in zip(parts, starts, groups[1:], strict=False):
        if not places.size:
            continue
        chosen, moved = flat[places] - start, part.as_complex() if is_complex else part
        if not np.array_equal(chosen, np.arange(part.size)):
            moved = moved.mapped(Selection((part.size,), chosen), chosen.shape, text)
        offset[places] = moved.offset
        if moved.pieces and places.size < flat.size:
            moved = moved.through(Transposed(Selection(flat.shape, places)), flat.shape, is_complex, 0.0, text)
        pieces += moved.pieces
    return Expression(merged(pieces), offset if offset.any() else 0.0, numbers.shape, is_complex, text)
