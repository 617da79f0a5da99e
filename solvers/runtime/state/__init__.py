"""Copy an object's state to plain data and back, for checkpoints and for going back to a marked iterate.

Nothing is pickled. State is any attribute made of numbers, text, arrays, random generators, lists, tuples, deques,
dicts, enums, dataclasses and other `Stateful` objects. Everything else, such as a problem, an operator or a sparse
matrix, is taken to be constant, and stays as `start` made it. The built-in classes keep to this rule. A user's code
need not: for a checkpoint, `tracker.Tracker` finds its state.
"""

import dataclasses
import math
from collections import deque
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from .origins import class_name, find_class, is_ours

Arrays = dict[str, Array]
Saved = tuple[Any, Arrays]
"""A tree that JSON can hold, and the arrays that it refers to by name."""

_CONSTANT = {"kind": "constant"}


class TrackedArrays(Arrays):
    """The arrays of a checkpoint, with the ids of the objects whose attributes a `Tracker` has already saved."""

    tracked: frozenset[int] = frozenset()


class Stateful:
    """Saves and loads its attributes. Two attributes must not be views of one array."""

    unsaved: ClassVar[tuple[str, ...]] = ()
    """Attributes to leave out: scratch space and large constants. `context` is always left out; the driver saves it."""

    def save(self, arrays: Arrays) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if self._is_state(name)}
        # A class with a `load` of its own may read any attribute from the tree.
        if isinstance(arrays, TrackedArrays) and id(self) in arrays.tracked and type(self).load is Stateful.load:
            state = {name: value for name, value in state.items() if saves_itself(value)}
        return {name: encode(value, arrays) for name, value in state.items()}

    def _is_state(self, name: str) -> bool:
        return name not in self.unsaved and name != "context"

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        for name, node in tree.items():
            if node != _CONSTANT:
                setattr(self, name, decode(node, arrays, getattr(self, name, None)))


def saves_itself(value: Any) -> bool:
    """Return whether `value.save` is known to be complete: its class is built in, or a user has overridden `save`."""
    return isinstance(value, Stateful) and (is_ours(type(value)) or not is_ours(type(value).save))


def encode(value: Any, arrays: Arrays) -> Any:
    if isinstance(value, Enum):
        return {"kind": "enum", "class": class_name(type(value)), "value": value.value}
    if isinstance(value, np.ndarray):
        key = f"a{len(arrays)}"
        arrays[key] = value.copy()
        return {"kind": "array", "key": key}
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else {"kind": "float", "value": str(float(value))}
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.generic | complex):
        return {"kind": "scalar", "value": encode(np.array([value]), arrays)}
    if isinstance(value, np.random.Generator):
        return {"kind": "generator", "state": value.bit_generator.state}
    if isinstance(value, Stateful):
        return {"kind": "stateful", "class": class_name(type(value)), "state": value.save(arrays)}
    if isinstance(value, dict):
        return {"kind": "dict", "items": [[encode(key, arrays), encode(each, arrays)] for key, each in value.items()]}
    if isinstance(value, list | tuple | deque | set):
        items = [encode(each, arrays) for each in value]
        return {
            "kind": "items",
            "class": class_name(type(value)),
            "items": items,
            "limit": getattr(value, "maxlen", None),
        }
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)] + list(getattr(value, "__dict__", ()))
        fields = {name: encode(getattr(value, name), arrays) for name in dict.fromkeys(names) if hasattr(value, name)}
        return {"kind": "record", "class": class_name(type(value)), "fields": fields}
    return _CONSTANT


def decode(node: Any, arrays: Arrays, current: Any = None) -> Any:
    """Return the value that `encode` was given. `current` stands in its place now, and supplies the constants."""
    if not isinstance(node, dict):
        return node
    match node["kind"]:
        case "array":
            return arrays[node["key"]].copy()
        case "float":
            return float(node["value"])
        case "scalar":
            return decode(node["value"], arrays)[0]
        case "enum":
            return find_class(node["class"], Enum)(node["value"])
        case "generator":
            generator = current if isinstance(current, np.random.Generator) else np.random.default_rng()
            generator.bit_generator.state = node["state"]
            return generator
        case "stateful":
            is_in_place = class_name(type(current)) == node["class"]
            target = current if is_in_place else object.__new__(find_class(node["class"], Stateful))
            target.load(node["state"], arrays)
            return target
        case "dict":
            known = current if isinstance(current, dict) else {}
            keyed = ((decode(key, arrays), each) for key, each in node["items"])
            return {key: decode(each, arrays, known.get(key)) for key, each in keyed}
        case "items":
            return _decode_items(node, arrays, current)
        case "record":
            record = object.__new__(find_class(node["class"], object))
            if not dataclasses.is_dataclass(record):
                raise ValueError(f"the saved state names {node['class']}, which is not a dataclass")
            for name, each in node["fields"].items():
                object.__setattr__(record, name, decode(each, arrays, getattr(current, name, None)))
            return record
    return current


def _decode_items(node: dict[str, Any], arrays: Arrays, current: Any) -> Any:
    known = dict(enumerate(current)) if isinstance(current, list | tuple | deque) else {}
    items = [decode(each, arrays, known.get(index)) for index, each in enumerate(node["items"])]
    cls = find_class(node["class"], (list, tuple, deque, set))
    if issubclass(cls, deque):
        return deque(items, node["limit"])
    if issubclass(cls, tuple):
        return tuple.__new__(cls, items)
    return set(items) if issubclass(cls, set) else items
