"""Regression with coefficients that are sparse and piecewise constant."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...runtime.parameters import NonNegative, Size, checked
from ..learning.samples import checked_samples, samples_bytes
from .scenes import noisy, peak

_STRETCHES = 10


class FusedLasso(m.Model):
    """The fused lasso: minimise |Ax - b|²/2 + sparsity |x|₁ + fusion Σ|x[i+1] - x[i]| (Tibshirani et al. 2005).

    Parameters
    ----------
    A, b
        A real matrix or operator with one row for each sample, and the targets.
    sparsity, fusion, truth
        The weights of the two penalties, and the true x for the PSNR.
    """

    name = "fused_lasso"
    reads = "samples"

    def __init__(self, A: Any, b: ArrayLike, sparsity: float, fusion: float, *, truth: ArrayLike | None = None) -> None:
        self.samples, self.b = checked_samples(A, b)
        self.sparsity, self.fusion = checked("sparsity", sparsity, NonNegative), checked("fusion", fusion, NonNegative)
        x = m.Variable(self.samples.shape[1], name="x")
        fit = m.sum_squares(m.apply(self.samples, x).ravel() - self.b) / 2
        super().__init__(fit + self.sparsity * m.norm1(x) + self.fusion * m.tv(x), truth=truth)

    @classmethod
    def instance(
        cls,
        n: Size = 200,
        seed: int = 0,
        data: Any = None,
        noise: NonNegative = 0.02,
        sparsity: NonNegative = 0.002,
        fusion: NonNegative = 0.02,
    ) -> Self:
        """Generate n/2 Gaussian samples of n coefficients, which are constant on ten stretches and zero on five."""
        rng, truth = np.random.default_rng(seed), None
        if data is None:
            levels = rng.standard_normal(_STRETCHES) * (np.arange(_STRETCHES) % 2 == 0)
            truth, A = levels[np.arange(n) * _STRETCHES // n], rng.standard_normal(((n + 1) // 2, n))
            data = A, noisy(A @ truth, noise, rng)
        samples, b = checked_samples(*data)
        # At this sparsity the lasso's solution becomes zero.
        largest = peak(samples.adjoint(b))
        return cls(samples, b, sparsity * largest, fusion * largest, truth=truth)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 60 * n * n if data is None else samples_bytes(n, data)
