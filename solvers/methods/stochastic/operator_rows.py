"""The division of an operator into several that each give some of its rows.

No ability tells how to divide our own composite operators, so those are recognised by their exact class. Any other
operator is divided if it declares that it is a stack, or that it has entries.
"""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...model.linear.blocks import Block, BlockMatrix, Chain
from ...model.linear.stages import MatrixProduct
from ...operators import Dense, Operator, Radon, Sparse, Stacked
from ...operators.composed.scaled import Scaled, Scaling
from ...operators.composed.stacked import stacked_parts
from ...runtime.arrays import Array


class Rows(NamedTuple):
    """Some rows of an operator: their ascending numbers, and the operator that gives them."""

    numbers: Array
    A: Operator


def divided(A: Operator, count: int, may_cut: Array) -> list[Rows]:
    """Partition the rows: into up to `count` blocks for each part of A that can be divided, and one for each other.

    `may_cut[i]` says whether the rows i - 1 and i may go to different blocks. It is true at both ends.
    """
    if count == 1 or not may_cut[1:-1].any():
        return _whole(A)
    if type(A) in _DIVIDED:
        return _DIVIDED[type(A)](A, count, may_cut)
    if len(parts := stacked_parts(A)) > 1 and (stack := Stacked(*parts)).shape == A.shape:
        return _of_stack(stack, count, may_cut)
    return _consecutive(A.matrix(), count, may_cut) if A.has_entries() and A.matrix() is not None else _whole(A)


def cost(A: Operator) -> float:
    """Return roughly how many multiplications a product with A takes."""
    if type(A) is Radon:
        return 2 * A.shape[1] * A.angles.size
    if type(A) is MatrixProduct:
        return int(A._M.size) * A.input_shape[1]
    if type(A) is Scaled:
        return cost(A._A)
    if type(A) is Chain:
        return sum(map(cost, A.stages))
    if type(A) is BlockMatrix:
        return sum(cost(each.operator) if each.operator else each.rows.stop - each.rows.start for each in A.blocks)
    if (parts := A.parts if type(A) is Stacked else stacked_parts(A)) != [A]:
        return sum(map(cost, parts))
    entries = A.matrix() if A.has_entries() else None
    return sum(A.shape) if entries is None else int(entries.size)


def _whole(A: Operator) -> list[Rows]:
    return [Rows(np.arange(A.shape[0]), A)]


