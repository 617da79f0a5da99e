"""Build the A of a model from the arguments of its terms, with the blocks scaled to similar norms."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...operators import Dense, Diagonal, Identity, Mask, Operator, Sparse
from ...reductions.scaling.balancing import by_blocks
from ...runtime import compiled
from ...runtime.arrays import Array, norm
from ..language.expressions import Expression, Variable
from ..linear.blocks import Block, BlockMatrix, Chain
from ..linear.entries import DENSE_SHARE
from ..linear.norm_bound import plain_differences, stacked_bound
from ..linear.pieces import is_indirect
from ..linear.stages import Broadcast, CumulativeSum, MatrixProduct, Selection, Transposed, WeightedCopies
from .layout import block, spans, width
from .substitution import Substitution

_POWER_STEPS = 4
# A factor this near to 1 is left out, which saves a pass over its block.
_NEAR_ONE = 1.5
# Beyond this many blocks, Python's loop over them costs more than a sparse product.
_FEW_BLOCKS = 16
_MOST_BALANCED_BLOCKS = 500
_MOST_ENTRIES = 250_000
# One pass of Python's loop over blocks takes as long as this many entries of a matrix take in a product.
_ENTRIES_PER_BLOCK = 10_000
# Multiplying out subexpressions may take the arithmetic of this many products.
_MOST_PRODUCTS = 20
_PROBES = 8


class Assembly(NamedTuple):
    """A = diag(rows) K diag(columns), where K maps the variables to the arguments. Each of those has one factor."""

    A: Operator
    rows: list[float]
    columns: list[float]


def _placed(arguments: list[Expression], variables: list[Variable]) -> list[tuple[int, int, Block]]:
    """Return each block with the index of its argument and the index of its variable."""
    columns = spans([width(each) for each in variables])
    numbers = {id(variable): j for j, variable in enumerate(variables)}
    return [
        (i, (j := numbers[id(piece.source)]), block(piece, rows, columns[j], argument.is_complex))
        for i, (argument, rows) in enumerate(zip(arguments, spans([width(each) for each in arguments]), strict=True))
        for piece in argument.pieces
        if piece.scale
    ]


def assembled(arguments: list[Expression], variables: list[Variable], is_separable: bool) -> Assembly:
    """Return the scaled operator. `is_separable` tells whether f and g act on each coordinate alone."""
    if _has_subexpressions(arguments):
        operator = _substituted(arguments, variables)
        heights, widths = list(map(width, arguments)), list(map(width, variables))
        rows, columns = _probed_factors(operator, heights, widths)
        return Assembly(_scaled(operator, np.repeat(rows, heights), np.repeat(columns, widths)), rows, columns)
    placed = _placed(arguments, variables)
    shape = sum(map(width, arguments)), sum(map(width, variables))
    rows, columns = [1.0] * len(arguments), [1.0] * len(variables)
    if len(placed) == 1:
        rows[placed[0][0]] = 1 / abs(placed[0][2].scale)
    elif placed and len(rows) + len(columns) <= _MOST_BALANCED_BLOCKS:
        rows, columns = _factors(placed, len(rows), len(columns))
    blocks = [each._replace(scale=_rounded(each.scale * rows[i] * columns[j])) for i, j, each in placed]
    if len(blocks) == 1 and blocks[0][:3] == (slice(0, shape[0]), slice(0, shape[1]), 1):
        only = blocks[0].operator or Identity(shape[0])
        if type(only) is not Chain and only.dtype == float:
            return Assembly(only, rows, columns)
    counts = [_entry_count(each) for each in blocks]
    has_matrix = any(stage.stored_as or type(stage) is MatrixProduct for each in blocks for stage in _stages(each))
    has_entries = math.inf not in counts and (has_matrix or is_separable or len(blocks) > _FEW_BLOCKS)
    has_entries &= not any(each.is_complex for each in (*arguments, *variables))
    A = BlockMatrix(shape, blocks, _bound(placed, blocks, len(rows), len(columns)), has_entries)
    if has_entries and (sum(counts) <= _MOST_ENTRIES or len(blocks) > _FEW_BLOCKS):
        return Assembly(_stored(A.matrix()), rows, columns)
    return Assembly(A, rows, columns)


def smooth_operator(argument: Expression, variables: list[Variable], columns: list[float]) -> BlockMatrix:
    """Return the linear part of a smooth term's argument, as a map of the scaled x."""
    if _has_subexpressions([argument]):
        factors = np.repeat(columns, list(map(width, variables)))
        return _as_block(_scaled(_substituted([argument], variables), np.ones(width(argument)), factors))
    placed = _placed([argument], variables)
    blocks = [each._replace(scale=each.scale * columns[j]) for _, j, each in placed]
    return BlockMatrix((width(argument), sum(map(width, variables))), blocks, _bound(placed, blocks, 1, len(columns)))


