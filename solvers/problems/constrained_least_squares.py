from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..functions import LeastSquares, Linear, Zero
from ..parameters import Size
from ..problem import Problem
from ._matrices import constrained_samples, constrained_samples_bytes, constraints_on, named_operator, right_side


class ConstrainedLeastSquares(Problem):
    """Minimise h(x) = |Px - d|² / 2 subject to Ax = b, with h given by its gradient.

    `error` is the larger of |grad h + A'y| / (1 + max(|grad h|, |A'y|)) and |Ax - b| / (1 + |Ax|).
    """

    name = "constrained_least_squares"
    reads = "samples"

    def __init__(self, P: Any, d: ArrayLike, A: Any, b: ArrayLike) -> None:
        P = named_operator("P", P)
        targets = right_side("d", d, P, "P")
        A, side = constraints_on(P, A, b)
        dtype = np.result_type(P.dtype, targets, A.dtype, side)
        x0, y0 = np.zeros(A.shape[1], dtype), np.zeros(A.shape[0], dtype)
        super().__init__(Zero(), Linear(side), A, LeastSquares(P, targets), x0=x0, y0=y0)

    @classmethod
    def instance(cls, n: Size = 20, constraints: Size | None = None, seed: int = 0, data: Any = None) -> Self:
        """4n Gaussian samples, or those of a file, under Gaussian constraints: n/4 unless their number is given."""
        return cls(*constrained_samples(n, constraints, seed, data))

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, constraints: int | None = None) -> int:
        return constrained_samples_bytes(n, constraints, data)
