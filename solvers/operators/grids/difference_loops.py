"""Compiled differences along an axis of some `length` and `stride`. They add to `out` if `adds`, or overwrite it."""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.elements import INLINED, entry
from ...runtime.jit import jit


# Unsigned indices spare the test for negative ones, so these vectorise without a slice for each short row.
@jit(**INLINED)
def _subtract(v: Array, plus: int, minus: int, out: Array, first: int, count: int, weight: Any, adds: bool) -> None:
    a, b, c = np.uint64(plus), np.uint64(minus), np.uint64(first)
    if adds:
        for j in range(np.uint64(count)):
            out[c + j] += weight * (v[a + j] - v[b + j])
    else:
        for j in range(np.uint64(count)):
            out[c + j] = weight * (v[a + j] - v[b + j])


@jit(**INLINED)
def _copy(v: Array, source: int, out: Array, first: int, count: int, weight: Any, adds: bool) -> None:
    a, c = np.uint64(source), np.uint64(first)
    if adds:
        for j in range(np.uint64(count)):
            out[c + j] += weight * v[a + j]
    else:
        for j in range(np.uint64(count)):
            out[c + j] = weight * v[a + j]


@jit
def differences(x: Array, out: Array, length: int, stride: int, weight: float, adds: bool) -> None:
    factor, inside = entry(weight, 0, out.dtype.type(0).real), (length - 1) * stride
    for first in range(0, out.size, length * stride):
        _subtract(x, first + stride, first, out, first, inside, factor, adds)
        if not adds:
            for j in range(stride):
                out[first + inside + j] = 0


@jit
def differences_adjoint(y: Array, out: Array, length: int, stride: int, weight: float, adds: bool) -> None:
    factor, inside = entry(weight, 0, out.dtype.type(0).real), (length - 1) * stride
    if length == 1:
        if not adds:
            out.fill(0)
        return
    for first in range(0, out.size, length * stride):
        _copy(y, first, out, first, stride, -factor, adds)
        _subtract(y, first, first + stride, out, first + stride, inside - stride, factor, adds)
        _copy(y, first + inside - stride, out, first + inside, stride, factor, adds)
