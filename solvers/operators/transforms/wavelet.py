"""Wavelet transforms, by PyWavelets."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pywt
from numpy.typing import DTypeLike

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError, suggestion
from ...runtime.parameters import Size, checked
from ..shaped import Shaped, checked_axes, checked_shape

_DEFAULT_LEVELS = 4


class Wavelet(Shaped):
    """The periodic discrete wavelet transform, laid out as by `pywt.coeffs_to_array`.

    Zeros pad each axis to a multiple of 2^levels, which gives `output_shape`. If the wavelet is orthogonal, A'A = I.

    Parameters
    ----------
    shape, dtype
        The shape of the array, and the type to compute in.
    name
        A discrete wavelet of PyWavelets.
    levels, axes
        By default, as many levels as the filter fits into, up to 4, along each axis that is longer than 1.
    """

    def __init__(
        self,
        shape: Sequence[int],
        name: str = "db4",
        levels: int | None = None,
        axes: int | Sequence[int] | None = None,
        dtype: DTypeLike = float,
    ) -> None:
        grid = checked_shape(shape)
        names = pywt.wavelist(kind="discrete")
        if checked("name", name, str) not in names:
            raise ParameterError("name", f"must be a discrete wavelet, not {name!r}; {suggestion(name, names)}")
        self._analysis = pywt.Wavelet(name)
        # The inverse transform with the analysis filters reversed is the adjoint, for biorthogonal wavelets too.
        self._synthesis = pywt.Wavelet(filter_bank=self._analysis.inverse_filter_bank)
        long = [axis for axis, length in enumerate(grid) if length > 1]
        self.axes = checked_axes((long or None) if axes is None else axes, len(grid))
        shortest = min(grid[axis] for axis in self.axes)
        fitting = min(max(pywt.dwt_max_level(shortest, self._analysis), 1), _DEFAULT_LEVELS)
        self.levels: int = fitting if levels is None else checked("levels", levels, Size)
        if self.levels > (most := max((shortest - 1).bit_length(), 1)):
            raise ParameterError("levels", f"must be at most {most} for an axis of {shortest} entries, not {levels}")
        padded = tuple(n + -n % 2**self.levels if axis in self.axes else n for axis, n in enumerate(grid))
        # The discrete Meyer wavelet is only nearly orthogonal.
        self._is_isometry = self._analysis.orthogonal and name != "dmey"
        super().__init__(grid, padded, dtype, 1.0 if self._is_isometry else None)
        self._corner = tuple(slice(n) for n in grid)
        self._bands = [self._places(level) for level in range(1, self.levels + 1)]
        self._coarse = "a" * len(self.axes)

    def _places(self, level: int) -> dict[str, tuple[slice, ...]]:
        """Return where each band of this level lies in the result, under PyWavelets' key for the band."""
        places = {}
        for letters in product("ad", repeat=len(self.axes)):
            place = [slice(None)] * len(self.output_shape)
            for axis, letter in zip(self.axes, letters, strict=True):
                length = self.output_shape[axis] >> level
                place[axis] = slice(length) if letter == "a" else slice(length, 2 * length)
            places["".join(letters)] = tuple(place)
        return places

    def _apply(self, x: Array, out: Array) -> None:
        coarse, out = x.reshape(self.input_shape), out.reshape(self.output_shape)
        if self.input_shape != self.output_shape:
            out.fill(0)
            out[self._corner], coarse = coarse, out
        for places in self._bands:
            bands = pywt.dwtn(coarse, self._analysis, "periodization", self.axes)
            for key, place in places.items():
                out[place] = bands[key]
            coarse = bands[self._coarse]

    def _adjoint(self, y: Array, out: Array) -> None:
        y = y.reshape(self.output_shape)
        coarse = y[self._bands[-1][self._coarse]]
        for places in reversed(self._bands):
            bands = {key: y[place] for key, place in places.items()} | {self._coarse: coarse}
            coarse = pywt.idwtn(bands, self._synthesis, "periodization", self.axes)
        np.copyto(out.reshape(self.input_shape), coarse[self._corner])

    def squared_frobenius(self) -> float | None:
        return float(self.shape[1]) if self._is_isometry else None
