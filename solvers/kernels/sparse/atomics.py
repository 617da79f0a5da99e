"""Atomic operations, for compiled code, on an entry of an int64 array. All threads see them in the same order."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.extending import intrinsic

_ORDER = "seq_cst"


def _on_entry(operation: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return operation(builder, builder.gep(array.data, [arguments[1]]), *arguments[2:])

    return generate


def _read(_: Any, array: Any, index: Any) -> Any:
    return types.int64(array, types.int64), _on_entry(lambda builder, entry: builder.load_atomic(entry, _ORDER, 8))


def _add(_: Any, array: Any, index: Any, value: Any) -> Any:
    generate = _on_entry(lambda builder, entry, value: builder.atomic_rmw("add", entry, value, _ORDER))
    return types.int64(array, types.int64, types.int64), generate


def _compare_and_swap(_: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    """Write `new` if the entry is `old`, and tell whether it was."""
    generate = _on_entry(lambda builder, *operands: builder.extract_value(builder.cmpxchg(*operands, _ORDER), 1))
    return types.boolean(array, types.int64, types.int64, types.int64), generate


read: Any = intrinsic(_read)
add: Any = intrinsic(_add)
compare_and_swap: Any = intrinsic(_compare_and_swap)
