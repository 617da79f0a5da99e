"""Work space for operators and functions that must not allocate in a loop."""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array


class Scratch:
    """`count` vectors of one size. Each thread has its own, since one problem may serve several runs at once."""

    def __init__(self, count: int, size: int) -> None:
        self._shape = count, size
        self._vectors: dict[tuple[int, np.dtype[Any]], Array] = {}

    def __call__(self, dtype: DTypeLike) -> Array:
        key = threading.get_ident(), np.dtype(dtype)
        if key not in self._vectors:
            self._vectors[key] = np.empty(self._shape, dtype)
        return self._vectors[key]
