"""Save and restore whatever a user's code changes during a run, or say why that cannot be done.

Before the first iteration, every object that the run can reach is named after the path that leads to it, and gets a
checksum. A checkpoint holds the contents of the objects that have changed since, and of the new objects in them. A
resumed run builds the same objects under the same names, and refills them in place, which keeps shared references,
views, cycles and closures intact. The checkpoint holds only data and names, so loading it runs no code from the store.
"""

import hashlib
import json
import random
import types
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from . import Saved, Stateful, TrackedArrays, saves_itself
from .contents import Global, checksum, contents, globals_named, references
from .encoding import CannotResume, Decoder, Encoder, are_scalars, is_data_array, objects_in, owner_of
from .origins import is_foreign

_FORMAT = 3
"""The first format had no number, and left out some of a user's state without saying so."""


class _Found(NamedTuple):
    item: Any
    label: str
    """The attribute or variable that holds the object, for messages."""
    is_shared: bool
    """Whether only classes and modules lead to it, so that other runs in the process may have changed it."""


class Tracker:
    """The objects that can be reached from `roots` at the start of a run. It is idle if all their code is built in."""

    def __init__(self, *roots: Any) -> None:
        found = _reachable(roots)
        codes = (each.item if isinstance(each.item, types.FunctionType) else type(each.item) for each in found.values())
        self._found = found if any(map(is_foreign, codes)) else {}
        self._names = {id(each.item): name for name, each in self._found.items()}
        self._first_digests = {name: self._digest(each.item) for name, each in self._found.items()}

    def save(self, run: Stateful) -> Saved:
        """Return the state of `run` and of the tracked objects, or else the reason why it cannot be saved."""
        arrays = TrackedArrays()
        try:
            changed = [name for name in self._found if self._must_be_saved(name)]
            encoder = Encoder(self._names, arrays, self._buffers_of_built_ins())
            objects = encoder.encode({name: self._found[name][:2] for name in changed})
        except CannotResume as reason:
            return {"format": _FORMAT, "obstacle": str(reason)}, {}
        arrays.tracked = frozenset(id(each.item) for each in self._found.values() if not saves_itself(each.item))
        # What the checkpoint leaves out, a resumed run must build alike.
        left_out = (name for name, each in self._found.items() if not each.is_shared and name not in objects)
        unchanged = {name: self._first_digests[name] for name in left_out}
        return {"format": _FORMAT, "objects": objects, "unchanged": unchanged, "run": run.save(arrays)}, dict(arrays)

    def load(self, run: Stateful, saved: Saved, warm_up: Callable[[], Any]) -> None:
        """Restore what `save` returned. If that cannot be done, raise `CannotResume` and change nothing.

        `warm_up` makes what the run builds at first use. Later, that could call a user's code and move its state on.
        """
        tree, arrays = saved
        if tree.get("format") != _FORMAT:
            raise CannotResume("its checkpoint was written by another version of saddlebench")
        if "obstacle" in tree:
            raise CannotResume(tree["obstacle"])
        for name, digest in tree["unchanged"].items():
            if self._first_digests.get(name) != digest:
                label = self._found[name].label if name in self._found else "an object of the run"
                raise CannotResume(f"{label} was set up differently when the checkpoint was written")
        decoder = Decoder({name: each.item for name, each in self._found.items()}, tree["objects"], arrays)
        warm_up()
        run.load(tree["run"], arrays)
        decoder.refill()

    def _must_be_saved(self, name: str) -> bool:
        first = self._first_digests[name]
        return first is None or first != self._digest(self._found[name].item)

    def _digest(self, item: Any) -> str | None:
        """Return a text that changes whenever the object's own contents do; None if they cannot be read."""
        if is_data_array(item):
            is_broadcast = 0 in item.strides and owner_of(item) is not item
            return f"{item.shape}{item.dtype}{'' if is_broadcast else checksum(item)}"
        if (values := contents(item)) is None:
            return None if (total := checksum(item)) is None else str(total)
        if "[state]" in values:
            return str(checksum(values))
        return _hashed(json.dumps([self._outline(pair) for pair in values.items()]))

    def _outline(self, value: Any) -> Any:
        if isinstance(value, frozenset):
            return sorted(json.dumps(self._outline(each)) for each in value)
        if isinstance(value, tuple):
            return repr(tuple(value)) if are_scalars(value) else [self._outline(each) for each in value]
        if isinstance(value, types.MethodType):
            return self._outline((value.__self__, value.__func__))
        if next(objects_in(value), None) is None:
            return repr(value)
        return [self._names.get(id(value), "new")]

    def _buffers_of_built_ins(self) -> set[int]:
        """Return the ids of the arrays that built-in methods and policies work in, and replace when they load."""
        savers = [each.item for each in self._found.values() if saves_itself(each.item)]
        values = (value for each in savers for name, value in vars(each).items() if each._is_state(name))
        return {id(owner_of(value)) for value in values if is_data_array(value)}


def _reachable(roots: tuple[Any, ...]) -> dict[str, _Found]:
    """Name every object by a hash of the first path to it. Paths through instances come before those through code."""
    found: dict[str, _Found] = {}
    seen: set[Any] = set()
    global_generators = np.random.rand.__self__, random.random.__self__  # type: ignore[attr-defined]
    own: deque[tuple[str, Any, str]] = deque([("run", roots, "the problem or the method")])
    shared: deque[tuple[str, Any, str]] = deque([("random", global_generators, "the global random generator")])
    for waiting in (own, shared):
        while waiting:
            path, value, label = waiting.popleft()
            for place, item in enumerate(objects_in(value)):
                key = (id(item.namespace), item.name) if isinstance(item, Global) else id(item)
                if key in seen:
                    continue
                if isinstance(item, type) and waiting is own:
                    shared.append((f"{path}/{place}", item, item.__name__))
                    continue
                seen.add(key)
                name = _hashed(f"{path}/{place}")
                found[name] = _Found(item, label, waiting is shared)
                waiting.extend((f"{name}.{part}", held, text or label) for part, held, text in _held_by(item))
                shared.extend(_code_of(item))
    return found


def _held_by(item: Any) -> Iterator[tuple[str, Any, str]]:
    """Yield the name, the value and the label of all that an object holds. An item of a container has no label."""
    if is_data_array(item):
        yield "base", owner_of(item), ""
        return
    owner = item.__name__ if isinstance(item, type | types.FunctionType) else type(item).__name__
    is_anonymous = isinstance(item, types.CellType | Global)
    for name, value in ((contents(item) or {}) | references(item)).items():
        # The state of a random generator is a new object whenever it is read.
        if name != "[state]":
            yield name, value, "" if is_anonymous or name.startswith("[") else f"{owner}.{name}"


def _code_of(item: Any) -> Iterator[tuple[str, Any, str]]:
    """Yield the path, the value and the label of the classes and global variables that an object's code can use."""
    if isinstance(item, types.FunctionType):
        yield from ((f"{each.namespace.get('__name__')}:{each.name}", each, each.name) for each in globals_named(item))
    classes = item.__mro__ if isinstance(item, type) else type(item).__mro__
    yield from ((f"{cls.__module__}:{cls.__qualname__}:class", cls, cls.__name__) for cls in classes if is_foreign(cls))


def _hashed(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
