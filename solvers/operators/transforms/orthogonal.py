"""Chosen rows of fast orthogonal transforms. The rows are orthonormal, so AA' is the identity and |A| = 1."""

import functools
import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch
from ...runtime.errors import ParameterError
from ...runtime.inputs import refuse_masked
from ...runtime.scratch import Scratch
from ..base import Operator, floating

_RADIX_BITS = 4
_loops = Loops(".walsh_loops", __package__)


class _Rows(Operator):
    """Some rows of an orthogonal transform, which a subclass computes in full."""

    _MATHEMATICS = ("apply", "adjoint", "_transform")

    def __init__(self, size: int, rows: ArrayLike | None, dtype: DTypeLike) -> None:
        self.rows = np.arange(size) if rows is None else _distinct("rows", rows, size)
        super().__init__((self.rows.size, size), dtype, squared_norm=1.0)
        self._scratch = Scratch(2, size)

    @abstractmethod
    def _transform(self, v: Array, spare: Array, inverse: bool) -> Array:
        """Return the transform of v, or its inverse, in v or in `spare`. Both may be overwritten."""

    def apply(self, x: Array, out: Array | None = None) -> Array:
        v, spare = self._scratch(np.result_type(self.dtype, x))
        v[:] = x
        # With its default mode, `take` writes to a buffer first.
        return self._transform(v, spare, False).take(self.rows, out=out, mode="clip")

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        v, spare = self._scratch(np.result_type(self.dtype, y))
        v.fill(0)
        v[self.rows] = y
        out = np.empty_like(v) if out is None else out
        out[:] = self._transform(v, spare, True)
        return out

    def squared_frobenius(self) -> float:
        return float(self.shape[0])


