"""The vector type and its few reductions. Vectors are flat, and may be complex."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def any_of(values: Any) -> bool:
    """`np.any`, which spends microseconds on a number, and problems are described by dozens."""
    return bool(values.any() if isinstance(values, np.ndarray) else values)


def inner(a: Array, b: Array) -> float:
    """The real inner product, under which a complex space is an ordinary Euclidean one."""
    return float(np.vdot(a, b).real)


def norm(a: Array) -> float:
    return inner(a, a) ** 0.5
