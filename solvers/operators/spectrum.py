"""Estimates of an operator's size from its products alone."""

import math

import numpy as np

from ..runtime import clock
from ..runtime.arrays import Array, inner
from .base import Operator

_LANCZOS_TOLERANCE = 1e-3
# A Ritz value lies below |A|² by less than the tolerance. The estimate must lie above it, because the limit
# tau sigma |A|² < 4/3 on the steps is sharp.
_MARGIN = 2e-3
_EXACT_UP_TO = 24
_PROBES = 16


def estimate_squared_norm(A: Operator, sharp: bool = False) -> float:
    """Return |A|², too large by at most 0.2%, from Lanczos's method on the smaller Gram matrix.

    `sharp` spends two more products to cut the margin to twice the residual that Lanczos left, which is often tiny.
    """
    rows, columns = A.shape
    dtype = np.dtype(complex if A.dtype.kind == "c" else float)
    size = min(rows, columns) * dtype.itemsize // 8

    def gram(v: Array) -> Array:
        # A complex vector is seen as a real one of twice the length, on which the Gram matrix is symmetric.
        v = np.ascontiguousarray(v).reshape(-1).view(dtype).astype(A.dtype, copy=False)
        image = A.apply(A.adjoint(v)) if rows < columns else A.adjoint(A.apply(v))
        return np.ascontiguousarray(image, dtype).view(float)

    if size == 0:
        return 0.0
    if size <= _EXACT_UP_TO:
        return _rounded_up(float(np.linalg.eigvalsh([gram(unit) for unit in np.eye(size)])[-1]), digits=12)
    start = gram(np.random.default_rng(0).standard_normal(size))
    scale = float(np.abs(start).max())
    if scale == 0:
        return 0.0
    with clock.paused():
        from scipy.sparse.linalg import LinearOperator, eigsh

    # ARPACK's test is absolute for tiny eigenvalues, hence the scale.
    scaled = LinearOperator((size, size), lambda v: gram(v) / scale, dtype=float)
    found = eigsh(scaled, k=1, which="LA", v0=start / scale, tol=_LANCZOS_TOLERANCE, return_eigenvectors=sharp)
    if not sharp:
        return _rounded_up(float(found[0]) * scale * (1 + _MARGIN), digits=6)
    ritz, vector = float(found[0][0]), found[1][:, 0]
    residual = float(np.linalg.norm(scaled @ vector - ritz * vector))
    return _rounded_up((ritz + 2 * residual) * scale, digits=10)


def _rounded_up(value: float, digits: int) -> float:
    """Round up to so many digits. Machines differ in the later ones, and should all take the same steps."""
    if value <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / unit) * unit


def estimate_squared_frobenius(A: Operator) -> float:
    """Return Hutchinson's estimate of the trace of A'A."""
    rng = np.random.default_rng(0)
    images = (A.apply(rng.choice([-1.0, 1.0], A.shape[1]).astype(A.dtype)) for _ in range(_PROBES))
    return sum(inner(image, image) for image in images) / _PROBES
