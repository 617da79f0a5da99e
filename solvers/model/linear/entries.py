"""The entries of a product of stages.

Most stages only pick, place or weigh entries. Their products need no more than indexing, which is far cheaper than a
sparse matrix for each of the many small blocks of a model that was written in a loop.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...operators import Operator
from ...runtime.arrays import Array
from .stages import MOST_FILL, Broadcast, MatrixProduct, Selection, Transposed

DENSE_SHARE = 0.3


class Entries(NamedTuple):
    """A matrix as a list of values with their places. Values that share a place add up."""

    shape: tuple[int, int]
    values: Array
    rows: Array | None = None
    """None if there is one value for each row, in order."""
    columns: Array | None = None
    """None if there is one value for each column, in order."""

    def places(self) -> tuple[Array, Array]:
        rows, columns = (np.arange(self.values.size) if each is None else each for each in (self.rows, self.columns))
        return rows, columns

    def matrix(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array((self.values, self.places()), shape=self.shape)


def product_entries(stages: Iterable[Operator], most_fill: float = MOST_FILL) -> Entries | None:
    """Return the entries of one or more stages, of which the first acts first. None if unknown or too many."""
    product = None
    for stage in stages:
        if (outer := _of_stage(stage, most_fill)) is None:
            return None
        if (product := outer if product is None else _product(outer, product, most_fill)) is None:
            return None
    return product


def _of_stage(stage: Operator, most_fill: float) -> Entries | None:
    if type(stage) is Selection or type(stage) is Broadcast:
        return Entries(stage.shape, np.ones(stage.shape[0]), columns=stage.places())
    if type(stage) is Transposed:
        return Entries(stage.shape, np.ones(stage.shape[1]), rows=stage.operator.places())
    if (diagonal := stage.as_diagonal()) is not None:
        return Entries(stage.shape, np.full(stage.shape[0], diagonal))
    matrix = stage.matrix(most_fill) if type(stage) is MatrixProduct else stage.matrix()
    return None if matrix is None else _of_matrix(matrix)


def _of_matrix(matrix: Any) -> Entries:
    if not scipy.sparse.issparse(matrix):
        places = np.nonzero(matrix)
        return Entries(matrix.shape, matrix[places], *places)
    matrix = matrix.tocsr()
    rows = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    return Entries(matrix.shape, matrix.data, rows, matrix.indices)


def _product(outer: Entries, inner: Entries, most_fill: float) -> Entries | None:
    shape = outer.shape[0], inner.shape[1]
    if inner.rows is None:
        used = slice(None) if outer.columns is None else outer.columns
        columns = outer.columns if inner.columns is None else inner.columns[used]
        return Entries(shape, outer.values * inner.values[used], outer.rows, columns)
    if outer.columns is None:
        rows = inner.rows if outer.rows is None else outer.rows[inner.rows]
        return Entries(shape, outer.values[inner.rows] * inner.values, rows, inner.columns)
    left, right = outer.matrix(), inner.matrix()
    multiplications, cells = int(np.diff(right.indptr)[left.indices].sum()), shape[0] * shape[1]
    if min(multiplications, cells) > most_fill + left.nnz + right.nnz:
        return None
    is_dense = multiplications > DENSE_SHARE * cells * outer.shape[1]
    return _of_matrix(left.toarray() @ right.toarray() if is_dense else left @ right)
