"""Read and write what any Python object holds, one level deep, without calling its own methods."""

import enum
import functools
import io
import logging
import os
import pickle
import random
import re
import threading
import types
import zlib
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..scratch import Scratch
from . import Stateful, saves_itself
from .origins import extends_ours, is_ours, is_users_module

CONTAINERS = (OrderedDict, defaultdict, dict, list, set, deque, bytearray, types.SimpleNamespace, object)
"""The compiled classes whose content can be read and written. A subclass comes before its base."""
_CONSTANTS = (
    *(types.ModuleType, enum.Enum, re.Pattern, os.PathLike, logging.Logger, np.dtype, np.ufunc),
    *(type(threading.Lock()), type(threading.RLock()), types.MemberDescriptorType, types.GetSetDescriptorType),
    *(types.MethodDescriptorType, types.WrapperDescriptorType),
    Scratch,  # work space carries nothing from one iteration to the next
)
# Bits of a class's __flags__: a class written in Python is a heap type, and neither immutable nor closed to instances.
_HEAP_TYPE, _COMPILED_TYPE = 1 << 9, 1 << 7 | 1 << 8


@dataclass
class Global:
    """A global variable of a user's module."""

    namespace: dict[str, Any]
    name: str


def contents(item: Any) -> dict[str, Any] | None:
    """Return the values that `item` holds, by name, or None if it is compiled and hides them.

    Attributes go by their own names, and other content by a name in brackets.
    """
    if is_constant(item):
        return {}
    if isinstance(item, Global):
        return {item.name: item.namespace[item.name]} if item.name in item.namespace else {}
    if isinstance(item, type):
        return {name: value for name, value in vars(item).items() if _is_class_state(name, value)}
    if isinstance(item, types.CellType):
        return _slot_values(item, {"cell_contents": vars(types.CellType)["cell_contents"]})
    if isinstance(item, types.FunctionType):
        return dict(vars(item))
    if isinstance(item, np.random.Generator):
        spawned = getattr(item.bit_generator.seed_seq, "n_children_spawned", 0)
        return None if spawned else {"[state]": item.bit_generator.state}
    if isinstance(item, np.random.RandomState):
        return {"[state]": item.get_state(legacy=False)}
    if type(item) is random.Random:
        return {"[state]": item.getstate()}
    cls: Any = type(item)
    if (slots := slots_of(cls)) is None:
        return None
    skipped = _skipped(cls)
    attributes = getattr(item, "__dict__", {}) | _slot_values(item, slots)
    found = {name: value for name, value in attributes.items() if name not in skipped}
    base = container_of(cls)
    if issubclass(base, dict):
        found |= {"[keys]": tuple(base.keys(item)), "[items]": tuple(base.values(item))}
    elif base is set:
        found["[items]"] = frozenset(item)
    elif base in (list, deque, bytearray):
        found["[items]"] = tuple(base.__iter__(item))
    if base is deque:
        found["[maxlen]"] = item.maxlen
    if base is defaultdict:
        found["[factory]"] = item.default_factory
    return found


def fill(item: Any, values: dict[str, Any]) -> None:
    """Change `item` in place, so that its `contents` are `values`."""
    if isinstance(item, Global):
        item.namespace.pop(item.name, None)
        item.namespace.update({item.name: values[item.name]} if values else {})
    elif isinstance(item, np.random.Generator):
        item.bit_generator.state = values["[state]"]
    elif isinstance(item, np.random.RandomState):
        item.set_state(values["[state]"])
    elif type(item) is random.Random:
        item.setstate(values["[state]"])
    else:
        cls: Any = type(item)
        owner: Any = type if isinstance(item, type) else object
        for name in (contents(item) or {}).keys() - values.keys():
            if not name.startswith("["):
                owner.__delattr__(item, name)
        for name, value in values.items():
            if name.startswith("["):
                continue
            if owner is object and hasattr(item, "__dict__") and name not in (slots_of(cls) or ()):
                vars(item)[name] = value
            else:
                owner.__setattr__(item, name, value)
        if "[items]" in values:
            _fill_container(item, values)


def _fill_container(item: Any, values: dict[str, Any]) -> None:
    base, items = container_of(type(item)), values["[items]"]
    base.clear(item)
    if issubclass(base, dict):
        for key, value in zip(values["[keys]"], items, strict=True):
            base.__setitem__(item, key, value)
        if base is defaultdict:
            item.default_factory = values["[factory]"]
    else:
        base.__init__(item, items, *([values["[maxlen]"]] if base is deque else []))


