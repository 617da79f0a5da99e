"""The operators behind slices, stacks, sums and products of expressions. A stage is one factor of a linear map."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from ...operators import CoilMaps, Operator
from ...operators.shaped import Shape, Shaped
from ...runtime.arrays import Array

MOST_FILL = 10_000_000
"""A short formula such as `x - x.mean()` can have a full matrix. None is formed with more new entries than this."""


class Selection(Shaped):
    """The map x -> x[index], for any index that NumPy accepts. No entry is selected more than `repeats` times."""

    def __init__(self, shape: Shape, index: Any) -> None:
        entries = index if isinstance(index, tuple) else (index,)
        is_basic = all(each is None or each is ... or type(each) in (int, slice) for each in entries)
        places = np.arange(math.prod(shape)).reshape(shape)[index]
        flat = places.reshape(-1)
        self.repeats = 1 if is_basic or not flat.size else int(np.bincount(flat).max())
        is_run = flat.size == 1 or (flat.size and bool((flat[1:] - flat[:-1] == 1).all()))
        self.run = slice(int(flat[0]), int(flat[-1]) + 1) if is_run else None
        """The selected entries as a slice of the flat vector, if they are consecutive."""
        # A trailing ellipsis keeps a single entry a view.
        self._view = (entries if ... in entries else (*entries, ...)) if is_basic else None
        self._places = None if is_basic else flat
        super().__init__(shape, places.shape, float, None)
        self.squared_norm = float(self.repeats)  # this spares each slice in a loop the check of an argument

    def places(self) -> Array:
        if self._places is not None:
            return self._places
        if self.run:
            return np.arange(self.run.start, self.run.stop)
        return np.arange(self.shape[1]).reshape(self.input_shape)[self._view].reshape(-1)

    def _apply(self, x: Array, out: Array) -> None:
        if self._places is None:
            out.reshape(self.output_shape)[...] = x.reshape(self.input_shape)[self._view]
        else:
            x.take(self._places, out=out, mode="clip")  # with its default mode, `take` writes to a buffer first

    def _adjoint(self, y: Array, out: Array) -> None:
        out.fill(0)
        if self._places is None:
            out.reshape(self.input_shape)[self._view] = y.reshape(self.output_shape)
        elif self.repeats == 1:
            out[self._places] = y
        else:
            np.add.at(out, self._places, y)

    def matrix(self) -> scipy.sparse.csr_array:
        count = self.shape[0]
        return scipy.sparse.csr_array((np.ones(count), self.places(), np.arange(count + 1)), shape=self.shape)


class Broadcast(Shaped):
    """The map that repeats an array to a wider shape, as NumPy's broadcasting does."""

    def __init__(self, shape: Shape, wider: Shape) -> None:
        self._padded = (1,) * (len(wider) - len(shape)) + shape
        self._axes = tuple(axis for axis, length in enumerate(self._padded) if length != wider[axis])
        super().__init__(shape, wider, float, math.prod(wider) / math.prod(shape))

    def _apply(self, x: Array, out: Array) -> None:
        out.reshape(self.output_shape)[...] = x.reshape(self._padded)

    def _adjoint(self, y: Array, out: Array) -> None:
        np.add.reduce(y.reshape(self.output_shape), self._axes, out=out.reshape(self._padded), keepdims=True)

    def places(self) -> Array:
        return np.broadcast_to(np.arange(self.shape[1]).reshape(self._padded), self.output_shape).flatten()

    def matrix(self) -> scipy.sparse.csr_array:
        count = self.shape[0]
        return scipy.sparse.csr_array((np.ones(count), self.places(), np.arange(count + 1)), shape=self.shape)


class WeightedCopies(CoilMaps):
    """The map x -> factors * x, where the factors have one more axis than x, at the front."""

    def matrix(self) -> scipy.sparse.csr_array:
        count, size = self.shape
        entries = self._maps.flatten(), np.arange(count) % size, np.arange(count + 1)
        return scipy.sparse.csr_array(entries, shape=self.shape)


