"""Predict the size and the cost of a sparse LDL' factorisation, without computing it."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from ...runtime.compiled import Loops

_loops = Loops(".fill_loops", __package__)
# A minimum-degree order of a matrix with more entries than this can take longer than the solve.
_MOST_ENTRIES_TO_ORDER = 400_000


class Fill(NamedTuple):
    """The entries of a triangular factor, and the multiplications that computing it takes."""

    entries: float
    multiplications: float


def predicted_fill(matrix: Any, negligible: float, limit: float) -> Fill:
    """Return an estimate, from above, for a matrix whose pattern is symmetric.

    The envelope of a banded order gives a quick bound. If that takes more than `negligible` multiplications, the factor
    is counted in a minimum-degree order, up to `limit` multiplications; 0 leaves that out. Full rows come last.
    """
    matrix, size = scipy.sparse.csr_array(matrix), matrix.shape[0]
    if (dense := Fill(size**2 / 2, size**3 / 6)).multiplications <= negligible:
        return dense
    is_thin = np.diff(matrix.indptr) <= max(16, 4 * math.sqrt(size))
    thin = scipy.sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    if not is_thin.any():
        return dense
    full = size - int(is_thin.sum())
    thin = (thin[is_thin][:, is_thin] if full else thin) + size * scipy.sparse.eye_array(size - full, format="csr")
    fill = _with_full_rows(_envelope(thin), full)
    if fill.multiplications <= negligible or not limit or matrix.nnz > _MOST_ENTRIES_TO_ORDER:
        return fill
    # SciPy has this order only as a step of SuperLU, whose incomplete factorisation here drops every entry.
    options = {"drop_tol": 1.0, "fill_factor": 1, "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    places = spilu(thin.tocsc(), permc_spec="MMD_AT_PLUS_A", **options).perm_c
    order = np.concatenate([np.flatnonzero(is_thin)[np.argsort(places)], np.flatnonzero(~is_thin)])
    counted = Fill(*_loops.count_fill(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), order, limit))
    return min(fill, counted, key=lambda each: each.multiplications)


def _envelope(pattern: scipy.sparse.csr_array) -> Any:
    """Return the heights of the columns of the envelope in the order of Cuthill and McKee (1969)."""
    size = pattern.shape[0]
    places = np.argsort(reverse_cuthill_mckee(scipy.sparse.csr_matrix(pattern), symmetric_mode=True))
    first = np.minimum.reduceat(places[pattern.indices], pattern.indptr[:-1])
    return np.cumsum(np.bincount(first, minlength=size)) - np.arange(1, size + 1)


def _with_full_rows(heights: Any, full: int) -> Fill:
    heights = np.concatenate([heights + full, np.arange(full)]).astype(float)
    return Fill(float(heights.sum()), float(heights @ heights) / 2)
