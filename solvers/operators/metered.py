"""Products that a method causes without taking them itself, such as those inside a smooth term."""

import threading

from ..runtime.arrays import Array
from . import Operator


class _Meter(threading.local):
    products = 0


meter = _Meter()
"""Only grows. The driver adds to `matvecs` what it gains while a method runs, and not while measuring."""


class Metered(Operator):
    """An operator whose products go on the meter."""

    def __init__(self, A: Operator) -> None:
        super().__init__(A.shape, A.dtype, A.squared_norm)
        self._A = A

    def apply(self, x: Array, out: Array | None = None) -> Array:
        meter.products += 1
        return self._A.apply(x, out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        meter.products += 1
        return self._A.adjoint(y, out)
