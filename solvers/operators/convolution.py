"""Convolution with a point spread function, in any dimension."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, DTypeLike

from ..arrays import Array, norm
from ..compiled import Loops, switch
from ..inputs import finite_array
from ..parameters import checked
from .scratch import Scratch
from .shaped import Shape, Shaped, checked_shape

Boundary = Literal["zero", "periodic", "reflect", "nearest"]
Algorithm = Literal["auto", "direct", "fft"]

_loops = Loops(".convolution_loops", __package__)
_PADDING: dict[str, Any] = {"periodic": "wrap", "reflect": "symmetric", "nearest": "edge"}
# So many taps cost as much as both transforms, in NumPy and compiled. A rule, unlike a timing, keeps runs repeatable.
_MOST_TAPS = {False: 24, True: 128}
_ROUNDING = 1e-14


class _Taps(NamedTuple):
    """out[j] = Σ weights[t] v[j + offsets[t]] on flat vectors, of which `out` is shorter by `reach`."""

    offsets: Array
    weights: Array
    reach: int

    def adjoint(self) -> "_Taps":
        return _Taps(self.reach - self.offsets, self.weights.conj(), self.reach)


class Convolution(Shaped):
    """What `scipy.ndimage.convolve(x, psf)` gives: an array of x's shape, with the centre of `psf` at its shape // 2.

    `boundary` says how x goes on beyond its edges. A `psf` with fewer axes than x acts on the last ones. The sum is
    direct, an axis at a time if `psf` is an outer product, or by FFT where `algorithm` says so or that is faster.
    """

    def __init__(
        self,
        psf: ArrayLike,
        shape: Sequence[int],
        boundary: Boundary = "zero",
        dtype: DTypeLike = float,
        algorithm: Algorithm = "auto",
    ) -> None:
        grid = checked_shape(shape)
        self.psf = finite_array("psf", psf, tuple(range(1, len(grid) + 1))).copy()
        self.boundary = checked("boundary", boundary, Boundary)
        self.algorithm = checked("algorithm", algorithm, Algorithm)
        self._window = np.flip(self.psf).reshape((1,) * (len(grid) - self.psf.ndim) + self.psf.shape)
        widths = self._window.shape
        self._padded = tuple(n + k - 1 for n, k in zip(grid, widths, strict=True))
        self._corner = tuple(slice(n) for n in grid)
        self._inside = tuple(slice((k - 1) // 2, (k - 1) // 2 + n) for n, k in zip(grid, widths, strict=True))
        self._copies = [] if boundary == "zero" else _copies(self._inside, self._padded, _PADDING[boundary])

        self._forward = [_taps(factor, self._padded) for factor in _factors(self._window)]
        self._backward = [taps.adjoint() for taps in self._forward]
        self._reach = sum(taps.reach for taps in self._forward)
        self._count = sum(taps.offsets.size for taps in self._forward)
        self._scratch = Scratch(2, math.prod(self._padded) + self._reach)

        self._axes = tuple(range(len(grid) - self.psf.ndim, len(grid)))
        self._fast = tuple(
            scipy.fft.next_fast_len(n, real=True) if axis in self._axes else n for axis, n in enumerate(self._padded)
        )
        self._spectra: dict[np.dtype[Any], tuple[Array, Array]] = {}
        dtype = np.result_type(dtype, np.complex64) if self.psf.dtype.kind == "c" else dtype
        super().__init__(grid, grid, dtype, self._bound())

    def _bound(self) -> float | None:
        if self.boundary in ("zero", "periodic") and self.psf.dtype.kind != "c" and self.psf.min() >= 0:
            return float(self.psf.sum()) ** 2
        if self.boundary == "zero":  # the matrix is then a part of a circulant one
            return float(np.abs(self._spectrum(np.dtype(complex))[0]).max()) ** 2
        return None

    def _is_direct(self) -> bool:
        return self.algorithm == "direct" or (self.algorithm == "auto" and self._count <= _MOST_TAPS[switch.is_on])

    def _apply(self, x: Array, out: Array) -> None:
        padded = self._blank(x.dtype, 0)
        padded[self._inside] = x.reshape(self.input_shape)
        for edge, source in self._copies:
            padded[edge] = padded[source]
        out.reshape(self.output_shape)[:] = self._filtered(padded, False)[self._corner]

    def _adjoint(self, y: Array, out: Array) -> None:
        padded = self._blank(y.dtype, self._reach)
        padded[self._corner] = y.reshape(self.output_shape)
        padded = self._filtered(padded, True)
        for edge, source in reversed(self._copies):
            padded[source] += padded[edge]
        out.reshape(self.input_shape)[:] = padded[self._inside]

    def _blank(self, dtype: np.dtype[Any], first: int) -> Array:
        flat = self._scratch(dtype)[0]
        flat.fill(0)
        return flat[first : first + flat.size - self._reach].reshape(self._padded)

    def _filtered(self, padded: Array, is_adjoint: bool) -> Array:
        """The correlation with the window, or its adjoint. `padded` lies in the first vector of the scratch."""
        if not self._is_direct():
            is_complex, lengths = padded.dtype.kind == "c", [self._fast[axis] for axis in self._axes]
            forth, back = (scipy.fft.fftn, scipy.fft.ifftn) if is_complex else (scipy.fft.rfftn, scipy.fft.irfftn)
            spectrum = forth(padded, lengths, self._axes)
            spectrum *= self._spectrum(padded.dtype)[is_adjoint]
            return back(spectrum, lengths, self._axes, overwrite_x=True)  # type: ignore[no-any-return]
        source, target = self._scratch(padded.dtype)
        count, shifts = padded.size + is_adjoint * self._reach, _loops.shifts if switch.is_on else _shifts
        for offsets, weights, reach in self._backward if is_adjoint else self._forward:
            count -= reach
            precise = weights.astype(padded.dtype if weights.dtype.kind == "c" else padded.real.dtype, copy=False)
            shifts(source, offsets, precise, target[:count])
            source, target = target, source
        return source[: padded.size].reshape(self._padded)  # type: ignore[no-any-return]

    def _spectrum(self, dtype: np.dtype[Any]) -> tuple[Array, Array]:
        """The factors of the product, and of the adjoint."""
        if dtype not in self._spectra:
            forth = scipy.fft.fftn if dtype.kind == "c" else scipy.fft.rfftn
            adjoint = forth(self._window.conj().astype(dtype), [self._fast[axis] for axis in self._axes], self._axes)
            self._spectra[dtype] = adjoint.conj(), adjoint
        return self._spectra[dtype]


def _copies(inside: tuple[slice, ...], padded: Shape, mode: Any) -> list[tuple[Any, Any]]:
    """Each plane beyond the edges, with the plane that it repeats."""
    copies = []
    for axis, (span, length) in enumerate(zip(inside, padded, strict=True)):
        sources = np.pad(np.arange(span.start, span.stop), (span.start, length - span.stop), mode)
        before = (slice(None),) * axis
        copies += [((*before, edge), (*before, sources[edge])) for edge in np.flatnonzero(sources != np.arange(length))]
    return copies


def _factors(window: Array) -> list[Array]:
    """A line along each axis if it is their outer product, as a Gaussian is; else itself."""
    peak = np.unravel_index(np.abs(window).argmax(), window.shape)
    long = [axis for axis, width in enumerate(window.shape) if width > 1]
    if len(long) < 2 or not window[peak]:
        return [window]
    point = [slice(index, index + 1) for index in peak]
    lines = [window[(*point[:axis], slice(None), *point[axis + 1 :])] for axis in long]
    lines[1:] = [line / window[peak] for line in lines[1:]]
    return lines if norm(functools.reduce(np.multiply, lines) - window) <= _ROUNDING * norm(window) else [window]


def _taps(window: Array, padded: Shape) -> _Taps:
    places = np.nonzero(window)
    reach = np.ravel_multi_index([width - 1 for width in window.shape], padded)
    return _Taps(np.ravel_multi_index(places, padded), window[places], int(reach))


def _shifts(v: Array, offsets: Array, weights: Array, out: Array) -> None:
    out.fill(0)
    for offset, weight in zip(offsets, weights, strict=True):
        out += weight * v[offset : offset + out.size]
