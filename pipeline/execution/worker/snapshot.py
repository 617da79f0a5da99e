"""Restore shared objects after a user's code may have changed them, or detect that they cannot be restored.

A deep copy for each run would double the memory of a large instance, and would leave its closures tied to the original.
"""

import enum
import functools
import logging
import os
import re
import threading
import types
import weakref
import zlib
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

from ....solvers.runtime.scratch import Scratch

_ABSENT = object()
_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range, slice, object})
_STATELESS = (
    *(type, types.ModuleType, enum.Enum, re.Pattern, os.PathLike, logging.Logger, weakref.ref),
    *(type(threading.Lock()), type(threading.RLock()), np.number, np.bool_, np.dtype, np.ufunc, Scratch),
)
_TRANSPARENT = (object, dict, list, set, deque, tuple, frozenset, np.ndarray, types.SimpleNamespace)
_HEAP_TYPE, _COMPILED_TYPE = 1 << 9, 1 << 7 | 1 << 8


class Snapshot:
    """The state of everything that can be reached from `root`, except modules and classes.

    Arrays are copied up to `copy_bytes` in all. For further arrays and compiled objects, only a checksum is kept.
    """

    def __init__(self, root: Any, copy_bytes: float) -> None:
        self._copy_bytes = copy_bytes
        self._is_complete = True
        self._repairs: list[Callable[[], Any]] = []
        self._checks: list[Callable[[], bool]] = []
        self._objects: list[tuple[Any, set[str]]] = []
        # Holding the objects keeps their ids from being given out again.
        seen: dict[int, Any] = {}
        waiting = [root]
        while waiting:
            item = waiting.pop()
            if type(item) not in _PLAIN and id(item) not in seen:
                seen[id(item)] = item
                waiting.extend(self._record(item))

    def restore(self) -> bool:
        """Restore the recorded state. Return False if that fails, in which case the objects must be discarded."""
        # An object that cannot be pickled, such as a process pool or an open file, has state that we must not touch.
        if not self._is_complete:
            return False
        try:
            for repair in self._repairs:
                repair()
            return all(check() for check in self._checks)
        except Exception:
            return False

    def newly_cached(self) -> list[tuple[Any, str]]:
        """Return the cached properties of built-in classes that were computed after the snapshot was taken."""
        return [
            (item, name)
            for item, names in self._objects
            for name in vars(item).keys() - names
            if isinstance(found := getattr(type(item), name, None), functools.cached_property)
            and found.func.__module__.startswith("saddlebench.")
        ]

    def _record(self, item: Any) -> Iterable[Any]:
        """Record the state of one object, and return the objects that it refers to."""
        # SciPy's sparse factors cannot be changed, and importing their class is slow.
        if isinstance(item, _STATELESS) or type(item).__name__ == "SuperLU":
            return ()
        if isinstance(item, types.MethodType | types.BuiltinMethodType):
            return item.__self__, getattr(item, "__func__", None)
        if isinstance(item, types.FunctionType):
            return item.__closure__, item.__defaults__, item.__kwdefaults__, vars(item)
        if isinstance(item, functools.partial):
            return item.func, item.args, item.keywords
        if isinstance(item, types.CellType):
            return [self._record_slot(item, vars(types.CellType)["cell_contents"])]
        cls: Any = type(item)
        if (slots := _slots(cls)) is None:
            # A compiled wrapper, such as a Numba function, has no state beyond the function that it wraps.
            if callable(item) and hasattr(item, "__wrapped__"):
                return [item.__wrapped__]
            before = _pickled_checksum(item)
            self._is_complete &= before is not None
            self._checks.append(lambda: before == _pickled_checksum(item))
            return ()
        held = [self._record_slot(item, slot) for slot in slots]
        if hasattr(item, "__dict__"):
            attributes = vars(item)
            self._objects.append((item, set(attributes)))
            self._checks.append(lambda: type(item) is cls and vars(item) is attributes)
            held.append(attributes)
        return [*held, *self._record_content(item)]

    def _record_slot(self, item: Any, slot: Any) -> Any:
        def content() -> Any:
            with suppress(AttributeError, ValueError):
                return slot.__get__(item)
            return _ABSENT

        def repair() -> None:
            if content() is not before:
                slot.__delete__(item) if before is _ABSENT else slot.__set__(item, before)

        before = content()
        self._repairs.append(repair)
        return before

    def _record_content(self, item: Any) -> Iterable[Any]:
        if isinstance(item, np.ndarray):
            return self._record_array(item)
        if isinstance(item, dict):
            pairs = list(dict.items(item))
            self._repairs.append(lambda: (dict.clear(item), dict.update(item, pairs)))
            return (part for pair in pairs for part in pair)
        for kind, refill in ((list, list.extend), (set, set.update), (deque, deque.extend)):
            if isinstance(item, kind):
                self._repairs.append(functools.partial(_refill, item, kind.clear, refill, members := list(item)))
                return members
        return item if isinstance(item, tuple | frozenset) else ()

    def _record_array(self, array: np.ndarray) -> Iterable[Any]:
        layout = _layout(array)
        self._checks.append(lambda: _layout(array) == layout)
        if isinstance(array.base, np.ndarray):
            return [array.base]
        if isinstance(array, np.memmap) and array.mode == "r":
            return ()
        values = np.asarray(array)
        if values.flags.writeable and (values.nbytes <= self._copy_bytes or values.dtype.hasobject):
            self._copy_bytes -= values.nbytes
            self._repairs.append(functools.partial(_copy_back, array, layout, values.copy("K")))
            return values.flat if values.dtype == object else ()
        before = _checksum(values)
        self._checks.append(lambda: _checksum(np.asarray(array)) == before)
        return ()


@functools.lru_cache(maxsize=1024)
def _slots(cls: type) -> list[Any] | None:
    """Return the slot descriptors of a class, or None if it has a compiled base whose state cannot be inspected."""
    own = [base for base in cls.__mro__ if base not in _TRANSPARENT]
    for base in own:
        is_compiled = isinstance(vars(base).get("__new__"), types.BuiltinFunctionType)
        if is_compiled or base.__flags__ & (_HEAP_TYPE | _COMPILED_TYPE) != _HEAP_TYPE:
            return None
    return [slot for base in own for slot in vars(base).values() if isinstance(slot, types.MemberDescriptorType)]


def _refill(container: Any, clear: Callable[..., None], fill: Callable[..., None], members: list[Any]) -> None:
    clear(container)
    fill(container, members)


def _layout(array: np.ndarray) -> tuple[Any, ...]:
    return array.shape, array.strides, array.dtype, array.flags.writeable


def _copy_back(array: np.ndarray, layout: tuple[Any, ...], copy: np.ndarray) -> None:
    if _layout(array) == layout:
        np.copyto(np.asarray(array), copy)


def _checksum(values: np.ndarray) -> int:
    return zlib.crc32(values.ravel("K").view(np.uint8).data)


def _pickled_checksum(item: Any) -> list[int] | None:
    sums: list[int] = []
    with suppress(Exception):
        content = cloudpickle.dumps(item, 5, lambda buffer: sums.append(zlib.crc32(buffer.raw())))
        return [*sums, zlib.crc32(content)]
    return None
