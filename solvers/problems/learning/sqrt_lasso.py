"""Sparse regression whose misfit is not squared."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...functions import L1, Ball
from ...runtime.arrays import norm
from ...runtime.parameters import Positive, Size, checked
from .samples import checked_samples, samples_bytes


class SqrtLasso(Problem):
    """Square-root lasso: minimise |Ax - b| + mu |x|₁.

    Parameters
    ----------
    A, b
        A real matrix or operator with one row for each sample, and the targets.
    mu
        By default max |A'b| / (1.1 |b|), just below the weight from which x = 0 is optimal (Fercoq 2024).
    """

    name = "sqrt_lasso"
    reads = "samples"

    def __init__(self, A: Any, b: ArrayLike, mu: float | None = None) -> None:
        operator, targets = checked_samples(A, b)
        if mu is None:
            correlation = float(np.abs(operator.adjoint(targets)).max())
            mu = correlation / (1.1 * norm(targets)) if correlation else 1.0  # else x = 0 for any weight
        self.mu = checked("mu", mu, Positive)
        super().__init__(L1(self.mu), Ball(1.0, linear=targets), operator)

    @classmethod
    def instance(cls, n: Size = 1000, seed: int = 0, data: Any = None, mu: Positive | None = None) -> Self:
        """Generate n/25 dense samples (at least 8) of n correlated features, with a target made from five of them."""
        if data is not None:
            return cls(data[0], data[1], mu)
        rng = np.random.default_rng(seed)
        rows = _rows(n)
        A = rng.standard_normal((rows, n))
        A += rng.standard_normal((rows, 3)) @ rng.standard_normal((3, n)) / 2
        support = rng.choice(n, min(5, n), replace=False)
        return cls(A, A[:, support] @ rng.standard_normal(support.size) + 0.1 * rng.standard_normal(rows), mu)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return (80 * _rows(n) + 250) * n if data is None else samples_bytes(n, data)


def _rows(n: int) -> int:
    return max(8, n // 25)
