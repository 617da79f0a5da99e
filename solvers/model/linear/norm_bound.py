"""A sharp bound on the norm of stacked differences and convolutions, from their gains at each frequency.

Continued beyond its edges as the convolutions see it, x becomes periodic. Each product is then a part of a circular
one, and the squares of those add up frequency by frequency.
"""

from typing import Any

import numpy as np
import scipy.fft

from ...operators import Convolution, Differences, Gradient, Operator
from ...operators.shaped import Shape
from ...runtime.arrays import Array


def stacked_bound(blocks: list[tuple[float, Operator | None]]) -> float | None:
    """On the squared norm of a column of scaled operators, where None is the identity. None unless they are such."""
    if any(A is not None and type(A) not in (Convolution, Differences, Gradient) for _, A in blocks):
        return None
    blurs = [A for _, A in blocks if isinstance(A, Convolution)]
    if not blurs:  # all gains are largest at the highest frequency
        bound: Any = sum(scale**2 * (1.0 if A is None else A.squared_norm or 0.0) for scale, A in blocks)
        return float(bound)
    grid, periods = blurs[0].input_shape, _periods(blurs)
    if periods is None or not all(A is None or _is_on(A, grid) for _, A in blocks):
        return None
    waves = np.ix_(*map(np.fft.fftfreq, periods[:-1]), np.fft.rfftfreq(periods[-1]))
    total: Any = 0.0
    for scale, A in blocks:
        if isinstance(A, Convolution):
            gain = _gain(A.psf, periods)
        else:
            axes = A.axes if isinstance(A, Differences) else (-2, -1)
            gain = 1.0 if A is None else sum(4 * np.sin(np.pi * waves[axis]) ** 2 for axis in axes)
        total = total + scale**2 * gain
    # Without the digits in which machines differ, they take the same steps.
    return float(f"{np.max(total) * (1 + 1e-8):.9e}")


def _is_on(A: Any, grid: Shape) -> bool:
    return bool(A.grid[1:] == grid[-2:] if type(A) is Gradient else A.input_shape == grid)


def _periods(blurs: list[Convolution]) -> Shape | None:
    """None if the convolutions do not continue x in one way, or their results would not have its symmetry."""
    grid, boundaries = blurs[0].input_shape, {A.boundary for A in blurs}
    if any(A.psf.dtype.kind == "c" or A.input_shape != grid for A in blurs):
        return None
    widths = np.max([(1,) * (len(grid) - A.psf.ndim) + A.psf.shape for A in blurs], axis=0).tolist()
    if boundaries == {"zero"}:
        return tuple(scipy.fft.next_fast_len(n + k - 1, real=True) for n, k in zip(grid, widths, strict=True))
    if any(k > n for n, k in zip(grid, widths, strict=True)):
        return None
    if boundaries == {"reflect"} and all(_is_even(A.psf) for A in blurs):
        return tuple(2 * n for n in grid)
    return grid if boundaries == {"periodic"} else None


def _is_even(psf: Array) -> bool:
    return all(k % 2 and np.array_equal(psf, np.flip(psf, axis)) for axis, k in enumerate(psf.shape))


def _gain(psf: Array, periods: Shape) -> Any:
    return np.abs(scipy.fft.rfftn(psf.astype(float), periods[-psf.ndim :])) ** 2
