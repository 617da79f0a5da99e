"""NumPy's functions and ufuncs of expressions. Those in the tables below are computed, and all others are refused."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...operators.shaped import checked_axes
from ..errors import ModelError, naming, shown
from ..linear.stages import CumulativeSum
from .expressions import NOT_LINEAR, Expression, data
from .rearranging import rearranged

_UNKNOWN = "is not linear, or is not supported for expressions; see the model's terms, such as norm2, and apply"

_OPERATORS: dict[np.ufunc, tuple[str, ...]] = {
    np.add: ("__add__", "__radd__"),
    np.subtract: ("__sub__", "__rsub__"),
    np.multiply: ("__mul__", "__rmul__"),
    np.divide: ("__truediv__", "__rtruediv__"),
    np.matmul: ("__matmul__", "__rmatmul__"),
    np.greater_equal: ("__ge__", "__le__"),
    np.less_equal: ("__le__", "__ge__"),
    np.equal: ("__eq__", "__eq__"),
    np.greater: ("__gt__", "__lt__"),
    np.less: ("__lt__", "__gt__"),
    np.not_equal: ("__ne__", "__ne__"),
    np.negative: ("__neg__",),
    np.positive: ("__pos__",),
    np.conjugate: ("conj",),
    np.absolute: ("__abs__",),
}
"""For each ufunc, the method to call if its first argument is an expression, and else the one for its second."""


def call_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Implement `Expression.__array_ufunc__`, which NumPy also calls for `array + x` and the like."""
    if ufunc in _OPERATORS and method == "__call__" and not options:
        place = 0 if isinstance(inputs[0], Expression) else 1
        return getattr(inputs[place], _OPERATORS[ufunc][place])(*inputs[:place], *inputs[place + 1 :])
    text = _text(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}", inputs, options)
    if "out" in options:
        raise ModelError(text, "an array cannot hold an expression; write a = a + x instead of a += x")
    raise ModelError(text, _UNKNOWN)


def call_function(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Implement `Expression.__array_function__`."""
    text = _text(function.__name__, arguments, options)
    if function not in _FUNCTIONS:
        raise ModelError(text, _UNKNOWN)
    own = _FUNCTIONS[function]
    try:
        inspect.signature(own).bind(*arguments, **options)
    except TypeError as error:
        raise ModelError(text, f"does not take these arguments with an expression: {error}") from None
    try:
        with naming(text):
            result = own(*arguments, **options)
    except ModelError as error:
        raise ModelError(text, error.cause) from None
    if isinstance(result, list):
        return [each.renamed(f"{text}[{k}]") for k, each in enumerate(result)]
    return result.renamed(text) if isinstance(result, Expression) else result


def _text(name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list | tuple) and (len(value) <= 4 or isinstance(value[0], Expression)):
            return f"[{', '.join(map(written, value))}]"
        return repr(value) if value is None or isinstance(value, str | bool) else shown(value)

    return f"{name}({', '.join([*map(written, arguments), *(f'{k}={written(v)}' for k, v in options.items())])})"


def _moving(function: Any, *names: str) -> Callable[..., Any]:
    """Wrap a function that rearranges its first argument, and may be given the further arguments with these names."""

    def call(a: Any, /, *arguments: Any, **options: Any) -> Any:
        _check_options(arguments, options, names)
        return rearranged(lambda numbers: function(numbers, *arguments, **options), [a], "")

    return call


def _joining(function: Any, *names: str) -> Callable[..., Any]:
    """Wrap a function that joins a sequence of arrays, and may be given the further arguments with these names."""

    def call(parts: Any, /, *arguments: Any, **options: Any) -> Any:
        _check_options(arguments, options, names)
        return rearranged(lambda *numbers: function(numbers, *arguments, **options), list(parts), "")

    return call


def _check_options(arguments: tuple[Any, ...], options: dict[str, Any], names: tuple[str, ...]) -> None:
    """Refuse arguments such as `out` and `dtype`, which would act on the entry numbers instead of the values."""
    if len(arguments) > len(names) or not options.keys() <= set(names):
        raise ModelError("", f"takes only these further arguments with an expression: {', '.join(names) or 'none'}")
    if any(isinstance(each, Expression) for each in (*arguments, *options.values())):
        raise ModelError("", "only its first argument can depend on a variable")
    if options.get("order", "C") not in ("C", "F"):
        raise ModelError("", "an expression has no layout in memory, so the order must be 'C' or 'F'")


def _ravel(a: Any, order: str = "C") -> Any:
    return _moving(np.reshape, "shape", "order")(a, -1, order=order)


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


def _trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.diagonal(a, offset, axis1, axis2).sum(-1)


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
    np.trace: _trace,
    np.dot: _dot,
    np.inner: _inner,
    np.vdot: _vdot,
    np.outer: _outer,
    np.ravel: _ravel,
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
    **{each: _joining(each) for each in (np.hstack, np.vstack, np.dstack, np.column_stack)},
    **{each: _joining(each, "axis") for each in (np.concatenate, np.stack)},
}