def _consecutive(matrix: Any, count: int, may_cut: Array) -> list[Rows]:
    kind, matrix = (Sparse, matrix.tocsr()) if scipy.sparse.issparse(matrix) else (Dense, matrix)
    cuts = np.flatnonzero(may_cut)
    count = min(count, cuts.size - 1)
    edges = cuts[np.arange(count + 1) * (cuts.size - 1) // count]
    return [Rows(np.arange(first, last), kind(matrix[first:last])) for first, last in pairwise(edges)]


def _of_product(A: MatrixProduct, count: int, may_cut: Array) -> list[Rows]:
    numbers, columns = np.arange(A.shape[0]).reshape(A.output_shape), A.output_shape[1]
    runs = _consecutive(A._M, count, may_cut[::columns])
    return [Rows(numbers[rows].ravel(), MatrixProduct(M, columns)) for rows, M in runs]


def _interleaved(A: Radon, count: int, may_cut: Array) -> list[Rows]:
    if not may_cut.all():
        return _whole(A)
    numbers, count = np.arange(A.shape[0]).reshape(A.output_shape), min(count, A.angles.size)
    subsets = [slice(first, None, count) for first in range(count)]
    return [Rows(numbers[..., views, :].ravel(), A._subset(views)) for views in subsets]


def _scaled(A: Operator, scaling: Scaling, count: int, may_cut: Array) -> list[Rows]:
    blocks = []
    for numbers, part in divided(A, count, may_cut):
        rows = scaling.rows[numbers] if np.ndim(scaling.rows) else scaling.rows
        scaled = Scaled(part, Scaling(rows, scaling.columns))
        if part.squared_norm is not None and np.ptp(rows) == np.ptp(scaling.columns) == 0:
            scaled.squared_norm = part.squared_norm * float(np.max(rows) * np.max(scaling.columns)) ** 2
        blocks.append(Rows(numbers, scaled))
    return blocks


def _of_chain(A: Chain, count: int, may_cut: Array) -> list[Rows]:
    """Divide the last stage that is not diagonal. Each block repeats the stages before that one."""
    *before, last = A.stages
    if complex in A._types:
        return _whole(A)
    if before and isinstance(weights := last.as_diagonal(), np.ndarray):
        return _scaled(Chain(tuple(before), False), Scaling(weights, 1.0), count, may_cut)
    return [Rows(numbers, Chain((*before, part), False)) for numbers, part in divided(last, count, may_cut)]


def _of_stack(A: Stacked, count: int, may_cut: Array) -> list[Rows]:
    ends = list(accumulate((part.shape[0] for part in A.parts), initial=0))
    blocks = []
    for top, bottom in pairwise(sorted({end for end in ends if may_cut[end]})):
        parts = [part for part, first in zip(A.parts, ends, strict=False) if top <= first < bottom and part.shape[0]]
        band = divided(parts[0], count, may_cut[top : bottom + 1]) if len(parts) == 1 else _whole(Stacked(*parts))
        blocks += [Rows(numbers + top, part) for numbers, part in band]
    return blocks


def _of_blocks(A: BlockMatrix, count: int, may_cut: Array) -> list[Rows]:
    """Divide each band of rows by itself. A band ends where no block of A reaches across."""
    ends = {0, A.shape[0]} | {end for each in A.blocks for end in (each.rows.start, each.rows.stop) if may_cut[end]}
    ends -= {end for end in ends for each in A.blocks if each.rows.start < end < each.rows.stop}
    blocks = []
    for top, bottom in pairwise(sorted(ends)):
        inside = [each for each in A.blocks if top <= each.rows.start < bottom]
        terms = [each._replace(rows=slice(each.rows.start - top, each.rows.stop - top)) for each in inside]
        whole, cuts = _summed(terms, bottom - top, A.shape[1]), may_cut[top : bottom + 1]
        band = _divided_alike(whole, count, cuts)
        if len(band) == 1 and A.has_entries() and cuts[1:-1].any() and any(each.operator for each in terms):
            band = _consecutive(whole.matrix(), count, cuts)
        blocks += [Rows(numbers + top, part) for numbers, part in band]
    return blocks


def _divided_alike(band: BlockMatrix, count: int, may_cut: Array) -> list[Rows]:
    """Divide a sum of operators, provided that they all divide into the same sets of rows."""
    (height, width), terms = band.shape, band.blocks
    divisions = [
        divided(each.operator, count, may_cut) for each in terms if each.operator and each.rows == slice(0, height)
    ]
    if len(divisions) < len(terms) or len({tuple(rows.numbers.tobytes() for rows in each) for each in divisions}) != 1:
        return _whole(band)
    blocks = []
    for parts in zip(*divisions, strict=True):
        numbers = parts[0].numbers
        narrowed = [
            term._replace(rows=slice(0, numbers.size), operator=part.A) for term, part in zip(terms, parts, strict=True)
        ]
        blocks.append(Rows(numbers, _summed(narrowed, numbers.size, width)))
    return blocks


def _summed(terms: list[Block], height: int, width: int) -> BlockMatrix:
    """Return the sum of the terms. A single term keeps its bound on the norm."""
    bound = None
    if len(terms) == 1:
        own = 1.0 if terms[0].operator is None else terms[0].operator.squared_norm
        bound = None if own is None else own * terms[0].scale ** 2
    return BlockMatrix((height, width), terms, bound)


_DIVIDED: dict[type, Callable[[Any, int, Array], list[Rows]]] = {
    MatrixProduct: _of_product,
    Radon: _interleaved,
    Scaled: lambda A, count, may_cut: _scaled(A._A, A._scaling, count, may_cut),
    Chain: _of_chain,
    Stacked: _of_stack,
    BlockMatrix: _of_blocks,
}