def _stored(matrix: Any) -> Operator:
    """Return the operator of a sparse matrix, in dense storage if it is full enough."""
    return Dense(matrix.toarray()) if matrix.nnz > DENSE_SHARE * math.prod(matrix.shape) else Sparse(matrix)


def _has_subexpressions(arguments: list[Expression]) -> bool:
    return any(is_indirect(piece) for argument in arguments for piece in argument.pieces)


def _substituted(arguments: list[Expression], variables: list[Variable]) -> Operator:
    """Return the operator of arguments with subexpressions, as one matrix if that makes its products cheaper."""
    operator = Substitution(arguments, variables)
    cost = sum(_entry_count(each) + _ENTRIES_PER_BLOCK for each in operator.blocks)
    if cost == math.inf or any(each.is_complex for each in (*arguments, *variables)):
        return operator
    matrix = operator.multiplied_out(cost, _MOST_PRODUCTS * cost)
    return operator if matrix is None else _stored(matrix)


def _scaled(A: Operator, rows: Array, columns: Array) -> Operator:
    """Return diag(rows) A diag(columns)."""
    if not A.has_entries():
        return _as_block(Chain((Diagonal(columns), A, Diagonal(rows)), False))
    return type(A)(scipy.sparse.diags_array(rows) @ A.matrix() @ scipy.sparse.diags_array(columns))


def _as_block(A: Operator) -> BlockMatrix:
    return BlockMatrix(A.shape, [Block(slice(0, A.shape[0]), slice(0, A.shape[1]), 1.0, A)])


def _probed_factors(A: Operator, heights: list[int], widths: list[int]) -> tuple[list[float], list[float]]:
    """Return factors that give the rows of each argument, and the columns of each variable, like lengths.

    The lengths are estimated from products with random vectors. The first variable keeps its units.
    """
    rng = np.random.default_rng(0)

    def inverse_lengths(product: Any, factors: Array, sizes: list[int]) -> Array:
        squares: Any = sum(product(factors * rng.standard_normal(factors.size)) ** 2 for _ in range(_PROBES))
        means = np.array([np.mean(squares[span]) for span in spans(sizes)]) / _PROBES
        # Powers of two scale without rounding, and hide most of the noise of the estimate.
        return np.exp2(np.round(-np.log2(np.where(means > 0, means, 1.0)) / 2))

    columns = np.ones(len(widths))
    for _ in range(2):
        rows = inverse_lengths(A.apply, np.repeat(columns, widths), heights)
        columns = inverse_lengths(A.adjoint, np.repeat(rows, heights), widths)
    return (rows * columns[0]).tolist(), (columns / columns[0]).tolist()


def _rounded(scale: float) -> float:
    return math.copysign(1.0, scale) if math.isclose(abs(scale), 1, rel_tol=1e-14) else scale


