"""Operators that weigh or pick single entries."""

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from ..runtime.arrays import Array, inner
from ..runtime.compiled import Loops, switch
from ..runtime.errors import ParameterError
from ..runtime.inputs import finite, numbers
from .shaped import Shaped

_loops = Loops(".loops", __package__)


class Diagonal(Shaped):
    """x -> entries * x.

    Parameters
    ----------
    entries
        A real or complex array, of the shape of x.
    """

    def __init__(self, entries: ArrayLike) -> None:
        given = _array("entries", entries, 1)
        self.entries = given.reshape(-1)
        self._conjugate = self.entries.conj()
        super().__init__(given.shape, given.shape, given.dtype, float(np.abs(given).max()) ** 2)

    def _apply(self, x: Array, out: Array) -> None:
        np.multiply(self.entries, x, out=out)

    def _adjoint(self, y: Array, out: Array) -> None:
        np.multiply(self._conjugate, y, out=out)

    def squared_frobenius(self) -> float:
        return inner(self.entries, self.entries)

    def has_entries(self) -> bool:
        return True

    def as_diagonal(self) -> Array:
        return self.entries

    def matrix(self) -> scipy.sparse.csr_array:
        return scipy.sparse.diags_array(self.entries, format="csr")


class Mask(Shaped):
    """x -> x[mask]: the entries where the mask is true, as a vector.

    Parameters
    ----------
    mask
        An array of true and false, of the shape of x.
    dtype
        `np.float32` asks for single precision.
    """

    def __init__(self, mask: ArrayLike, dtype: DTypeLike = float) -> None:
        given = _array("mask", mask, 1)
        if not np.isin(given, (0, 1)).all():
            raise ParameterError("mask", "must hold only true and false, or 1 and 0; Diagonal takes weights")
        # Unsigned indices spare Numba's test for negative ones.
        self._places: Array = np.flatnonzero(given).astype(np.uint32 if given.size < 2**32 else np.uint64)
        super().__init__(given.shape, self._places.shape, dtype, float(given.any()))

    def _apply(self, x: Array, out: Array) -> None:
        if switch.is_on:
            _loops.gather(x, self._places, out)
        else:
            out[:] = x[self._places]

    def _adjoint(self, y: Array, out: Array) -> None:
        out.fill(0)
        if switch.is_on:
            _loops.scatter(y, self._places, out)
        else:
            out[self._places] = y

    def squared_frobenius(self) -> float:
        return float(self.shape[0])

    def matrix(self) -> scipy.sparse.csr_array:
        count = self.shape[0]
        return scipy.sparse.csr_array((np.ones(count), (np.arange(count), self._places.astype(int))), shape=self.shape)


class CoilMaps(Shaped):
    """x -> maps * x: an image as each receiver coil sees it.

    Parameters
    ----------
    maps
        The sensitivities, of the shape (coils, *x.shape).
    """

    def __init__(self, maps: ArrayLike) -> None:
        given = _array("maps", maps, 2)
        self._maps = given.reshape(len(given), -1)
        bound = float((np.abs(given) ** 2).sum(axis=0, dtype=float).max())
        super().__init__(given.shape[1:], given.shape, given.dtype, bound)

    def _apply(self, x: Array, out: Array) -> None:
        np.multiply(self._maps, x, out=out.reshape(self._maps.shape))

    def _adjoint(self, y: Array, out: Array) -> None:
        if switch.is_on:
            _loops.combine_coils(self._maps, y.reshape(self._maps.shape), out)
        else:
            np.sum(self._maps.conj() * y.reshape(self._maps.shape), axis=0, out=out)

    def squared_frobenius(self) -> float:
        return inner(self._maps, self._maps)


def _array(name: str, given: ArrayLike, least_axes: int) -> Array:
    array = numbers(name, given)
    if array.ndim < least_axes or not array.size:
        raise ParameterError(
            name, f"must be a non-empty array of {least_axes} or more axes, not of shape {array.shape}"
        )
    return finite(name, array).copy()
