"""A count of the products that a method causes without taking them itself, such as those inside a smooth term."""

import threading

from ..runtime.arrays import Array
from .base import Operator


class _Meter(threading.local):
    products = 0


meter = _Meter()
"""The count never falls. The driver adds its increase during a method's steps to `matvecs`."""


class Metered(Operator):
    """An operator that counts each of its products in `meter`."""

    def __init__(self, A: Operator) -> None:
        super().__init__(A.shape, A.dtype, A.squared_norm)
        self._A = A

    def apply(self, x: Array, out: Array | None = None) -> Array:
        meter.products += 1
        return self._A.apply(x, out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        meter.products += 1
        return self._A.adjoint(y, out)