class Transposed(Shaped):
    """The adjoint of a selection puts an array into a larger one, and that of a broadcast is a sum."""

    def __init__(self, operator: Selection | Broadcast) -> None:
        self.operator = operator
        super().__init__(operator.output_shape, operator.input_shape, float, operator.squared_norm)

    def _apply(self, x: Array, out: Array) -> None:
        self.operator.adjoint(x, out)

    def _adjoint(self, y: Array, out: Array) -> None:
        self.operator.apply(y, out)

    def matrix(self) -> scipy.sparse.csr_array:
        return self.operator.matrix().T.tocsr()


class CumulativeSum(Shaped):
    """The running sums along one axis, as `np.cumsum` computes them."""

    def __init__(self, shape: Shape, axis: int) -> None:
        self._grid = math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :])
        self.entry_count = math.prod(shape) * (shape[axis] + 1) // 2
        # This is the largest singular value of a triangular matrix of ones.
        norm = 0.5 / math.sin(math.pi / (4 * shape[axis] + 2))
        super().__init__(shape, shape, float, norm**2)

    def _apply(self, x: Array, out: Array) -> None:
        np.cumsum(x.reshape(self._grid), 1, out=out.reshape(self._grid))

    def _adjoint(self, y: Array, out: Array) -> None:
        np.cumsum(y.reshape(self._grid)[:, ::-1], 1, out=out.reshape(self._grid)[:, ::-1])

    def matrix(self) -> scipy.sparse.csr_array | None:
        if self.entry_count > MOST_FILL:
            return None
        before, length, after = self._grid
        along = scipy.sparse.kron(scipy.sparse.eye_array(before), np.tri(length), format="csr")
        return scipy.sparse.csr_array(scipy.sparse.kron(along, scipy.sparse.eye_array(after), format="csr"))


class MatrixProduct(Shaped):
    """The map X -> MX, for a matrix X with the given number of columns."""

    def __init__(self, M: Operator, columns: int) -> None:
        self._M = M.matrix()
        self._transposed = (self._M.conj() if M.dtype.kind == "c" else self._M).T
        super().__init__((M.shape[1], columns), (M.shape[0], columns), M.dtype, M.squared_norm)

    def _apply(self, x: Array, out: Array) -> None:
        _multiply(self._M, x.reshape(self.input_shape), out.reshape(self.output_shape))

    def _adjoint(self, y: Array, out: Array) -> None:
        _multiply(self._transposed, y.reshape(self.output_shape), out.reshape(self.input_shape))

    def matrix(self, most_fill: float = MOST_FILL) -> scipy.sparse.csr_array | None:
        if self._M.size * (self.input_shape[1] - 1) > most_fill:
            return None
        identity = scipy.sparse.eye_array(self.input_shape[1])
        return scipy.sparse.csr_array(scipy.sparse.kron(scipy.sparse.csr_array(self._M), identity, format="csr"))


def _multiply(M: Any, X: Array, out: Array) -> None:
    if isinstance(M, np.ndarray):
        np.matmul(M, X, out=out)
    else:
        out[:] = M @ X


class Spectrum(Shaped):
    """The unitary Fourier transform along some axes."""

    def __init__(self, shape: Shape, axes: Shape) -> None:
        from scipy import fft

        self._axes, self._transforms = axes, (fft.fftn, fft.ifftn)
        super().__init__(shape, shape, complex, 1.0)

    def _apply(self, x: Array, out: Array) -> None:
        self._transform(self._transforms[0], x, out)

    def _adjoint(self, y: Array, out: Array) -> None:
        self._transform(self._transforms[1], y, out)

    def _transform(self, transform: Any, v: Array, out: Array) -> None:
        out[:] = v
        result = transform(out.reshape(self.input_shape), axes=self._axes, norm="ortho", overwrite_x=True)
        if not np.may_share_memory(result, out):
            out[:] = result.reshape(-1)


class Embedding(Operator):
    """The map that takes real numbers as complex ones. Its adjoint takes the real part."""

    def __init__(self, size: int) -> None:
        super().__init__((size, size), complex, 1.0)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        out = np.empty(x.size, complex) if out is None else out
        out[:] = x
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        out = np.empty(y.size) if out is None else out
        out[:] = y.real
        return out


class RealPart(Embedding):
    """The adjoint of `Embedding`."""

    apply, adjoint = Embedding.adjoint, Embedding.apply  # type: ignore[assignment]
