"""Sizes of data, from which the problems estimate the peak memory of a run."""

from typing import Any

import scipy.sparse


def matrix_bytes(A: Any, per_nonzero: int = 60, dense_copies: int = 2, per_line: int = 300) -> int:
    """Return the bytes for a file's matrix, our copies of it, and a method's vectors over its rows and columns."""
    return int((per_nonzero * A.nnz if scipy.sparse.issparse(A) else dense_copies * A.nbytes) + per_line * sum(A.shape))


def entries(n: int, data: Any, ndim: int = 2) -> int:
    """Return the number of entries in a file's array, or else in a generated one of side n."""
    return int(n**ndim if data is None else data.size)
