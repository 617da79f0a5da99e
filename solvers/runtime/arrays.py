"""The vector type and its few reductions. Vectors are flat, and may be complex."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Factors = Any
"""One number for all coordinates, or a vector with one for each."""

_BLOCK_ENTRIES = 1 << 16


def any_of(values: Any) -> bool:
    """Return `np.any(values)`, without the microseconds that NumPy spends on a single number."""
    return bool(values.any() if isinstance(values, np.ndarray) else values)


def inner(a: Array, b: Array) -> float:
    """Return the real inner product, under which a complex space is an ordinary Euclidean one."""
    return float(np.vdot(a, b).real)


def norm(a: Array) -> float:
    return inner(a, a) ** 0.5


def part(factors: Factors, coordinates: slice | Array) -> Factors:
    """Return the factors of these coordinates."""
    return factors[coordinates] if isinstance(factors, np.ndarray) else factors


def geometric_mean(factors: Factors) -> float:
    return float(np.exp(np.log(factors).mean())) if np.size(factors) else 1.0


def row_blocks(costs: Array) -> Iterator[slice]:
    """Return slices that cut a matrix into blocks of rows that fit the processor's cache."""
    step = max(1, _BLOCK_ENTRIES // costs.shape[1])
    return (slice(begin, begin + step) for begin in range(0, len(costs), step))


def within(factors: Factors, limit: float) -> Any:
    """Return the factors, clipped to lie between 1 / limit and limit."""
    return np.minimum(np.maximum(factors, 1 / limit), limit)


def positive_or_one(sizes: Array) -> Array:
    """Return the sizes with 1 in place of each that is not positive, so that one can divide by them."""
    return np.where(sizes > 0, sizes, 1.0)
