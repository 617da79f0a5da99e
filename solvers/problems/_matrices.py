"""What the problems that are built from plain matrices share."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ..arrays import Array, finite_array
from ..errors import ParameterError
from ..operators import Operator, as_operator


def named_operator(name: str, given: Any) -> Operator:
    """`as_operator`, with errors that name the argument."""
    try:
        return as_operator(given)
    except ParameterError as error:
        raise ParameterError(name, error.cause) from None


def right_side(name: str, given: ArrayLike, operator: Operator, operator_name: str) -> Array:
    """A vector with an entry for each row of the operator."""
    vector = finite_array(name, given, 1)
    if vector.size != operator.shape[0]:
        raise ParameterError(name, f"has {vector.size} entries, but {operator_name} has {operator.shape[0]} rows")
    return vector


def constraints_on(P: Operator, A: Any, b: ArrayLike) -> tuple[Operator, Array]:
    """The two sides of Ax = b, for the coefficients x of the samples P."""
    operator = named_operator("A", A)
    if operator.shape[1] != P.shape[1]:
        raise ParameterError("A", f"has {operator.shape[1]} columns, but P has {P.shape[1]}")
    return operator, right_side("b", b, operator, "A")


def constrained_samples(n: int, constraints: int | None, seed: int, data: Any) -> tuple[Any, Array, Array, Array]:
    """P, d, A and b. All are Gaussian, with 4n samples, except that a file supplies P and d."""
    rng = np.random.default_rng(seed)
    n = n if data is None else data[0].shape[1]
    rows = max(1, n // 4) if constraints is None else constraints
    if rows > n:
        raise ParameterError("constraints", f"must be at most the number of unknowns, {n}, not {rows}")
    A, b = rng.standard_normal((rows, n)), rng.standard_normal(rows)
    P, d = (rng.standard_normal((4 * n, n)), rng.standard_normal(4 * n)) if data is None else data
    return P, d, A, b


def constrained_samples_bytes(n: int, constraints: int | None, data: Any) -> int:
    n, samples = (n, 36 * n * n + 800 * n) if data is None else (data[0].shape[1], matrix_bytes(data[0]))
    return samples + 9 * n * (constraints or n // 4)


def matrix_bytes(A: Any) -> int:
    """A file's matrix, our copy of it, and the vectors of a method."""
    return int((60 * A.nnz if scipy.sparse.issparse(A) else 2 * A.nbytes) + 300 * sum(A.shape))
