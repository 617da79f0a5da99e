"""Random vectors for the tests of parts, and how much of a difference rounding can explain."""

import numpy as np

from ..runtime.arrays import Array, norm

SCALES = (1.0, 30.0, 0.03, 1000.0)


def drawn(rng: np.random.Generator, like: Array) -> Array:
    """Return normally distributed entries with the size and the type of `like`."""
    real, imaginary = rng.standard_normal((2, like.size))
    return (real + 1j * imaginary if like.dtype.kind == "c" else real).astype(like.dtype)


def directions(rng: np.random.Generator, like: Array, count: int = 6) -> list[Array]:
    """Return a random vector and some unit vectors. A fault in one coordinate is lost in the first."""
    units = [np.eye(1, like.size, index, like.dtype)[0] for index in rng.permutation(like.size)[:count]]
    return [drawn(rng, like), *units]


def rounding(like: Array) -> float:
    """Return a generous bound on the relative rounding error of a sum: 2e-13 in double precision."""
    return 1000 * float(np.finfo(like.dtype).eps)


def allowance(like: Array) -> float:
    """Return the relative error that an identity may have: 5e-7 in double precision, for a prox that iterates."""
    return rounding(like) ** 0.5


def differ(first: Array, second: Array, size: float = 0.0) -> bool:
    """Tell whether two vectors differ by more than the allowance, relative to their lengths plus `size`."""
    return not norm(first - second) <= allowance(first) * (norm(first) + norm(second) + size)
