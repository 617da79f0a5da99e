"""Least squares under linear equations."""

from typing import Any, Self

from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...functions import LeastSquares, Linear, Zero
from ...runtime.parameters import Size
from .matrices import constrained_samples, constrained_samples_bytes, constraints_on


class ConstrainedLeastSquares(Problem):
    """Minimise h(x) = |Px - d|² / 2 subject to Ax = b, with h given by its gradient.

    Parameters
    ----------
    P, d, A, b
        The samples with their targets, and the two sides of the constraints. P and A are matrices or operators.
    """

    name = "constrained_least_squares"
    reads = "samples"

    def __init__(self, P: Any, d: ArrayLike, A: Any, b: ArrayLike) -> None:
        h = LeastSquares(P, d)
        A, side = constraints_on(h.P, A, b)
        super().__init__(Zero(), Linear(side), A, h)

    @classmethod
    def instance(cls, n: Size = 20, constraints: Size | None = None, seed: int = 0, data: Any = None) -> Self:
        """Take 4n Gaussian samples, or those of a file, under Gaussian constraints (n/4 by default)."""
        return cls(*constrained_samples(n, constraints, seed, data))

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, constraints: int | None = None) -> int:
        return constrained_samples_bytes(n, constraints, data)
