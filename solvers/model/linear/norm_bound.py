"""A sharp bound on the norm of stacked differences and convolutions, from their frequency responses.

If x is continued beyond its edges as the convolutions do, it becomes periodic. Each product is then a part of a
circular convolution, and the squared responses of those add up frequency by frequency.
"""

from typing import Any

import numpy as np
import scipy.fft

from ...operators import Convolution, Operator
from ...operators.shaped import Shape
from ...runtime.arrays import Array


def plain_differences(A: Operator) -> tuple[Shape, list[int]] | None:
    """Return the grid and the axes, counted from the end, if A stacks the unweighted differences of one array."""
    grid, terms = A.as_differences() or ((), [])
    is_plain = all((term.target, term.source, term.weight) == (k, 0, 1) for k, term in enumerate(terms))
    is_array = getattr(A, "input_shape", grid) == grid  # rather than a field of vectors
    return (grid, [term.axis - len(grid) for term in terms]) if terms and is_plain and is_array else None


def stacked_bound(blocks: list[tuple[float, Any]]) -> float | None:
    """Return a bound on the squared norm of a column of pairs of a scale and an operator, or None for the identity.

    The result is None unless all operators are convolutions or differences on one grid.
    """
    blurs = [A for _, A in blocks if type(A) is Convolution]
    differences = {id(A): plain_differences(A) for _, A in blocks if A is not None and type(A) is not Convolution}
    if None in differences.values():
        return None
    if not blurs:  # all responses are largest at the highest frequency
        norms = [1.0 if A is None else A.squared_norm for _, A in blocks]
        return None if None in norms else sum(scale**2 * norm for (scale, _), norm in zip(blocks, norms, strict=True))
    grid, periods = blurs[0].input_shape, _periods(blurs)
    if periods is None:
        return None
    frequencies = np.ix_(*map(np.fft.fftfreq, periods[:-1]), np.fft.rfftfreq(periods[-1]))
    total: Any = 0.0
    for scale, A in blocks:
        response: Any = 1.0
        if found := differences.get(id(A)):
            if found[0] != grid and not (A.as_image_gradient() and found[0][-2:] == grid[-2:]):
                return None
            response = sum(4 * np.sin(np.pi * frequencies[axis]) ** 2 for axis in found[1])
        elif A is not None:
            response = np.abs(scipy.fft.rfftn(A.psf.astype(float), periods[-A.psf.ndim :])) ** 2
        total = total + scale**2 * response
    # Rounding off the digits in which machines differ makes all of them take the same steps.
    return float(f"{np.max(total) * (1 + 1e-8):.9e}")


def _periods(blurs: list[Convolution]) -> Shape | None:
    """Return the period of the continued x on each axis, or None if no one continuation suits all convolutions."""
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
