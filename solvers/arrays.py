"""The vector type and its few reductions. Vectors are flat, and may be complex."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import ParameterError

Array = NDArray[Any]


def inner(a: Array, b: Array) -> float:
    """The real inner product, under which a complex space is an ordinary Euclidean one."""
    return float(np.vdot(a, b).real)


def norm(a: Array) -> float:
    return inner(a, a) ** 0.5


def finite_array(name: str, values: ArrayLike, ndim: int | tuple[int, ...]) -> Array:
    """A user's array as contiguous float64 or complex128, or an error that names the first bad entry."""
    try:
        array = np.asarray(values)
        array = np.asarray(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    except (TypeError, ValueError) as error:
        raise ParameterError(name, f"must be a rectangular array of numbers ({error})") from None
    allowed = (ndim,) if isinstance(ndim, int) else ndim
    if array.ndim not in allowed or array.size == 0:
        dimensions = " or ".join(map(str, allowed))
        raise ParameterError(name, f"must be a non-empty array of {dimensions} dimensions, not of shape {array.shape}")
    finite = np.isfinite(array)
    if not finite.all():
        index = tuple(int(i) for i in np.unravel_index(np.argmin(finite), array.shape))
        raise ParameterError(name, f"must be finite, but entry {list(index)} is {array[index]}")
    return array
