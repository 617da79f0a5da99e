"""How NumPy and SciPy hand their operations on an expression over to the expression."""

import inspect
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import TO_CVXPY, Formula, ModelError, naming, shown

HANDLED_FUNCTIONS: dict[Any, Callable[..., Any]] = {}
"""For each supported function of NumPy, its version for expressions. The module `numpy_functions` fills it."""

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

_UNKNOWN = (
    "is not linear, or is not supported for expressions; see the model's terms, such as norm2 and maximum, and apply; "
    + TO_CVXPY
)
_NO_ARRAY = (
    "is an expression, and cannot become an array of numbers; join expressions with stack or np.hstack, multiply by a "
    "pandas object with frame.to_numpy() @ x and by an operator with apply(A, x), and read values with result[x]"
)


class SymbolicArray(Formula):
    """The base of `Expression` that implements NumPy's protocols for arrays of other libraries."""

    ndim: int

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc in _OPERATORS and method == "__call__" and not options:
            place = 0 if isinstance(inputs[0], SymbolicArray) else 1
            return getattr(inputs[place], _OPERATORS[ufunc][place])(*inputs[:place], *inputs[place + 1 :])
        text = _call_text(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}", inputs, options)
        if "out" in options:
            raise ModelError(text, "an array cannot hold an expression; write a = a + x instead of a += x")
        raise ModelError(text, _UNKNOWN)

    def __array_function__(self, function: Any, types: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        text = _call_text(function.__name__, arguments, options)
        if (handler := HANDLED_FUNCTIONS.get(function)) is None:
            raise ModelError(text, _UNKNOWN)
        try:
            inspect.signature(handler).bind(*arguments, **options)
        except TypeError as error:
            raise ModelError(text, f"does not take these arguments with an expression: {error}") from None
        with naming(text):
            result: Any = handler(*arguments, **options)
        if isinstance(result, list):
            return [each.renamed(f"{text}[{k}]") for k, each in enumerate(result)]
        return result.renamed(text) if hasattr(result, "renamed") else result

    def _as_array(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Refuse to become an array, unless this is one number, which an array of objects represents correctly."""
        # SciPy leaves `sparse @ x` to `__rmatmul__` only if x converts to a single object. It has no other protocol.
        is_for_sparse = sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse._")
        if (self.ndim and not is_for_sparse) or np.dtype(object if dtype is None else dtype).kind != "O":
            raise ModelError(self.text, _NO_ARRAY)
        holder = np.empty((), object)
        holder[()] = self
        return holder

    if not TYPE_CHECKING:  # a type checker would take `array * x` for an array
        __array__ = _as_array


def _call_text(name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list | tuple) and (len(value) <= 4 or isinstance(value[0], SymbolicArray)):
            return f"[{', '.join(map(written, value))}]"
        return repr(value) if value is None or isinstance(value, str | bool) else shown(value)

    return f"{name}({', '.join([*map(written, arguments), *(f'{k}={written(v)}' for k, v in options.items())])})"
