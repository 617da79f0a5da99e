"""Factors that even out an operator: from its entries where it has them, else one for each block."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from ...operators import Operator
from ...operators.composed.scaled import Scaling
from ...runtime.arrays import Array, Factors, geometric_mean, norm

# Most patterns of zeros allow no exact balance, and further rounds would drive some factors apart without end.
_MOST_ROUNDS, _SETTLED = 2, 1e-4
_ENTRIES_AT_ONCE = 100_000
_POWER_STEPS, _MOST_BLOCKS_FOR_POWER_STEPS = 4, 16


def by_entries(matrix: Any, tied_rows: list[slice], tied_columns: list[slice], given: Scaling) -> tuple[Scaling, float]:
    """Return factors that give all rows one length and all columns another, and the passes that they took.

    The method is that of Sinkhorn and Knopp (1967), and leaves a typical singular value of 1. The coordinates of a tied
    slice keep the proportions that they have in `given`.
    """
    squares, (m, n) = _Squares(matrix), matrix.shape
    rows, columns, passes = given.rows**2, given.columns**2, 0
    is_tied = np.zeros(n, bool)
    for span in tied_columns[:1]:
        is_tied[span] = True
    while passes < 2 * _MOST_ROUNDS:
        # At first only one group of tied columns counts, if there is any: the units of the others are arbitrary.
        counted = columns if passes or not tied_columns else columns * is_tied
        rows, row_change = _levelled(rows, squares.times(counted), tied_rows)
        lengths = squares.transposed_times(rows)
        columns, column_change = _levelled(columns, lengths, tied_columns)
        passes += 2
        if max(row_change, column_change) < _SETTLED:
            break
    total = float(columns @ lengths) / min(m, n) or 1.0
    return Scaling(np.sqrt(rows / total), np.sqrt(columns)), passes


def _levelled(weights: Array, lengths: Array, tied: list[slice]) -> tuple[Array, float]:
    """Return squared factors that make the squared lengths alike, and how unlike they were."""
    lengths = lengths * weights
    for span in tied:
        lengths[span] = lengths[span].sum() / max(int(np.count_nonzero(lengths[span])), 1)
    used = lengths > 0
    if not used.any():
        return weights, 0.0
    new = np.divide(weights, lengths, out=np.empty_like(weights), where=used)
    new[~used] = geometric_mean(new[used])  # an empty line has no unit of its own
    return new, float(lengths.max() / lengths[used].min() - 1)


class _Squares:
    """Products with the squared moduli of the entries. Those of a large dense matrix are never all held."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        is_held = scipy.sparse.issparse(matrix) or matrix.size <= _ENTRIES_AT_ONCE
        self._held = abs(matrix) ** 2 if is_held else None
        step = max(1, _ENTRIES_AT_ONCE // max(1, matrix.shape[1]))
        self._spans = [slice(first, first + step) for first in range(0, 0 if is_held else len(matrix), step)]

    def _of(self, span: slice) -> Array:
        block = self._matrix[span]
        return np.square(np.abs(block) if block.dtype.kind == "c" else block)

    def times(self, v: Array) -> Array:
        return np.concatenate([self._of(span) @ v for span in self._spans]) if self._held is None else self._held @ v

    def transposed_times(self, v: Array) -> Any:
        return sum(v[span] @ self._of(span) for span in self._spans) if self._held is None else v @ self._held


def column_lengths(matrix: Any, weights: Array) -> Array:
    return np.sqrt(_Squares(matrix).transposed_times(weights))


def by_blocks(A: Operator, row_cuts: list[int], column_cuts: list[int]) -> tuple[Scaling, float]:
    """Return factors that even out the norms of the blocks and bring |A| near 1, and the products that they took."""
    row_spans, column_spans = ([slice(*ends) for ends in pairwise(cuts)] for cuts in (row_cuts, column_cuts))
    if len(row_spans) == len(column_spans) == 1 and A.squared_norm is not None:
        return Scaling(1 / math.sqrt(A.squared_norm or 1.0), 1.0), 0
    steps = _POWER_STEPS if len(row_spans) * len(column_spans) <= _MOST_BLOCKS_FOR_POWER_STEPS else 0
    rng, norms = np.random.default_rng(0), np.zeros((len(row_spans), len(column_spans)))
    for j, columns in enumerate(column_spans):
        x = _only(rng.standard_normal(A.shape[1]).astype(A.dtype), columns)
        image = A.apply(x)
        for i, rows in enumerate(row_spans):
            norms[i, j], y = norm(image[rows]), image
            for step in range(steps):
                y = y if step == 0 else A.apply(_only(x, columns))
                x = A.adjoint(_only(y, rows))
                norms[i, j] = norm(x[columns])
    (rows, columns), _ = by_entries(norms, [], [], _geometric(norms))
    rows /= np.linalg.norm(norms * rows[:, None] * columns, 2) or 1.0
    products = len(column_spans) + norms.size * max(0, 2 * steps - 1)
    return Scaling(_spread(rows, row_cuts), _spread(columns, column_cuts)), products


def _geometric(norms: Array) -> Scaling:
    """Return starting factors that leave the same matrix whatever the units of the blocks."""
    (m, n), (i, j) = norms.shape, np.nonzero(norms)
    lines = np.zeros((i.size, m + n))
    lines[np.arange(i.size), i] = lines[np.arange(i.size), m + j] = 1
    factors = np.exp(np.linalg.lstsq(lines.T @ lines, -lines.T @ np.log(norms[i, j]))[0])
    return Scaling(factors[:m], factors[m:])


def _only(v: Array, span: slice) -> Array:
    """Return v on this span, normalised to length 1, and zero elsewhere."""
    result = np.zeros_like(v)
    result[span] = v[span] / (norm(v[span]) or 1.0)
    return result


def _spread(factors: Array, cuts: list[int]) -> Factors:
    return float(factors[0]) if np.allclose(factors, factors[0], rtol=1e-9, atol=0) else factors.repeat(np.diff(cuts))
