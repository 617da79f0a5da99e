"""Weights for the rows and the columns of A, which define the norms that `error` uses.

diag(rows) A diag(columns) has rows of one length and columns of another, and roughly keeps the length of a vector.
The weights depend on A alone, and cancel the unit of each of its rows and columns.
"""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..operators import Operator, Sparse, Stacked
from ..operators.entries import entries_of, without_residues
from ..runtime.arrays import Array, inner, norm
from .terms import Terms

Weight = Any
"""A vector, or one number for all coordinates."""

_MOST_DENSE_ENTRIES = 250_000
_ROUNDS = 4


class Weights(NamedTuple):
    """Ax and slopes are multiplied by `rows` and `columns`, and y and x are divided by them."""

    rows: Weight
    columns: Weight


def weights_of(terms: Terms) -> Weights:
    """Return the weights, from the entries of A where those are cheap to get, and else from a few products.

    The operators inside h count as further rows, since they give units to the columns too.
    """
    (f_blocks, g_blocks), (m, n) = terms.blocks(), terms.A.shape
    inside = [] if terms.h is None else [P for _, P in terms.h.as_composition(n)]
    if terms.h is not None and (form := terms.h.as_quadratic_form()) is not None:
        inside = [Sparse(form)]
    ends = list(accumulate((P.shape[0] for P in inside), initial=m))
    row_spans = [span for _, span in g_blocks] + [slice(*each) for each in pairwise(ends)]
    rows, columns = _weights(Stacked(terms.A, *inside) if inside else terms.A, row_spans, [s for _, s in f_blocks])
    return Weights(rows[:m] if inside and np.ndim(rows) else rows, columns)


def _weights(A: Operator, row_spans: list[slice], column_spans: list[slice]) -> Weights:
    m, n = A.shape
    matrix = entries_of(A)
    if matrix is not None and (scipy.sparse.issparse(matrix) or matrix.size <= _MOST_DENSE_ENTRIES):
        moduli, rows, columns = without_residues(matrix)
        squares, transposed = moduli**2, moduli.T**2
        return _balanced(squares.dot, transposed.dot, rows**2, columns**2, _ROUNDS)
    if matrix is None and len(row_spans) == len(column_spans) == 1 and A.squared_norm:
        return Weights(A.squared_norm**-0.5, 1.0)
    # One random product suffices for the mean of a whole block; single rows and columns need several.
    count = 1 if matrix is None else 4
    return _balanced(
        lambda v: _pooled(mean_square_terms(A.apply, np.sqrt(v), count), row_spans if matrix is None else []),
        lambda v: _pooled(mean_square_terms(A.adjoint, np.sqrt(v), count), column_spans if matrix is None else []),
        np.ones(m),
        np.ones(n),
        _ROUNDS // 2,
    )


def mean_square_terms(product: Callable[[Array], Array], sizes: Array, count: int = 8) -> Array:
    """Estimate the sum of (A_ij sizes_j)² in each row i, by `count` products with vectors of random signs and sizes."""
    rng = np.random.default_rng(0)
    return sum(np.abs(product(sizes * rng.standard_normal(sizes.size))) ** 2 for _ in range(count)) / count  # type: ignore[return-value]


def weighted_norm(v: Array, weight: Weight) -> float:
    """Return the 2-norm of weight * v."""
    return norm(v * weight) if isinstance(weight, np.ndarray) else norm(v) * weight  # type: ignore[no-any-return]


def on_block(weight: Weight, span: slice) -> Weight:
    """Return the weights of a block, as one number if they are equal."""
    own = weight[span] if isinstance(weight, np.ndarray) else weight
    return float(own[0]) if np.ndim(own) and own.min() == own.max() else own


def _balanced(
    row_sums: Callable[[Array], Array], column_sums: Callable[[Array], Array], rows: Array, columns: Array, rounds: int
) -> Weights:
    """Even out the row and column sums of the squared entries (Sinkhorn and Knopp 1967), from squared weights."""
    sums = columns
    for _ in range(rounds):
        rows = _reciprocals(row_sums(columns))
        columns = _reciprocals(sums := column_sums(rows))
    total = inner(columns, sums) / math.sqrt(max(rows.size * columns.size, 1))
    return Weights(np.sqrt(rows / (total or 1.0)), np.sqrt(columns))


def _reciprocals(sums: Array) -> Array:
    """Return 1 / sums. An empty row or column has no unit of its own, and gets the geometric mean of the others."""
    is_used = sums > 0
    usual = np.exp(np.log(sums[is_used]).mean()) if is_used.any() else 1.0
    return 1 / np.where(is_used, sums, usual)


def _pooled(values: Array, spans: list[slice]) -> Array:
    for span in spans:
        values[span] = values[span].mean()
    return values
