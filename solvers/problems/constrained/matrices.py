"""The samples and the constraints that the two constrained regression problems share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...operators import Operator
from ...operators.foreign.convert import named_operator, right_side
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ..memory import matrix_bytes


def constraints_on(P: Operator, A: Any, b: ArrayLike) -> tuple[Operator, Array]:
    """Return the checked sides of Ax = b, for the coefficients x of the samples P."""
    operator = named_operator("A", A)
    if operator.shape[1] != P.shape[1]:
        raise ParameterError("A", f"has {operator.shape[1]} columns, but P has {P.shape[1]}")
    return operator, right_side("b", b, operator, "A")


def constrained_samples(n: int, constraints: int | None, seed: int, data: Any) -> tuple[Any, Array, Array, Array]:
    """Return P, d, A and b. All are Gaussian, with 4n samples, except that a file supplies P and d."""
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
