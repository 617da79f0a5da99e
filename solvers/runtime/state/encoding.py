"""Write objects as JSON nodes that refer to one another by name, and read them back."""

import math
import random
import types
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import Any

import numpy as np

from . import Arrays, saves_itself
from .contents import CONTAINERS, container_of, contents, fill, is_constant, slots_of
from .origins import class_name, find_class, is_ours, is_users_module

_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, range})
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_FACTORIES = (list, dict, set, int, float)
_SAVES_ITSELF = {"kind": "saves itself"}


class CannotResume(Exception):
    """A checkpoint cannot restore the whole state of its run. The message says why."""


def objects_in(value: Any) -> Iterator[Any]:
    """Yield the objects with an identity of their own that `value` is or holds. Tuples and scalars have none."""
    if isinstance(value, types.MethodType):
        value = value.__self__, value.__func__
    if isinstance(value, tuple | frozenset):
        for each in () if are_scalars(value) else value:
            yield from objects_in(each)
    elif type(value) not in _SCALARS and not isinstance(value, np.generic | Enum):
        yield value


def are_scalars(values: Iterable[Any]) -> bool:
    """Return whether all values are Python's own numbers or text. A long list of those needs no look at each."""
    return _SCALARS.issuperset(map(type, values))


def is_data_array(item: Any) -> bool:
    """Return whether `item` is a plain NumPy array of numbers or text."""
    return type(item) is np.ndarray and not item.dtype.hasobject


def owner_of(array: np.ndarray) -> np.ndarray:
    """Return the array whose memory `array` is a view of, or `array` itself."""
    base = array.base
    return owner_of(base) if isinstance(base, np.ndarray) and base.flags.forc else array


class Encoder:
    """Encodes objects for a `Decoder`.

    `names` names, by id, the objects that the resumed run will have too. `replaced` has the ids of the arrays that it
    will replace, so that a reference to one of them would be lost.
    """

    def __init__(self, names: dict[int, str], arrays: Arrays, replaced: set[int]) -> None:
        self._names, self._arrays, self._replaced = dict(names), arrays, replaced
        self._queue: list[tuple[str, Any, str]] = []

    def encode(self, changed: dict[str, tuple[Any, str]]) -> dict[str, Any]:
        """Return a node for each of these labelled objects, and for each new object that they lead to."""
        self._queue = [(name, item, label) for name, (item, label) in changed.items()]
        # The queue grows during the loop. It keeps the new objects alive, so that their ids stay unique.
        return {name: self._object(item, label, name not in changed) for name, item, label in self._queue}

    def _object(self, item: Any, label: str, is_new: bool) -> dict[str, Any]:
        if is_data_array(item):
            return self._array(item, label, is_new)
        values = contents(item)
        if values is None or (is_new and not _can_be_made(type(item))) or is_constant(item):
            raise CannotResume(f"a checkpoint cannot hold the {type(item).__name__} in {label}")
        node: dict[str, Any] = {"class": self._class(type(item), label) if is_new else None, "contents": {}}
        for name, value in values.items():
            place = label if name.startswith("[") or name == "cell_contents" else f"{type(item).__name__}.{name}"
            if saves_itself(value) and id(item) in self._names and hasattr(item, "_is_state") and name != "context":
                node["contents"][name] = _SAVES_ITSELF
            else:
                node["contents"][name] = self._value(value, place)
        return node

    def _array(self, array: np.ndarray, label: str, is_new: bool) -> dict[str, Any]:
        owner = owner_of(array)
        if id(owner) in self._replaced:
            raise CannotResume(f"{label} is an array of the method, and a checkpoint can only hold a copy of it")
        if owner is array or not is_new:
            return {"array": self._stored(array)}
        layout = {"shape": array.shape, "offset": array.ctypes.data - owner.ctypes.data, "strides": array.strides}
        return {"view": self._value(owner, label), "like": self._stored(np.empty(0, array.dtype)), "layout": layout}

    def _stored(self, array: np.ndarray) -> str:
        key = f"a{len(self._arrays)}"
        self._arrays[key] = array.copy("K")
        return key

    def _class(self, cls: type, label: str) -> dict[str, Any]:
        if id(cls) in self._names:
            return {"kind": "object", "name": self._names[id(cls)]}
        if "<locals>" in cls.__qualname__:
            raise CannotResume(f"the class {cls.__name__} in {label} was defined during the run")
        return {"kind": "class", "name": class_name(cls)}

    def _value(self, value: Any, label: str) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
            return value
        if kind in (float, complex):
            return {"kind": kind.__name__, "text": repr(value)}
        if kind is bytes:
            return {"kind": "bytes", "text": value.hex()}
        if kind is range:
            return {"kind": "range", "items": [value.start, value.stop, value.step]}
        if isinstance(value, np.generic):
            return {"kind": "scalar", "array": self._stored(np.array([value]))}
        if isinstance(value, Enum):
            return {"kind": "enum", "class": self._class(kind, label), "value": self._value(value.value, label)}
        if kind is types.MethodType:
            return {"kind": "method", "items": [self._value(each, label) for each in (value.__func__, value.__self__)]}
        if isinstance(value, tuple | frozenset):
            items = [self._value(each, label) for each in value]
            return {"kind": "tuple", "class": self._class(kind, label), "items": items}
        if kind is type and value in _FACTORIES:
            return self._class(value, label)
        if id(value) not in self._names:
            self._names[id(value)] = f"new{len(self._queue)}"
            self._queue.append((self._names[id(value)], value, label))
        return {"kind": "object", "name": self._names[id(value)]}


