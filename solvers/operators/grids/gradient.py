"""The discrete gradient of an image."""

import math

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch
from ...runtime.errors import ParameterError
from ..base import Difference, Operator
from .differences import Differences

_loops = Loops(".gradient_loops", __package__)


class Gradient(Operator):
    """Forward differences down and across an image, zero at the far edges.

    The result has the shape (2, *shape), flattened, with the differences down the columns first.

    Parameters
    ----------
    shape, dtype
        (height, width), or (channels, height, width) for a stack of images, and the type to compute in.
    """

    is_stencil = True

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike = float) -> None:
        if len(shape) not in (2, 3) or min(shape) < 1:
            raise ParameterError("shape", f"must be (height, width) or (channels, height, width), not {tuple(shape)}")
        self.grid = (math.prod(shape[:-2]), int(shape[-2]), int(shape[-1]))
        """Channels, height and width."""
        size = math.prod(self.grid)
        super().__init__((2 * size, size), dtype, squared_norm=8.0)

    # Both products work on shifted flat vectors and then mend the edges: that is faster than slicing rows, and
    # NumPy needs no buffer for it.
    def apply(self, x: Array, out: Array | None = None) -> Array:
        size, width = self.shape[1], self.grid[2]
        x = x if x.dtype.kind in "fc" else x.astype(self.dtype)  # differences of unsigned pixels would wrap around
        out = np.empty(2 * size, np.result_type(self.dtype, x)) if out is None else out
        if switch.is_on and (x.size, out.size) == (size, 2 * size):
            _loops.gradient(x, out, *self.grid[1:])
            return out
        down, across = out[:size], out[size:]
        np.subtract(x[width:], x[:-width], out=down[:-width])
        np.subtract(x[1:], x[:-1], out=across[:-1])
        down.reshape(self.grid)[:, -1] = 0
        across[width - 1 :: width] = 0
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        size, width = self.shape[1], self.grid[2]
        y = y if y.dtype.kind in "fc" else y.astype(self.dtype)
        out = np.empty(size, np.result_type(self.dtype, y)) if out is None else out
        if switch.is_on and (out.size, y.size) == (size, 2 * size):
            _loops.gradient_adjoint(y, out, *self.grid[1:])
            return out
        down, across = y[:size], y[size:]
        np.subtract(across[:-1], across[1:], out=out[1:])
        if width == 1:
            out.fill(0)
        else:
            np.multiply(across[::width], -1, out=out[::width])
            out[width - 1 :: width] = across[width - 2 :: width]
        for plane, source in zip(out.reshape(self.grid[0], -1), down.reshape(self.grid[0], -1), strict=True):
            plane[:-width] -= source[:-width]
            plane[width:] += source[:-width]
        return out

    def squared_frobenius(self) -> float:
        channels, height, width = self.grid
        return 2.0 * channels * ((height - 1) * width + height * (width - 1))

    def as_differences(self) -> tuple[tuple[int, ...], list[Difference]]:
        grid = self.grid[1:] if self.grid[0] == 1 else self.grid
        return grid, [Difference(0, 0, len(grid) - 2), Difference(1, 0, len(grid) - 1)]

    def as_image_gradient(self) -> tuple[int, int, int]:
        return self.grid

    def matrix(self) -> scipy.sparse.csr_array:
        return Differences(self.grid, axes=(1, 2)).matrix()
