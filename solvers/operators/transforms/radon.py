"""Parallel-beam tomography."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array, numbers
from ...runtime.parameters import Size, checked
from ...runtime.scratch import Scratch
from ..shaped import Shaped, checked_shape

_loops = Loops(".radon_loops", __package__)


class _Views(NamedTuple):
    """Views whose rays cross every line of the image, or of its transpose.

    In view `rows[k]`, ray b meets line i at the position starts[k] + i * shifts[k] + b * steps[k], counted in pixels
    from the one before the line. |steps[k]| is also the ray's length from one line to the next.
    """

    rows: Array
    starts: Array
    shifts: Array
    steps: Array


class Radon(Shaped):
    """Line integrals of an image by Joseph's method (1982), with the exact adjoint. The result is (angles, bins).

    Parameters
    ----------
    shape, dtype
        The shape of the image, in which further axes in front count slices, and the type to compute in.
    angles
        The angles in radians. At angle 0 the rays run along the columns, as in ASTRA.
    bins
        The number of bins; by default they cover the diagonal. Pixels and bins have width 1 and are centred on the
        axis.
    """

    def __init__(
        self, shape: Sequence[int], angles: ArrayLike, bins: int | None = None, dtype: DTypeLike = float
    ) -> None:
        grid = checked_shape(shape)
        if len(grid) < 2:
            raise ParameterError("shape", f"must be (height, width) or (slices, height, width), not {grid}")
        if not numbers("angles", angles).ndim:
            raise ParameterError("angles", "must be a list, such as np.linspace(0, np.pi, 180, endpoint=False)")
        self.angles = finite_array("angles", angles, 1, real=True).copy()
        height, width = grid[-2:]
        self.bins: int = math.ceil(math.hypot(height, width)) if bins is None else checked("bins", bins, Size)
        super().__init__(grid, (*grid[:-2], self.angles.size, self.bins), dtype, None)
        # With rows and columns counted from the centre, a pixel lies at column cos - row sin on the detector.
        cos, sin = np.cos(self.angles), np.sin(self.angles)
        is_steep = np.abs(cos) >= np.abs(sin)
        self._views = (
            self._crossing(np.flatnonzero(is_steep), cos, -sin, height, width),
            self._crossing(np.flatnonzero(~is_steep), -sin, cos, width, height),
        )
        self._scratch, self._transposed = Scratch(2, max(height, width) + 2), Scratch(1, height * width)

    def _subset(self, views: slice) -> "Radon":
        """Return the transform at some of the angles. All subsets share one work space, which stays in the cache."""
        subset = Radon(self.input_shape, self.angles[views], self.bins, self.dtype)
        subset._transposed = self._transposed
        return subset

    def _crossing(self, rows: Array, along: Array, across: Array, lines: int, length: int) -> _Views:
        steps, shifts = 1 / along[rows], -across[rows] / along[rows]
        return _Views(rows, (length + 1) / 2 - shifts * (lines - 1) / 2 - steps * (self.bins - 1) / 2, shifts, steps)

    def _planes(self, x: Array, y: Array) -> Iterator[tuple[Array, Array]]:
        return zip(x.reshape(-1, *self.input_shape[-2:]), y.reshape(-1, *self.output_shape[-2:]), strict=True)

    def _apply(self, x: Array, out: Array) -> None:
        out.fill(0)
        for image, sinogram in self._planes(x, out):
            if switch.is_on:
                transposed, scratch = self._transposed(x.dtype).reshape(image.shape[::-1]), self._scratch(x.dtype)
                _loops.transpose(image, transposed)
                _loops.project(image, sinogram, *self._views[0], *scratch)
                _loops.project(transposed, sinogram, *self._views[1], *scratch)
                continue
            for lines, views in zip((image, image.T), self._views, strict=True):
                padded = np.pad(lines, ((0, 0), (1, 2))).reshape(-1)
                for row, left, fraction, length in self._samples(views, *lines.shape):
                    sinogram[row] = length * ((1 - fraction) * padded[left] + fraction * padded[left + 1]).sum(axis=0)

    def _adjoint(self, y: Array, out: Array) -> None:
        for image, sinogram in self._planes(out, y):
            if switch.is_on:
                transposed, scratch = self._transposed(y.dtype).reshape(image.shape[::-1]), self._scratch(y.dtype)
                transposed.fill(0)
                _loops.back_project(transposed, sinogram, *self._views[1], *scratch)
                _loops.transpose(transposed, image)
                _loops.back_project(image, sinogram, *self._views[0], *scratch)
                continue
            image.fill(0)
            for lines, views in zip((image, image.T), self._views, strict=True):
                padded = np.zeros(len(lines) * (lines.shape[1] + 3), np.result_type(y, float))
                for row, left, fraction, length in self._samples(views, *lines.shape):
                    np.add.at(padded, left.reshape(-1), ((1 - fraction) * sinogram[row] * length).reshape(-1))
                    np.add.at(padded[1:], left.reshape(-1), (fraction * sinogram[row] * length).reshape(-1))
                lines += padded.reshape(len(lines), -1)[:, 1:-2]

    def _samples(self, views: _Views, count: int, length: int) -> Iterator[tuple[int, Array, Array, float]]:
        """Yield for each view its row, where its rays cross the lines, and a ray's length from one line to the next.

        A crossing is the index of the pixel to its left, in lines padded with zeros, and the weight of the next pixel.
        """
        line, ray = np.ogrid[:count, : self.bins]
        for row, start, shift, step in zip(*views, strict=True):
            position = np.clip(start + line * shift + ray * step, 0, length + 1)
            left = position.astype(int)
            yield row, left + line * (length + 3), position - left, abs(step)
