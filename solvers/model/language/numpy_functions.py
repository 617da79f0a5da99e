"""NumPy's functions for expressions. Those in the table at the end are computed, and all others are refused."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...operators.shaped import checked_axes
from ..errors import ModelError
from ..linear.stages import CumulativeSum
from .dispatch import HANDLED_FUNCTIONS
from .expressions import NOT_LINEAR, Expression, data
from .rearranging import rearranged


def _moving(function: Any, *names: str, joins: bool = False) -> Callable[..., Any]:
    """Wrap a function that rearranges its first argument, which is a sequence of arrays if it `joins`.

    Only the further arguments with these names are accepted. Others, such as `out` and `dtype`, would act on the entry
    numbers that `rearranged` passes instead of on the values.
    """

    def call(a: Any, /, *arguments: Any, **options: Any) -> Any:
        if len(arguments) > len(names) or not options.keys() <= set(names):
            raise ModelError("", f"takes only these further arguments with an expression: {', '.join(names) or 'none'}")
        if any(isinstance(each, Expression) for each in (*arguments, *options.values())):
            raise ModelError("", "only its first argument can depend on a variable")
        if options.get("order", "C") not in ("C", "F"):
            raise ModelError("", "an expression has no layout in memory, so the order must be 'C' or 'F'")
        parts = list(a) if joins else [a]
        return rearranged(lambda *numbers: function(numbers if joins else numbers[0], *arguments, **options), parts, "")

    return call


def _reshape(a: Any, shape: Any, order: str = "C") -> Any:
    return _moving(np.reshape, "shape", "order")(a, shape, order=order)


def _append(arr: Any, values: Any, axis: int | None = None) -> Any:
    return rearranged(lambda *numbers: np.append(numbers[0], numbers[1], axis), [arr, values], "")


def _where(condition: Any, x: Any, y: Any, /) -> Any:
    mask = data(condition, "", "the condition cannot depend on a variable")
    return rearranged(lambda *numbers: np.where(mask, numbers[0], numbers[1]), [x, y], "")


def _axis(axis: Any, a: Expression) -> int:
    if axis is None or np.ndim(axis):
        raise ModelError("", f"needs one axis, not {axis}")
    return checked_axes(axis, a.ndim)[0]


def _cumsum(a: Expression, axis: int | None = None) -> Expression:
    a, axis = (a.ravel(), 0) if axis is None else (a, _axis(axis, a))
    return a.mapped(CumulativeSum(a.shape, axis), a.shape, "")


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if not isinstance(a, Expression) or not isinstance(n, int | np.integer) or n < 0:
        raise ModelError("", "needs an expression, and an order n that is a whole number and not negative")
    axis = _axis(axis, a)
    edge, before = (*a.shape[:axis], 1, *a.shape[axis + 1 :]), (slice(None),) * axis
    given: list[Any] = [each for each in (prepend, a, append) if each is not None]
    parts = [each if np.ndim(each) else np.broadcast_to(each, edge) for each in given]
    if n and len(parts) > 1:
        a = np.concatenate(parts, axis)
    for _ in range(n):
        a = a[(*before, slice(1, None))] - a[(*before, slice(-1))]
    return a


def _operands(*given: Any) -> list[Any]:
    return [each if isinstance(each, Expression) else data(each, "", NOT_LINEAR) for each in given]


def _dot(a: Any, b: Any) -> Any:
    if not (np.ndim(a) and np.ndim(b)):
        return np.multiply(a, b)
    if np.ndim(a) > 1 and np.ndim(b) > 2:
        raise ModelError("", "is supported only where it equals the product with @")
    return a @ b if isinstance(a, Expression) else b.__rmatmul__(a)


def _inner(a: Any, b: Any, /) -> Any:
    a, b = _operands(a, b)
    if b.ndim > 2:
        raise ModelError("", "is supported only for a second argument of at most two axes")
    return _dot(a, b.T)


def _vdot(a: Any, b: Any, /) -> Any:
    a, b = _operands(a, b)
    return a.ravel().conj() @ b.ravel()


def _outer(a: Any, b: Any) -> Any:
    a, b = _operands(a, b)
    return a.reshape(-1, 1) @ b.reshape(1, -1)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a, axis=None: math.prod(a.shape[each] for each in checked_axes(axis, a.ndim)),
    np.iscomplexobj: lambda x: x.is_complex,
    np.isrealobj: lambda x: not x.is_complex,
    np.copy: lambda a: a,
    np.real: lambda val: val.real,
    np.imag: lambda val: val.imag,
    np.sum: lambda a, axis=None, *, keepdims=False: a.sum(axis, keepdims=keepdims),
    np.mean: lambda a, axis=None, *, keepdims=False: a.mean(axis, keepdims=keepdims),
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.trace: lambda a, offset=0, axis1=0, axis2=1: np.diagonal(a, offset, axis1, axis2).sum(-1),
    np.dot: _dot,
    np.inner: _inner,
    np.vdot: _vdot,
    np.outer: _outer,
    np.ravel: lambda a, order="C": _reshape(a, -1, order),
    np.reshape: _reshape,
    np.append: _append,
    np.where: _where,
    np.transpose: _moving(np.transpose, "axes"),
    np.swapaxes: _moving(np.swapaxes, "axis1", "axis2"),
    np.moveaxis: _moving(np.moveaxis, "source", "destination"),
    np.broadcast_to: _moving(np.broadcast_to, "shape"),
    np.roll: _moving(np.roll, "shift", "axis"),
    np.tile: _moving(np.tile, "reps"),
    np.repeat: _moving(np.repeat, "repeats", "axis"),
    np.take: _moving(np.take, "indices", "axis"),
    np.delete: _moving(np.delete, "obj", "axis"),
    np.split: _moving(np.split, "indices_or_sections", "axis"),
    np.diagonal: _moving(np.diagonal, "offset", "axis1", "axis2"),
    **{each: _moving(each) for each in (np.fliplr, np.flipud, np.atleast_1d, np.atleast_2d)},
    **{each: _moving(each, "axis") for each in (np.squeeze, np.expand_dims, np.flip)},
    **{each: _moving(each, "k") for each in (np.diag, np.tril, np.triu)},
    **{each: _moving(each, joins=True) for each in (np.hstack, np.vstack, np.dstack, np.column_stack)},
    **{each: _moving(each, "axis", joins=True) for each in (np.concatenate, np.stack)},
}
HANDLED_FUNCTIONS.update(_FUNCTIONS)
