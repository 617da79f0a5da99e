"""An exact change of variables that makes the columns of a matrix orthonormal, with its rows evened out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...operators.entries import without_residues
from ...runtime.arrays import Array

# A column is dependent on the others if this share of its length is all that they leave of it.
_DEPENDENT = 1e-14
_MOST_ROUNDS, _EVEN = 12, 3.0
# A leverage this near to 0 or 1 is taken for exactly that.
_EXTREME = 1e-13


class Factorisation(NamedTuple):
    """diag(rows) B[:, columns] = Q R, where Q has orthonormal columns. The other columns of B depend on these."""

    Q: Array
    R: Array
    rows: Array
    columns: Array
    factorisations: int


def factorised(B: Array, pooled: Callable[[Array], Array], held: Array) -> Factorisation:
    """Factorise B, with factors that give its rows about equal leverage (Forster 2002).

    Unlike the length of a row, its leverage does not change when columns are recombined. `pooled` averages over the
    rows that must share a factor. The last rows of B pick the columns `held`.
    """
    squares = np.abs(B) ** 2
    rows = without_residues(B)[1]
    rows = _reciprocal_roots(pooled(squares @ _reciprocal_roots(rows**2 @ squares) ** 2))
    if held.size:
        rows[-held.size :] = _distances(B[: -held.size] * rows[: -held.size, None])[held]
        rows = np.exp(pooled(np.log(rows)))
    lengths = _reciprocal_roots(rows**2 @ squares)
    del squares
    Q, R, order = scipy.linalg.qr(B * rows[:, None] * lengths, mode="economic", pivoting=True)
    rank = int(np.count_nonzero(np.abs(np.diag(R)) > _DEPENDENT))
    columns, Q, count = order[:rank], Q[:, :rank], 1
    while count <= _MOST_ROUNDS and rank:
        leverages = np.clip(pooled((np.abs(Q) ** 2).sum(axis=1)), _EXTREME**2, 1 - _EXTREME / 2)
        # No factor changes the leverage of a row that alone determines some column.
        is_used = B.any(axis=1) & (leverages < 1 - _EXTREME)
        if not is_used.any():
            break
        wanted = leverages[is_used].mean()
        change = pooled(np.where(is_used, np.cbrt(wanted / (1 - wanted) * (1 - leverages) / leverages), 1.0))
        if change.max() <= _EVEN * change.min():
            break
        rows, count = rows * change, count + 1
        Q = np.linalg.qr(B[:, columns] * rows[:, None])[0]
    Q, R = np.linalg.qr(B[:, columns] * rows[:, None])
    return Factorisation(Q, R, rows, columns, count + 1)


def _distances(matrix: Array) -> Array:
    """Return the distance of each column from the span of the others. An exact dependence does not count."""
    lengths, n = _reciprocal_roots((np.abs(matrix) ** 2).sum(axis=0)), matrix.shape[1]
    _, values, vectors = np.linalg.svd(np.linalg.qr(matrix * lengths, mode="r"))
    values = np.append(np.where(values > _DEPENDENT * values.max(initial=0), values, 1.0), np.ones(n - values.size))
    return _reciprocal_roots(values**-2 @ np.abs(vectors) ** 2) / lengths


def _reciprocal_roots(sums: Array) -> Array:
    return 1 / np.sqrt(np.where(sums > 0, sums, 1.0))  # type: ignore[no-any-return]
