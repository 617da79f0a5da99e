"""Linear maps of expressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import operators
from ...operators.foreign.adjoint import check_adjoint
from ...operators.foreign.convert import may_drop_imaginary_parts
from ...operators.shaped import checked_axes
from ..errors import ModelError, naming, shown
from ..linear.snapshots import snapshot
from ..linear.stages import Spectrum
from .expressions import NOT_LINEAR, Expression, constant, expression
from .rearranging import rearranged

Axes = int | Sequence[int] | None


def apply(A: Any, x: Expression) -> Expression:
    """Return the product of A with the flattened x. The result is flat, unless A states the shape of its output.

    Parameters
    ----------
    A, x
        A matrix or anything else that `operators.as_operator` accepts, and an expression with an entry for each column.
    """
    text = f"apply({shown(A)}, {shown(x)})"
    x = expression(x, text)
    if isinstance(A, Expression):
        raise ModelError(text, NOT_LINEAR)
    with naming(text):
        operator = snapshot("the operator", A)
        if x.is_complex and operator.dtype.kind != "c" and may_drop_imaginary_parts(operator):
            check_adjoint(operator, complex)
    rows, columns = operator.shape
    if columns != x.size:
        raise ModelError(text, f"the operator has {columns} columns, but {x} has {x.size} entries")
    return x.mapped(operator, getattr(operator, "output_shape", None) or (rows,), text).loose(True)


def grad(x: Expression, axes: Axes = None) -> Expression:
    """Return the differences x[i + 1] - x[i], zero at the far edge, for each of `axes` along a new first axis."""
    text = f"grad({shown(x)})" if axes is None else f"grad({shown(x)}, {axes})"
    x = expression(x, text)
    with naming(text):
        along = checked_axes(axes, x.ndim)
        # Only `Gradient` declares itself the gradient of images, which the fastest kernels need.
        is_planar = x.ndim in (2, 3) and along == (x.ndim - 2, x.ndim - 1)
        operator = operators.Gradient(x.shape) if is_planar else operators.Differences(x.shape, along)
    return x.mapped(operator, (len(along), *x.shape), text)


def symmetric_grad(w: Expression) -> Expression:
    """Return (J + J')/2 for the Jacobian J of a field w of the shape (d, *grid); see `operators.SymmetricGradient`."""
    return _through("symmetric_grad", w, operators.SymmetricGradient)


def convolve(x: Expression, psf: ArrayLike, boundary: Any = "zero") -> Expression:
    """Return the convolution Σ_k psf[k] x[i - k], centred as in `scipy.ndimage.convolve`.

    Parameters
    ----------
    x, psf
        An expression, and the array of the point spread function.
    boundary : {"zero", "periodic", "reflect", "nearest"}
        How x continues beyond its edges.
    """
    if isinstance(psf, Expression):
        cause = NOT_LINEAR if isinstance(x, Expression) else "the psf comes second"
        raise ModelError(f"convolve({shown(x)}, {psf})", cause)
    return _through("convolve", x, lambda shape: operators.Convolution(psf, shape, boundary), psf)


def fft(x: Expression, axes: Axes = None) -> Expression:
    """Return the unitary Fourier transform of x, as `numpy.fft.fftn(x, axes=axes, norm="ortho")` defines it."""
    return _through("fft", x, lambda shape: Spectrum(shape, checked_axes(axes, len(shape))))


def wavelet(x: Expression, name: str = "db4", levels: int | None = None, axes: Axes = None) -> Expression:
    """Return the coefficients of x in the wavelet `name` of PyWavelets. The arguments are as in `operators.Wavelet`."""
    return _through("wavelet", x, lambda shape: operators.Wavelet(shape, name, levels, axes))


def radon(x: Expression, angles: ArrayLike, bins: int | None = None) -> Expression:
    """Return the parallel projections of x at `angles` in radians, as (angles, bins); see `operators.Radon`."""
    return _through("radon", x, lambda shape: operators.Radon(shape, angles, bins), angles)


def _through(name: str, x: Expression, operator_for: Any, *shown_too: Any) -> Expression:
    text = f"{name}({', '.join(map(shown, (x, *shown_too)))})"
    x = expression(x, text)
    with naming(text):
        operator = operator_for(x.shape)
    return x.mapped(operator, operator.output_shape, text)


def hstack(parts: Sequence[Any]) -> Expression:
    """Return expressions, arrays and numbers side by side, as `numpy.hstack` joins them."""
    if not isinstance(parts, list | tuple) or not any(isinstance(each, Expression) for each in parts):
        raise ModelError(f"hstack({shown(parts)})", "needs a list, of which one part depends on a Variable")
    return np.hstack(parts)  # type: ignore[return-value]


def diff(x: Expression, k: int = 1, axis: int = 0) -> Expression:
    """Return the differences of order k. As in CVXPY, and unlike `numpy.diff`, the default is the first axis."""
    return np.diff(expression(x, f"diff({shown(x)})"), k, axis)  # type: ignore[call-overload,no-any-return]


def cumsum(x: Expression, axis: int | None = 0) -> Expression:
    """Return the running sums. As in CVXPY, the default is the first axis, whereas `numpy.cumsum` flattens x."""
    return np.cumsum(expression(x, f"cumsum({shown(x)})"), axis)  # type: ignore[call-overload,no-any-return]


def mean(x: Expression, axis: Axes = None, keepdims: bool = False) -> Expression:
    """Return the mean of all entries of x, or the means along the given axes."""
    return expression(x, f"mean({shown(x)})").mean(axis, keepdims=keepdims)


def stack(parts: Sequence[Any], *more: Any, axis: int = 0) -> Expression:
    """Return expressions and arrays of one shape, joined along a new axis: `stack([u, v])` or `stack(u, v)`."""
    given = [parts, *more] if more or not isinstance(parts, list | tuple) else list(parts)
    text = f"stack([{', '.join(map(shown, given))}])"
    if not any(isinstance(each, Expression) for each in given):
        raise ModelError(text, "one of its parts must depend on a Variable")
    layers = [each if isinstance(each, Expression) else constant(each, text) for each in given]
    shapes = [each.shape for each in layers]
    if len(set(shapes)) > 1:
        raise ModelError(text, f"its parts must share one shape, not {', '.join(map(str, dict.fromkeys(shapes)))}")
    with naming(text):
        (axis,) = checked_axes(axis, len(shapes[0]) + 1)
    return rearranged(lambda *numbers: np.stack(numbers, axis), layers, text)  # type: ignore[no-any-return]
