"""What the inverse problems share: their built-in truths, and their noise."""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ..imaging import pictures


def camera(n: int) -> Array:
    return pictures.bundled("camera", n, n) / pictures.WHITE


def phantom(n: int) -> Array:
    return pictures.phantom(n) / pictures.WHITE


def from_file(data: Any, measured: bool, ndim: int | tuple[int, ...], *, real: bool = True) -> Array | None:
    if data is None and measured:
        raise ParameterError("measured", "needs a file of measurements in problem.path")
    return None if data is None else finite_array("path", data, ndim, real=real)


def peak(array: Array) -> float:
    """Weights and noise are shares of this, so that they suit a file in any units."""
    return float(np.abs(array).max()) or 1.0


def noisy(clean: Array, noise: float, rng: np.random.Generator) -> Array:
    """Plus Gaussian noise whose deviation is this share of the peak."""
    result = rng.standard_normal(clean.shape)
    if clean.dtype.kind == "c":
        result = (result + 1j * rng.standard_normal(clean.shape)) / np.sqrt(2)
    result *= noise * peak(clean)
    result += clean
    return result


def side(array: Array) -> int:
    """That of a square or a cube with as many entries."""
    return round(float(array.size ** (1 / array.ndim)))


def entries(n: int, data: Any, ndim: int = 2) -> int:
    return int(n**ndim if data is None else data.size)
