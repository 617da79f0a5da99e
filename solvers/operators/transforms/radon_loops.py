"""The compiled projector. A line of the image stays in the cache while all rays cross it."""

import math

import numpy as np

from ...runtime.arrays import Array
from ...runtime.elements import INLINED, entry
from ...runtime.jit import jit

_FUSED = frozenset({"contract"})
_STRIP = 8


@jit
def transpose(image: Array, out: Array) -> None:
    """Transpose in strips, which use all of each cache line. With few views, reading by columns would dominate."""
    height, width = image.shape
    whole = height - height % _STRIP
    for first in range(0, whole, _STRIP):
        strip = image[first : first + _STRIP]
        for j in range(width):
            target = out[j, first : first + _STRIP]
            for i in range(_STRIP):
                target[i] = strip[i, j]
    for i in range(whole, height):
        for j in range(width):
            out[j, i] = image[i, j]


@jit(**INLINED)
def _rays(start: float, step: float, length: int, bins: int) -> tuple[np.uint64, np.uint64]:
    """Return the first ray that meets a line, and the one after the last."""
    near, far = -start / step, (length + 1 - start) / step
    first, last = max(math.ceil(min(near, far)), 0), min(math.floor(max(near, far)) + 1, bins)
    return np.uint64(first), np.uint64(max(first, last))


@jit(fastmath=_FUSED)
def project(
    lines: Array, sinogram: Array, rows: Array, starts: Array, shifts: Array, steps: Array, values: Array, slopes: Array
) -> None:
    count, length = lines.shape
    like = values.dtype.type(0).real
    values[0] = values[length + 1] = slopes[length + 1] = 0
    for i in range(count):
        for j in range(length):
            values[j + 1] = lines[i, j]
        for j in range(length + 1):
            slopes[j] = values[j + 1] - values[j]
        for k in range(rows.size):
            start, step, view = starts[k] + i * shifts[k], steps[k], sinogram[rows[k]]
            first, last = _rays(start, step, length, view.size)
            for b in range(first, last):
                position = start + np.int64(b) * step
                left = np.int64(position)
                view[b] += values[np.uint64(left)] + entry(position - left, 0, like) * slopes[np.uint64(left)]
    for k in range(rows.size):
        view = sinogram[rows[k]]
        for j in range(view.size):
            view[j] *= abs(steps[k])


@jit(fastmath=_FUSED)
def back_project(
    lines: Array, sinogram: Array, rows: Array, starts: Array, shifts: Array, steps: Array, values: Array, slopes: Array
) -> None:
    """Add the transpose of `project` to the lines. Two neighbouring rays never write to one place."""
    count, length = lines.shape
    like = values.dtype.type(0).real
    for i in range(count):
        values.fill(0)
        slopes.fill(0)
        for k in range(rows.size):
            start, step, view = starts[k] + i * shifts[k], steps[k], sinogram[rows[k]]
            first, last = _rays(start, step, length, view.size)
            weight = entry(abs(step), 0, like)
            for b in range(first, last):
                position = start + np.int64(b) * step
                left, value = np.int64(position), weight * view[b]
                values[np.uint64(left)] += value
                slopes[np.uint64(left)] += entry(position - left, 0, like) * value
        for j in range(length):
            lines[i, j] += values[j + 1] - slopes[j + 1] + slopes[j]