class Decoder:
    """Reads the `nodes` of an `Encoder`. The `existing` objects stay as they are until `refill` is called."""

    def __init__(self, existing: dict[str, Any], nodes: dict[str, Any], arrays: Arrays) -> None:
        self._objects, self._nodes, self._arrays = dict(existing), nodes, arrays
        self._refills: list[tuple[Any, Any]] = []
        try:
            # The last come first, so that an object is complete before a set or a dict takes its hash.
            for name, node in reversed(nodes.items()):
                item = self._object(name)
                if "contents" in node:
                    values = node["contents"].items()
                    decoded = {
                        key: _SAVES_ITSELF if each == _SAVES_ITSELF else self._value(each) for key, each in values
                    }
                    if name in existing:
                        self._refills.append((item, decoded))
                    else:
                        fill(item, decoded)
                elif name in existing:
                    self._refills.append((item, self._fitting(item, arrays[node["array"]])))
        except (KeyError, ValueError, TypeError, AttributeError) as error:
            raise CannotResume(f"its checkpoint does not fit its objects ({error!r})") from None

    def refill(self) -> None:
        """Give the existing objects their saved contents. Those that save themselves must be loaded before."""
        # A view comes after its owner, since one that is aligned in memory may begin at another offset now.
        for item, values in sorted(self._refills, key=lambda pair: is_data_array(pair[0]) and pair[0].base is not None):
            if isinstance(item, np.ndarray):
                if item.flags.writeable:
                    np.copyto(item, values)
            else:
                fill(item, {key: getattr(item, key) if each is _SAVES_ITSELF else each for key, each in values.items()})

    @staticmethod
    def _fitting(array: np.ndarray, saved: np.ndarray) -> np.ndarray:
        if (array.shape, array.dtype) != (saved.shape, saved.dtype) or not owner_of(array).flags.writeable:
            raise ValueError("an array has another shape or type")
        return saved

    def _object(self, name: str) -> Any:
        if name not in self._objects:
            self._objects[name] = self._new(self._nodes[name])
        return self._objects[name]

    def _new(self, node: dict[str, Any]) -> Any:
        if "array" in node:
            return self._arrays[node["array"]].copy("K")
        if "view" in node:
            memory = self._value(node["view"]).ravel("K")
            return np.ndarray(dtype=self._arrays[node["like"]].dtype, buffer=memory, **node["layout"])
        cls = self._class(node["class"], object)
        if not _can_be_made(cls):
            raise ValueError(f"a checkpoint may not make a {cls.__name__}")
        if cls in (np.random.Generator, np.random.RandomState):
            state = self._nodes[node["contents"]["[state]"]["name"]]["contents"]
            (kind,) = set(_BIT_GENERATORS).intersection(
                filter(lambda each: type(each) is str, state["[items]"]["items"])
            )
            return cls(getattr(np.random, kind)())
        return cls() if cls is random.Random else container_of(cls).__new__(cls)

    def _class(self, node: dict[str, Any], base: type | tuple[type, ...]) -> Any:
        cls = self._objects[node["name"]] if node["kind"] == "object" else find_class(node["name"], base)
        if not issubclass(cls, base):
            raise ValueError(f"{cls} is of the wrong kind")
        return cls

    def _value(self, node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        items = [self._value(each) for each in node.get("items", ())]
        match node["kind"]:
            case "object":
                return self._object(node["name"])
            case "float":
                return float(node["text"])
            case "complex":
                return complex(node["text"])
            case "bytes":
                return bytes.fromhex(node["text"])
            case "range":
                return range(*items)
            case "scalar":
                return self._arrays[node["array"]][0]
            case "enum":
                return self._class(node["class"], Enum)(self._value(node["value"]))
            case "method":
                return types.MethodType(*items)
            case "tuple":
                cls = self._class(node["class"], (tuple, frozenset))
                return tuple.__new__(cls, items) if issubclass(cls, tuple) else frozenset.__new__(cls, items)
        return {class_name(each): each for each in _FACTORIES}[node["name"]]


def _can_be_made(cls: type) -> bool:
    """Return whether a checkpoint may make instances of a class: plain data, which run no code when freed."""
    if cls in (*CONTAINERS, Counter, np.random.Generator, np.random.RandomState, random.Random):
        return True
    is_known = is_ours(cls) or is_users_module(cls.__module__) or cls.__module__.startswith("scipy.sparse.")
    return is_known and slots_of(cls) is not None and not hasattr(cls, "__del__")