class Hadamard(_Rows):
    """Rows of the orthogonal Walsh-Hadamard transform of x[order], in Sylvester's order.

    Parameters
    ----------
    size, dtype
        The length of x, and the type to compute in. A length that is not a power of two is cut into the powers of two
        that add up to it, largest first, and each block has a transform of its own.
    rows
        The distinct indices of the coefficients to keep; by default all.
    order
        A permutation of the entries of x; by default none.
    """

    def __init__(
        self, size: int, rows: ArrayLike | None = None, order: ArrayLike | None = None, dtype: DTypeLike = float
    ) -> None:
        super().__init__(size, rows, dtype)
        self._orders = None
        if order is not None:
            forward = _distinct("order", order, size)
            if forward.size != size:
                raise ParameterError("order", f"must be a permutation of {size} entries, not of {forward.size}")
            self._orders = forward, np.argsort(forward)
        self._blocks = self.blocks(size)
        # Unsigned indices spare Numba's test for negative ones, and short ones spare the cache.
        index = np.uint32 if size < 2**32 else np.uint64
        self._places = [each.astype(index) for each in (self.rows, *(self._orders or ()))]

    def apply(self, x: Array, out: Array | None = None) -> Array:
        if not switch.is_on or x.size != self.shape[1]:
            return super().apply(x, out)
        v = self._scratch(np.result_type(self.dtype, x))[0]
        out = np.empty(self.shape[0], v.dtype) if out is None else out
        if self._orders:
            _loops.gather(x, self._places[1], v)
        else:
            v[:] = x
        _loops.transform(v.view(v.real.dtype), v.itemsize // v.real.itemsize)
        _loops.gather(v, self._places[0], out)
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        if not switch.is_on or y.size != self.shape[0]:
            return super().adjoint(y, out)
        v = self._scratch(np.result_type(self.dtype, y))[0]
        out = np.empty_like(v) if out is None else out
        _loops.scatter(y, self._places[0], v)
        _loops.transform(v.view(v.real.dtype), v.itemsize // v.real.itemsize)
        if self._orders:
            _loops.gather(v, self._places[2], out)
        else:
            out[:] = v
        return out

    @staticmethod
    def blocks(size: int) -> list[slice]:
        """Return the blocks into which a vector of this size is cut. The first row of each transform is constant."""
        bits = [bit for bit in reversed(range(int(size).bit_length())) if size >> bit & 1]
        return [slice((size >> bit << bit) - (1 << bit), size >> bit << bit) for bit in bits]

    def _transform(self, v: Array, spare: Array, inverse: bool) -> Array:
        if self._orders and not inverse:
            v, spare = v.take(self._orders[0], out=spare, mode="clip"), v
        for block in self._blocks:
            _walsh(v[block], spare[block])
        return v.take(self._orders[1], out=spare, mode="clip") if self._orders and inverse else v


def _walsh(v: Array, spare: Array) -> None:
    """Transform v in place, as a Kronecker product of small matrices, since BLAS beats butterflies in NumPy."""
    source, target, left = v, spare, v.size.bit_length() - 1
    while left:
        bits = min(left, _RADIX_BITS)
        left -= bits
        factor = _sylvester(bits, v.dtype)
        if left:
            np.matmul(factor, source.reshape(-1, 1 << bits, 1 << left), out=target.reshape(-1, 1 << bits, 1 << left))
        else:
            np.matmul(source.reshape(-1, 1 << bits), factor, out=target.reshape(-1, 1 << bits))
        source, target = target, source
    if source is not v:
        v[:] = source


@functools.cache
def _sylvester(bits: int, dtype: np.dtype) -> Array:
    from scipy.linalg import hadamard

    return (hadamard(1 << bits) / math.sqrt(1 << bits)).astype(dtype)


class Fourier(_Rows):
    """Rows of the unitary discrete Fourier transform of a complex array.

    Parameters
    ----------
    shape, dtype
        The shape of the array, and the type to compute in.
    rows
        The distinct indices of the coefficients to keep; by default all.
    """

    def __init__(self, shape: int | tuple[int, ...], rows: ArrayLike | None = None, dtype: DTypeLike = complex) -> None:
        self.grid = tuple(np.atleast_1d(shape).tolist())
        super().__init__(math.prod(self.grid), rows, np.result_type(floating(dtype), np.complex64))

    def _transform(self, v: Array, spare: Array, inverse: bool) -> Array:
        return _fft(v, self.grid, inverse)


class Hartley(_Rows):
    """Rows of the Fourier transform of a real array, as real numbers: the real part less the imaginary part.

    The rows of two opposite frequencies together hold exactly one complex Fourier coefficient.

    Parameters
    ----------
    shape, dtype
        The shape of the array, and the type to compute in.
    rows
        The distinct indices of the coefficients to keep; by default all.
    """

    def __init__(self, shape: int | tuple[int, ...], rows: ArrayLike | None = None, dtype: DTypeLike = float) -> None:
        self.grid = tuple(np.atleast_1d(shape).tolist())
        super().__init__(math.prod(self.grid), rows, dtype)
        self._spectrum = Scratch(1, self.shape[1])

    def _transform(self, v: Array, spare: Array, inverse: bool) -> Array:
        if v.dtype.kind == "c":
            v.real, v.imag = (self._transform(part.copy(), spare, inverse) for part in (v.real, v.imag))
            return v
        (spectrum,) = self._spectrum(np.result_type(v, np.complex64))
        spectrum.real, spectrum.imag = v, 0
        _fft(spectrum, self.grid, False)
        return np.subtract(spectrum.real, spectrum.imag, out=v)


def _fft(v: Array, grid: tuple[int, ...], inverse: bool) -> Array:
    array = v.reshape(grid)
    for axis in range(array.ndim):
        (np.fft.ifft if inverse else np.fft.fft)(array, axis=axis, norm="ortho", out=array)
    return v


def _distinct(name: str, given: ArrayLike, size: int) -> Array:
    refuse_masked(name, given)
    indices = np.asarray(given)
    valid = (
        indices.ndim == 1 and indices.size and indices.dtype.kind in "iu" and 0 <= indices.min() <= indices.max() < size
    )
    if not valid or np.bincount(indices.astype(np.intp)).max() > 1:
        raise ParameterError(name, f"must list distinct whole numbers from 0 to {size - 1}")
    return indices.astype(np.intp)
