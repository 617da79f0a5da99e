"""What `ridge`, `svm` and `sqrt_lasso` share: their samples."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...operators import Operator, as_operator
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array

_ATTRIBUTES = 10
_SAMPLES_A_FEATURE = 10


def checked_samples(A: Any, b: ArrayLike) -> tuple[Operator, Array]:
    """A real operator with one row a sample, and as many real targets."""
    if scipy.sparse.issparse(A) and 2 * A.nnz > A.shape[0] * A.shape[-1]:
        A = A.toarray()  # LIBSVM files store dense data as sparse, which makes products several times slower
    operator, targets = as_operator(A), finite_array("b", b, 1)
    for name, dtype in (("A", operator.dtype), ("b", targets.dtype)):
        if dtype.kind == "c":
            raise ParameterError(name, "must be real, not complex")
    if targets.size != operator.shape[0]:
        raise ParameterError("b", f"has {targets.size} entries, but A has {operator.shape[0]} rows")
    return operator, targets


def categorical_samples(n: int, seed: int) -> tuple[scipy.sparse.csr_array, Array]:
    """Ten attributes, one-hot coded in n columns, and a noisy linear score centred on zero.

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
    """Peak memory on `data`, or else on `categorical_samples`. It allows for the copy by columns of `pure_cd`."""
    if data is None:
        return (100 * _ATTRIBUTES + 250) * _SAMPLES_A_FEATURE * n
    A = data[0]
    return int((110 * A.nnz if scipy.sparse.issparse(A) else 10 * A.nbytes) + 250 * sum(A.shape))
