"""The built-in truths of the inverse problems, and the noise of their simulated measurements."""

from collections.abc import Callable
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


def scene(built_in: Callable[[int], Array], n: int, data: Any, measured: bool, ndim: Any, real: bool = True) -> Array:
    """Return a file's array, whose number of axes `ndim` must allow, or else the built-in truth of size n."""
    if data is None and measured:
        raise ParameterError("measured", "needs a file of measurements in problem.path")
    return built_in(n) if data is None else finite_array("path", data, ndim, real=real)


def peak(array: Array) -> float:
    """Return the largest modulus. Weights and noise are shares of it, so that they suit a file in any units."""
    return float(np.abs(array).max()) or 1.0


def noisy(clean: Array, noise: float, rng: np.random.Generator) -> Array:
    """Return the array plus Gaussian noise whose deviation is this share of the peak."""
    result = rng.standard_normal(clean.shape)
    if clean.dtype.kind == "c":
        result = (result + 1j * rng.standard_normal(clean.shape)) / np.sqrt(2)
    result *= noise * peak(clean)
    result += clean
    return result


def side(array: Array) -> int:
    """Return the side of a square or cube with the same number of entries."""
    return round(float(array.size ** (1 / array.ndim)))
