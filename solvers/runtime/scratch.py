"""Work space for operators and functions that must not allocate in a loop."""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array

_CACHE_LINE = 64


class Scratch:
    """`count` vectors, zero at first. Each thread has its own, since one problem may serve several runs at once."""

    def __init__(self, count: int, size: int) -> None:
        self._shape = count, size
        self._vectors: dict[tuple[int, np.dtype[Any]], Array] = {}

    def __call__(self, dtype: DTypeLike) -> Array:
        key = threading.get_ident(), np.dtype(dtype)
        if key not in self._vectors:
            # The vectors begin on a cache line, so that no vector instruction straddles two.
            count = self._shape[0] * self._shape[1]
            raw = np.zeros(count + _CACHE_LINE, dtype)
            skipped = -raw.ctypes.data % _CACHE_LINE // raw.itemsize
            self._vectors[key] = raw[skipped : skipped + count].reshape(self._shape)
        return self._vectors[key]
