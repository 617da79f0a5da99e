"""The samples of the regression and classification problems: their check, and generated ones."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...operators import Operator, as_operator
from ...operators.foreign.convert import right_side
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ..memory import matrix_bytes

_ATTRIBUTES = 10
_SAMPLES_A_FEATURE = 10


def checked_samples(A: Any, b: ArrayLike) -> tuple[Operator, Array]:
    """Return a real operator with one row for each sample, and as many real targets."""
    if scipy.sparse.issparse(A) and 2 * A.nnz > A.shape[0] * A.shape[-1]:
        A = A.toarray()  # LIBSVM files store dense data as sparse, which makes products several times slower
    operator = as_operator(A)
    targets = right_side("b", b, operator, "A")
    for name, dtype in (("A", operator.dtype), ("b", targets.dtype)):
        if dtype.kind == "c":
            raise ParameterError(name, "must be real, not complex")
    return operator, targets


def categorical_samples(n: int, seed: int) -> tuple[scipy.sparse.csr_array, Array]:
    """Generate ten attributes, one-hot coded in n columns, and a noisy linear score centred on zero.

    As in census data, some values are far more common than others, and the columns are linearly dependent.
    """
    rng = np.random.default_rng(seed)
    rows = _SAMPLES_A_FEATURE * n
    attributes = min(_ATTRIBUTES, max(1, n // 2))
    edges = np.linspace(0, n, attributes + 1).astype(int)
    columns = edges[:-1] + (np.diff(edges) * rng.random((rows, attributes)) ** 3).astype(int)
    starts = np.arange(rows + 1) * attributes
    A = scipy.sparse.csr_array((np.ones(columns.size), columns.reshape(-1), starts), shape=(rows, n))
    score = A @ rng.standard_normal(n) / attributes**0.5 + 0.5 * rng.standard_normal(rows)
    return A, score - np.median(score)


def samples_bytes(n: int, data: Any) -> int:
    """Return the peak memory on `data` or on `categorical_samples`, including the copy by columns of `pure_cd`."""
    if data is None:
        return (100 * _ATTRIBUTES + 250) * _SAMPLES_A_FEATURE * n
    return matrix_bytes(data[0], per_nonzero=110, dense_copies=10, per_line=250)
