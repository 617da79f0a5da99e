"""A direct convolution as weighted shifts of a flat vector."""

import functools
from typing import Any, Self

import numpy as np

from ...runtime.arrays import Array, norm
from ...runtime.compiled import Loops, switch
from ..shaped import Shape

_loops = Loops(".convolution_loops", __package__)
_ROUNDING = 1e-14
SHORTEST_ROW = 64
"""Shorter rows would leave much of the vector registers idle."""
_ANY_PITCH = 256


def pitch_of(padded: Shape) -> int:
    """Return the length of the rows into which the compiled loop cuts a vector. It reads up to three too many."""
    return padded[-1] if len(padded) > 1 and padded[-1] >= SHORTEST_ROW else _ANY_PITCH


class Taps:
    """out[j] = Σ weights[t] v[j + offsets[t]] on flat vectors, of which `out` is shorter by `reach`."""

    def __init__(self, offsets: Array, weights: Array, reach: int, pitch: int) -> None:
        self.offsets, self.weights, self.reach, self._pitch = offsets, weights, reach, pitch
        self._both = np.union1d(offsets, offsets + pitch)
        self._paired = np.zeros((self._both.size, 2), weights.dtype)
        for row in range(2):
            self._paired[np.searchsorted(self._both, offsets + row * pitch), row] = weights

    @classmethod
    def of(cls, window: Array, padded: Shape) -> Self:
        """Return the taps that correlate an array of the shape `padded` with the window."""
        places = np.nonzero(window)
        reach = np.ravel_multi_index([width - 1 for width in window.shape], padded)
        return cls(np.ravel_multi_index(places, padded), window[places], int(reach), pitch_of(padded))

    def adjoint(self) -> "Taps":
        return Taps(self.reach - self.offsets, self.weights.conj(), self.reach, self._pitch)

    def is_compiled(self) -> bool:
        return switch.is_on and self.weights.dtype.kind != "c"

    def apply(self, v: Array, out: Array) -> None:
        if self.is_compiled():
            self.apply_to_rows(v, out, np.zeros(1, int), self._pitch)
            return
        out.fill(0)
        precision = v.dtype if self.weights.dtype.kind == "c" else v.real.dtype
        for offset, weight in zip(self.offsets, self.weights.astype(precision), strict=True):
            out += weight * v[offset : offset + out.size]

    def apply_to_rows(self, v: Array, out: Array, starts: Array, width: int) -> None:
        """Write the first `width` entries of each row of the planes that begin at `starts`. This has no NumPy form."""
        real: Any = v.real.dtype
        step, weights = v.itemsize // real.itemsize, self._paired.astype(real, copy=False)
        rows = step * starts, step * self._pitch, step * width
        _loops.shifts(v.view(real), step * self._both, weights, out.view(real), *rows)


def separable_factors(window: Array) -> list[Array]:
    """Return a line along each axis if the window is their outer product, as a Gaussian is, and else the window."""
    peak = np.unravel_index(np.abs(window).argmax(), window.shape)
    long = [axis for axis, width in enumerate(window.shape) if width > 1]
    if len(long) < 2 or not window[peak]:
        return [window]
    point = [slice(index, index + 1) for index in peak]
    lines = [window[(*point[:axis], slice(None), *point[axis + 1 :])] for axis in long]
    lines[1:] = [line / window[peak] for line in lines[1:]]
    return lines if norm(functools.reduce(np.multiply, lines) - window) <= _ROUNDING * norm(window) else [window]
