"""Convolution with a point spread function, in any dimension."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, DTypeLike

from ...runtime.arrays import Array
from ...runtime.inputs import finite_array
from ...runtime.parameters import checked
from ...runtime.scratch import Scratch
from ..shaped import Shape, Shaped, checked_shape
from .taps import SHORTEST_ROW, Taps, pitch_of, separable_factors

Boundary = Literal["zero", "periodic", "reflect", "nearest"]
Algorithm = Literal["auto", "direct", "fft"]

_PADDING: dict[str, Any] = {"periodic": "wrap", "reflect": "symmetric", "nearest": "edge"}
# So many taps cost as much as both transforms, in NumPy and compiled. A rule, unlike a timing, keeps runs repeatable.
_MOST_TAPS = {False: 24, True: 128}


class Convolution(Shaped):
    """`scipy.ndimage.convolve(x, psf)`, an array of the shape of x.

    Parameters
    ----------
    psf
        The point spread function, with its centre at `psf.shape // 2`. With fewer axes than x, it acts on the last.
    shape, dtype
        The shape of x, and the type to compute in.
    boundary
        How x continues beyond its edges: "zero", "periodic", "reflect" or "nearest".
    algorithm
        "direct", "fft", or "auto" for the faster. A direct sum takes an axis at a time if `psf` is an outer product.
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
        self._edge_copies = [] if boundary == "zero" else _edge_copies(self._inside, self._padded, _PADDING[boundary])

        self._forward = [Taps.of(factor, self._padded) for factor in separable_factors(self._window)]
        self._backward = [taps.adjoint() for taps in self._forward]
        self._reach = sum(taps.reach for taps in self._forward)
        self._tap_count = sum(taps.offsets.size for taps in self._forward)
        self._scratch = Scratch(3, math.prod(self._padded) + self._reach + 3 * pitch_of(self._padded))
        self._origin = int(np.ravel_multi_index([span.start for span in self._inside], self._padded))
        self._planes: Any = None
        """Where the planes of the last two axes start in the padded array, if their rows are long."""
        if len(grid) > 1 and grid[-1] >= SHORTEST_ROW:
            places = np.arange(math.prod(self._padded[:-2])).reshape(self._padded[:-2])
            self._planes = np.ravel(places[self._corner[:-2]]) * math.prod(self._padded[-2:])

        self._axes = tuple(range(len(grid) - self.psf.ndim, len(grid)))
        self._fft_shape = tuple(
            scipy.fft.next_fast_len(n, real=True) if axis in self._axes else n for axis, n in enumerate(self._padded)
        )
        self._spectra: dict[np.dtype[Any], tuple[Array, Array]] = {}
        dtype = np.result_type(dtype, np.complex64) if self.psf.dtype.kind == "c" else dtype
        super().__init__(grid, grid, dtype, self._squared_norm_bound())

    def _squared_norm_bound(self) -> float | None:
        if self.boundary in ("zero", "periodic") and self.psf.dtype.kind != "c" and self.psf.min() >= 0:
            return float(self.psf.sum()) ** 2
        if self.boundary == "zero":  # the matrix is then a part of a circulant one
            return float(np.abs(self._spectrum(np.dtype(complex))[0]).max()) ** 2
        return None

    def _is_direct(self) -> bool:
        most = _MOST_TAPS[self._forward[0].is_compiled()]
        return self.algorithm == "direct" or (self.algorithm == "auto" and self._tap_count <= most)

    def _apply(self, x: Array, out: Array) -> None:
        source = self._zero_padded(x)[self._reach - self._origin :]
        padded = self._as_padded(source)
        for edge, plane in self._edge_copies:
            padded[edge] = padded[plane]
        if self._writes_rows():
            self._direct_sum(source, False, out)
        else:
            out.reshape(self.output_shape)[:] = self._filtered(source, False)[self._corner]

    def _adjoint(self, y: Array, out: Array) -> None:
        source = self._zero_padded(y)
        if self._writes_rows() and not self._edge_copies:
            self._direct_sum(source, True, out)
            return
        padded = self._filtered(source, True)
        for edge, plane in reversed(self._edge_copies):
            padded[plane] += padded[edge]
        out.reshape(self.input_shape)[:] = padded[self._inside]

    def _writes_rows(self) -> bool:
        """Tell whether the last pass of the direct sum can write the result itself, without its padding."""
        return self._planes is not None and self._forward[0].is_compiled() and self._is_direct()

    def _as_padded(self, flat: Array) -> Array:
        return flat[: math.prod(self._padded)].reshape(self._padded)

    def _zero_padded(self, v: Array) -> Array:
        """Return work space that holds v among zeros, from `_reach` on. Only copies of edges overwrite the zeros."""
        flat: Array = self._scratch(v.dtype)[0]
        if self._edge_copies:
            flat.fill(0)
        self._as_padded(flat[self._reach :])[self._corner] = v.reshape(self.input_shape)
        return flat

    def _filtered(self, source: Array, is_adjoint: bool) -> Array:
        """Return the correlation of `source` with the window, or the adjoint of that, still padded."""
        if self._is_direct():
            return self._as_padded(self._direct_sum(source, is_adjoint))
        is_complex, lengths = source.dtype.kind == "c", [self._fft_shape[axis] for axis in self._axes]
        forth, back = (scipy.fft.fftn, scipy.fft.ifftn) if is_complex else (scipy.fft.rfftn, scipy.fft.irfftn)
        spectrum = forth(self._as_padded(source[is_adjoint * self._reach :]), lengths, self._axes)
        spectrum *= self._spectrum(source.dtype)[is_adjoint]
        return back(spectrum, lengths, self._axes, overwrite_x=True)  # type: ignore[no-any-return]

    def _direct_sum(self, source: Array, is_adjoint: bool, out: Array | None = None) -> Array:
        passes, spare = self._backward if is_adjoint else self._forward, self._scratch(source.dtype)[1:]
        count = math.prod(self._padded) + is_adjoint * self._reach
        for index, taps in enumerate(passes):
            if out is not None and taps is passes[-1]:
                taps.apply_to_rows(source, out, self._planes + is_adjoint * self._origin, self.input_shape[-1])
                return out
            count -= taps.reach
            taps.apply(source, spare[index % 2, :count])
            source = spare[index % 2]
        return source

    def _spectrum(self, dtype: np.dtype[Any]) -> tuple[Array, Array]:
        """Return the factors by which the product, and the adjoint, multiply a Fourier transform."""
        if dtype not in self._spectra:
            forth = scipy.fft.fftn if dtype.kind == "c" else scipy.fft.rfftn
            adjoint = forth(
                self._window.conj().astype(dtype), [self._fft_shape[axis] for axis in self._axes], self._axes
            )
            self._spectra[dtype] = adjoint.conj(), adjoint
        return self._spectra[dtype]


def _edge_copies(inside: tuple[slice, ...], padded: Shape, mode: Any) -> list[tuple[Any, Any]]:
    """Return the index of each plane of the padding, with the index of the plane inside that it repeats."""
    copies = []
    for axis, (span, length) in enumerate(zip(inside, padded, strict=True)):
        sources = np.pad(np.arange(span.start, span.stop), (span.start, length - span.stop), mode)
        before = (slice(None),) * axis
        copies += [((*before, edge), (*before, sources[edge])) for edge in np.flatnonzero(sources != np.arange(length))]
    return copies