def _factors(placed: list[tuple[int, int, Block]], m: int, n: int) -> tuple[list[float], list[float]]:
    """Return the factors of the m arguments and the n variables that balance the norms of the blocks.

    Where the balance allows, a block gets the scale 1, which saves a pass over it. The costliest block always does.
    """
    norms = np.zeros((m, n))
    for i, j, each in placed:
        norms[i, j] = math.hypot(norms[i, j], each.scale * _norm(each.operator))
    scaling, _ = by_blocks(Dense(norms), list(range(m + 1)), list(range(n + 1)))
    rows, columns = np.full(m, scaling.rows), np.full(n, scaling.columns)
    rows, columns = rows * columns[0], columns / columns[0]
    columns[np.abs(np.log(columns)) < math.log(_NEAR_ONE)] = 1
    by_cost = sorted(placed, key=lambda each: (each[2].operator is not None, each[2].rows.stop - each[2].rows.start))
    i, j, largest = by_cost[-1]
    rows /= abs(largest.scale) * rows[i] * columns[j]
    for i, j, each in by_cost:
        plain = 1 / abs(each.scale * columns[j])
        if 1 / _NEAR_ONE < rows[i] / plain < _NEAR_ONE:
            rows[i] = plain
    return rows.tolist(), columns.tolist()


def _norm(operator: Operator | None) -> float:
    """Return a rough estimate of the norm of an operator, or 1 for None."""
    if operator is None:
        return 1.0
    if operator.squared_norm is not None:
        return math.sqrt(operator.squared_norm)
    # Small products are not worth waiting for Numba.
    with compiled.using(max(operator.shape) > 10_000 and not operator.has_entries()):
        v = np.random.default_rng(0).standard_normal(operator.shape[1])
        for _ in range(_POWER_STEPS):
            v = operator.adjoint(operator.apply(v / (norm(v) or 1.0)))
    return math.sqrt(norm(v))


def _bound(placed: list[tuple[int, int, Block]], blocks: list[Block], m: int, n: int) -> float | None:
    """Return an upper bound on |A|² where a close one is known. Otherwise return None, and the run estimates it."""
    if 1 < m == len({i for i, _, _ in placed}) == len(blocks) and all(b.columns == blocks[0].columns for b in blocks):
        return stacked_bound([(each.scale, each.operator) for each in blocks])
    if not 0 < m <= min(n, _FEW_BLOCKS):
        return None
    norms = np.zeros((m, n))
    for (i, j, _), each in zip(placed, blocks, strict=True):
        squared_norm = 1.0 if each.operator is None else each.operator.squared_norm
        if squared_norm is None or norms[i, j]:
            return None
        norms[i, j] = abs(each.scale) * math.sqrt(squared_norm)
    return float(np.linalg.norm(norms, 2)) ** 2


def _stages(each: Block) -> list[Operator]:
    return [] if each.operator is None else each.operator.stages if type(each.operator) is Chain else [each.operator]


def _entry_count(each: Block) -> float:
    """Estimate the number of entries in a block's matrix. Return infinity if the matrix is unknown or too large."""
    rows, columns = (span.stop - span.start for span in each[:2])
    count, mixing_stages = rows, 0
    for stage in _stages(each):
        if type(stage).matrix is Operator.matrix:
            return math.inf
        if stage.stored_as:
            count, mixing_stages = max(count, stage.matrix().size), mixing_stages + 1
        elif type(stage) is MatrixProduct:
            count, mixing_stages = max(count, stage.shape[0] * stage.input_shape[0]), mixing_stages + 1
        elif type(stage) in (Broadcast, Transposed, Selection, WeightedCopies):
            count, mixing_stages = max(count, *stage.shape), mixing_stages + (stage.squared_norm != 1)
        elif type(stage) is CumulativeSum and stage.entry_count <= _MOST_ENTRIES:
            count, mixing_stages = max(count, stage.entry_count), mixing_stages + 1
        elif (differences := plain_differences(stage)) and len(differences[0]) == 1:
            count = max(count, 2 * stage.shape[0])
        elif type(stage) is not Mask and stage.as_diagonal() is None:
            return math.inf
    if mixing_stages > 1:  # a product of two stages with several entries in a row or column may be dense
        return rows * columns if rows * columns <= _MOST_ENTRIES else math.inf
    return count
