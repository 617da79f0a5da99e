"""The separation of a matrix into a part of low rank and sparse outliers."""

from typing import Any, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ... import model as m
from ...runtime.inputs import finite_array
from ...runtime.parameters import Fraction, Positive, Size, checked
from .scenes import peak, side


class RobustPCA(m.Model):
    """Robust PCA: minimise |L|_* + weight |matrix - L|₁ (Candès, Li, Ma and Wright 2011).

    Parameters
    ----------
    matrix, truth
        The data, and the true L for the PSNR. A result's `x` is L.
    weight
        By default 1 / sqrt of the longer side, as in the paper.
    """

    name = "robust_pca"
    reads = "matrix"

    def __init__(self, matrix: Any, weight: float | None = None, *, truth: ArrayLike | None = None) -> None:
        M = finite_array("matrix", matrix.toarray() if scipy.sparse.issparse(matrix) else matrix, 2)
        self.weight = checked("weight", weight, Positive | None) or max(M.shape) ** -0.5
        L = m.Variable(M.shape, complex=M.dtype.kind == "c", name="L")
        super().__init__(m.nuclear_norm(L) + self.weight * m.norm1(L - M), truth=truth, data=M, n=side(M))

    @classmethod
    def instance(
        cls,
        n: Size = 64,
        seed: int = 0,
        data: Any = None,
        rank: Size = 3,
        outliers: Fraction = 0.1,
        weight: Positive | None = None,
    ) -> Self:
        """Generate a product of two Gaussian matrices, with gross errors in a random share of its entries."""
        if data is not None:
            return cls(data, weight)
        rng = np.random.default_rng(seed)
        truth = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, n))
        errors = rng.uniform(-1, 1, (n, n)) * (rng.random((n, n)) < outliers)
        return cls(truth + peak(truth) * errors, weight, truth=truth)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return int(400 * (n * n if data is None else data.shape[0] * data.shape[1]))
