"""Least squares with a quadratic penalty."""

from typing import Any, Self

from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...functions import Quadratic
from ...runtime.parameters import Positive, Size, checked
from .samples import categorical_samples, checked_samples, samples_bytes


class Ridge(Problem):
    """Ridge regression: minimise |Ax - b|²/2 + mu |x|²/2.

    There is no intercept. `error` is the relative duality gap.

    Parameters
    ----------
    A, b, mu
        A real matrix or operator with one row for each sample, the targets, and the positive weight of the penalty.
    """

    name = "ridge"
    reads = "samples"

    def __init__(self, A: Any, b: ArrayLike, mu: float = 1.0) -> None:
        operator, targets = checked_samples(A, b)
        self.mu: float = checked("mu", mu, Positive)
        super().__init__(Quadratic(self.mu), Quadratic(1.0, linear=targets), operator)

    @classmethod
    def instance(cls, n: Size = 100, seed: int = 0, data: Any = None, mu: Positive = 1.0) -> Self:
        """Generate 10 n sparse samples of n one-hot features, with a noisy linear target."""
        A, b = categorical_samples(n, seed) if data is None else data
        return cls(A, b, mu)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return samples_bytes(n, data)
