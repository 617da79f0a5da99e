"""Where the variables lie in x, and the terms' arguments in Ax."""

import math
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...functions.derived import pairs
from ...runtime.arrays import Array, any_of
from ..language.expressions import Expression
from ..linear.blocks import Block, Chain
from ..linear.pieces import Piece, Subexpression
from ..linear.stages import Selection, Transposed


def width(v: Expression | Subexpression) -> int:
    """Return the number of real numbers in an array. A complex entry counts as two."""
    return 2 * v.size if v.is_complex else v.size


def spans(widths: list[int]) -> list[slice]:
    """Return the slices of consecutive parts with these lengths."""
    return [slice(*ends) for ends in pairwise(accumulate(widths, initial=0))]


def real_offset(v: Expression) -> Any:
    """Return the offset of an expression as a real vector, or as one number for all entries."""
    if not any_of(v.offset):
        return 0.0
    return pairs(np.broadcast_to(v.offset, v.size)) if v.is_complex else v.offset


def block(piece: Piece, rows: slice, columns: slice, is_complex: bool) -> Block:
    """Return a piece as a block. A first stage that slices, or a last one that pads, only narrows the block."""
    source, scale, stages = piece
    while stages and type(first := stages[0]) is Selection and first.run:
        stages, columns = stages[1:], _within(columns, first.run, source.is_complex)
    while stages and type(last := stages[-1]) is Transposed and type(last.operator) is Selection and last.operator.run:
        stages, rows = stages[:-1], _within(rows, last.operator.run, is_complex)
    if len(stages) == 1 and not (is_complex or source.is_complex):
        return Block(rows, columns, scale, stages[0])
    return Block(rows, columns, scale, Chain(stages, source.is_complex) if stages else None)


def _within(span: slice, part: slice, is_complex: bool) -> slice:
    step = 2 if is_complex else 1
    return slice(span.start + step * part.start, span.start + step * part.stop)


class Layout:
    """Arrays that lie one after the other in a real vector, each divided by its factor.

    `order` lists the numbers of the arrays as they lie in the vector, if that differs from their own order.
    """

    def __init__(self, arrays: list[Any], factors: list[float], order: list[int] | None = None) -> None:
        self._kinds, self._factors = [(each.shape, each.is_complex) for each in arrays], factors
        self._order = order or list(range(len(arrays)))
        span_of = dict(zip(self._order, spans([width(arrays[each]) for each in self._order]), strict=True))
        self._spans = [span_of[each] for each in range(len(arrays))]

    def arrays(self, vector: Array) -> list[Array]:
        """Return the arrays in a vector, in the user's shapes and units."""
        return [
            (vector[span] * factor).view(complex if is_complex else float).reshape(shape)
            for (shape, is_complex), span, factor in zip(self._kinds, self._spans, self._factors, strict=True)
        ]

    def slopes(self, gradient: Array) -> list[Array]:
        """Return the real gradient with respect to each array, given that with respect to the vector."""
        return [gradient[span] / factor for span, factor in zip(self._spans, self._factors, strict=True)]

    def joined(self, vector: Array) -> Array:
        """Return the arrays as a result shows them: a single one in its shape, and several flattened and joined."""
        arrays = self.arrays(vector)
        return arrays[0] if len(arrays) == 1 else np.concatenate([np.empty(0), *(each.reshape(-1) for each in arrays)])

    def split(self, joined: Array) -> list[Array]:
        """Return the arrays that a result of `joined` was made of."""
        parts = spans([math.prod(shape) for shape, _ in self._kinds])
        flat = joined.reshape(-1)
        return [
            (flat[part] if is_complex else flat[part].real).reshape(shape)
            for (shape, is_complex), part in zip(self._kinds, parts, strict=True)
        ]

    def vector(self, arrays: list[Array]) -> Array:
        """Return the real vector that holds these arrays. This is the inverse of `arrays`."""
        parts = [
            (pairs(array) if is_complex else array.reshape(-1)) / factor
            for array, (_, is_complex), factor in zip(arrays, self._kinds, self._factors, strict=True)
        ]
        return np.concatenate([parts[each] for each in self._order], dtype=float)