def references(item: Any) -> dict[str, Any]:
    """Return the objects that `item` refers to and cannot replace. They may have state of their own."""
    if isinstance(item, Stateful) and saves_itself(item):
        # A config key may be a user's object or function. The other attributes are the business of `save`.
        keys = getattr(item, "__dataclass_fields__", ())
        return {name: value for name, value in vars(item).items() if name in keys or isinstance(value, Stateful)}
    if isinstance(item, types.FunctionType):
        cells = dict(zip(item.__code__.co_freevars, item.__closure__ or (), strict=True))
        return cells | {"[defaults]": (item.__defaults__, item.__kwdefaults__)}
    if isinstance(item, types.BuiltinMethodType | types.MethodWrapperType):
        return {"[self]": item.__self__}
    if isinstance(item, functools.partial):
        return {"[call]": (item.func, item.args, item.keywords)}
    if isinstance(item, property):
        return {"[accessors]": (item.fget, item.fset)}
    if _is_wrapper(item):
        return {"[wrapped]": item.__wrapped__}
    return {}


def globals_named(function: types.FunctionType) -> Iterator[Global]:
    """Yield the global variables that a user's function names, also those of another module of the user's."""
    if not is_users_module(function.__module__ or ""):
        return
    names: set[str] = set()
    codes = [function.__code__]
    for code in codes:
        names.update(name for name in code.co_names if not name.startswith("__"))
        codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
    own = function.__globals__
    modules = [own[name] for name in sorted(names) if isinstance(own.get(name), types.ModuleType)]
    for namespace in (own, *(vars(each) for each in modules if is_users_module(each.__name__))):
        yield from (Global(namespace, name) for name in sorted(names) if name in namespace)


def is_constant(item: Any) -> bool:
    """Return whether `item` has no state to track, apart from that of its `references`."""
    if isinstance(item, type):
        return issubclass(item, enum.Enum) or not (extends_ours(item) or is_users_module(item.__module__))
    if isinstance(item, io.IOBase):
        return item.closed or item.writable()  # a log
    if isinstance(item, np.memmap):
        return item.mode == "r"
    callables = types.BuiltinMethodType, types.MethodWrapperType, functools.partial, property
    # SciPy's sparse factors cannot be changed, and importing their class is slow.
    is_known = isinstance(item, (*_CONSTANTS, *callables)) or type(item).__name__ == "SuperLU"
    return is_known or saves_itself(item) or _is_wrapper(item)


def checksum(item: Any) -> int | None:
    """Return a checksum of an array or of a compiled object; None if even `pickle` cannot read the object."""
    if isinstance(item, np.ndarray) and not item.dtype.hasobject:
        return zlib.crc32(np.asarray(item).ravel("K").view(np.uint8).data)
    with suppress(Exception):
        return zlib.crc32(pickle.dumps(item))
    return None


def container_of(cls: type) -> Any:
    return next(base for base in CONTAINERS if issubclass(cls, base))


@functools.lru_cache(maxsize=1024)
def slots_of(cls: type) -> dict[str, Any] | None:
    """Return the slots of a class by name, or None if it has a compiled base that is not one of `CONTAINERS`."""
    own = [base for base in cls.__mro__ if base not in CONTAINERS]
    for base in own:
        is_compiled = isinstance(vars(base).get("__new__"), types.BuiltinFunctionType)
        if is_compiled or base.__flags__ & (_HEAP_TYPE | _COMPILED_TYPE) != _HEAP_TYPE:
            return None
    members = (pair for base in reversed(own) for pair in vars(base).items())
    return {name: slot for name, slot in members if isinstance(slot, types.MemberDescriptorType)}


def _slot_values(item: Any, slots: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for name, slot in slots.items():
        with suppress(AttributeError, ValueError):  # the slot is empty
            values[name] = slot.__get__(item)
    return values


@functools.lru_cache(maxsize=1024)
def _skipped(cls: type) -> frozenset[str]:
    """Return the attributes that are no state: those in `unsaved`, and the caches that a built-in base declares."""
    declared = (pair for base in cls.__mro__ if is_ours(base) for pair in vars(base).items())
    caches = [
        name
        for name, value in declared
        if isinstance(value, functools.cached_property) or (value is None and name.startswith("_"))
    ]
    return frozenset([*getattr(cls, "unsaved", ()), *caches])


def _is_class_state(name: str, value: Any) -> bool:
    if name.startswith("__"):
        return isinstance(value, types.FunctionType)
    return name != "_abc_impl" and type(value).__name__ != "_tuplegetter"


def _is_wrapper(item: Any) -> bool:
    """Return whether `item` is a function behind a static or class method, a cache, or Numba's compiler."""
    if isinstance(item, staticmethod | classmethod):
        return True
    wraps = callable(item) and "__wrapped__" in getattr(item, "__dict__", ())
    return wraps and not isinstance(item, types.FunctionType) and not is_users_module(type(item).__module__)
