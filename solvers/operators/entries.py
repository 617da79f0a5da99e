"""The entries of an operator, however it is stored, and which of them are only the residue of rounding."""

from typing import Any

import numpy as np
import scipy.sparse

from ..runtime.arrays import Array, inner, positive_or_one
from .base import Operator

_FEW_COLUMNS = 128
_MOST_CELLS = 250_000
_MOST_GRADIENT_STEPS, _GRADIENT_TOLERANCE = 100, 1e-10
# After balancing, a residue of 1e-16 stands far below this, and an entry that matters far above it.
_RESIDUE = 1e-8
# In the units as given, a residue is below this share of the sum of its row, and of that of its column.
_RESIDUE_AS_GIVEN = 1e-13


def entries_of(A: Operator, most_columns: int = _FEW_COLUMNS, most_cells: float = _MOST_CELLS) -> Any:
    """Return the matrix of A, dense or sparse. Without entries, a small A is read off its products; else None."""
    m, n = A.shape
    if m * n == 0:
        return np.zeros(A.shape)
    if A.has_entries() and (matrix := A.matrix()) is not None:
        return matrix
    if n > most_columns or m * n > most_cells:
        return None
    return np.array([np.array(A.apply(unit)) for unit in np.eye(n, dtype=np.result_type(A.dtype, float))]).T


def without_residues(matrix: Any) -> tuple[Any, Array, Array]:
    """Return the moduli of the entries, with 0 for residues, and factors for the rows and columns that even them out.

    The evened-out matrix is the same whatever the unit of each row and column. A residue, such as 1e-16 in place of 0,
    is an entry that no choice of units brings near the others. In a triangular pattern some choice always does, so an
    entry that is negligible in both its row and its column counts too.
    """
    moduli = abs(matrix).astype(float, copy=False)
    if scipy.sparse.issparse(moduli):
        moduli = moduli.toarray() if moduli.shape[0] * moduli.shape[1] <= 10_000 else scipy.sparse.csr_array(moduli)
    rows, columns = _geometric_factors(moduli)
    even_columns = columns
    for _ in range(4):  # balance the sums too, since residues distort the geometric means but not the sums
        even_rows = 1 / positive_or_one(moduli @ even_columns)
        even_columns = 1 / positive_or_one(even_rows @ moduli)
    values = _values(moduli)
    if scipy.sparse.issparse(moduli):
        row, column = np.arange(moduli.shape[0]).repeat(np.diff(moduli.indptr)), moduli.indices
    else:
        row, column = np.ogrid[: moduli.shape[0], : moduli.shape[1]]
    is_residue = values * even_rows[row] * even_columns[column] < _RESIDUE / max(moduli.shape)
    row_sums, column_sums = moduli @ np.ones(moduli.shape[1]), np.ones(moduli.shape[0]) @ moduli
    is_residue |= values < _RESIDUE_AS_GIVEN * np.minimum(row_sums[row], column_sums[column])
    is_residue &= values > 0
    if not is_residue.any():
        return moduli, rows, columns
    values[is_residue] = 0
    return moduli, *_geometric_factors(moduli)


def _values(matrix: Any) -> Array:
    return matrix.data if scipy.sparse.issparse(matrix) else matrix  # type: ignore[no-any-return]


def _geometric_factors(moduli: Any, steps: int = _MOST_GRADIENT_STEPS) -> tuple[Array, Array]:
    """Bring the geometric mean of each row and column to 1, by conjugate gradients (Curtis and Reid 1972).

    Along a chain, such as the periods of a control problem, the exact factors grow from link to link without end. Where
    they span more than the entries could explain, one step is taken instead, which looks only at neighbours.
    """
    pattern, logs, (m, n) = moduli.copy(), moduli.copy(), moduli.shape
    _values(pattern)[:] = _values(moduli) > 0
    _values(logs)[:] = np.log(positive_or_one(_values(moduli)))
    transposed = pattern.T
    row_counts, column_counts = positive_or_one(pattern @ np.ones(n)), positive_or_one(transposed @ np.ones(m))
    row_logs = logs @ np.ones(n)
    # With the row factors eliminated, this is a Laplacian system for the logarithms of the column factors.
    residual = transposed @ (row_logs / row_counts) - np.ones(m) @ logs
    columns, direction, last = np.zeros(n), np.zeros(n), np.inf
    for _ in range(steps):
        length = inner(residual, preconditioned := residual / column_counts)
        if length <= _GRADIENT_TOLERANCE**2 * row_counts.sum():
            break
        direction = preconditioned + length / last * direction
        image = column_counts * direction - transposed @ (pattern @ direction / row_counts)
        step, last = length / inner(direction, image), length
        columns += step * direction
        residual -= step * image
    if steps > 1 and columns.any() and np.ptp(columns) > 2 * np.ptp(_values(logs)) + 1:
        return _geometric_factors(moduli, 1)
    return np.exp(-(row_logs + pattern @ columns) / row_counts), np.exp(columns)
