"""Share an input file and a problem instance among the runs that use them, without one run changing another."""

import warnings
from typing import Any

from ....solvers.runtime.parameters import build_problem
from ...spec import RunSpec
from ...targets import targets_in
from ..records import file_digest
from .building import class_named, own_arguments
from .snapshot import Snapshot

_SPARE_BYTES = 16 << 20
# For what has been spoilt once and will be again: a copy is then far cheaper than reading or building anew.
_MORE_SPARE_BYTES = 256 << 20


class _Shared:
    """A value under its key. This package's own code leaves it as it is; after any other code it is restored."""

    def __init__(self) -> None:
        self.key: Any = None
        self.value: Any = None
        self._snapshot: Snapshot | None = None
        self._spare_bytes = _SPARE_BYTES

    def guard(self) -> None:
        """Call before other code gets the value."""
        self._snapshot = self._snapshot or Snapshot(self.value, self._spare_bytes)

    def reclaim(self, key: Any) -> bool:
        """Whether the value for this key is here, as it was made. If not, the old one is let go."""
        snapshot, self._snapshot = self._snapshot, None
        if key != self.key:
            self._spare_bytes = _SPARE_BYTES
        elif snapshot is None:
            return True
        else:
            cached = snapshot.newly_cached()
            if snapshot.restore():
                # Computed anew, since the run may have changed them or what they came from. Later runs share them.
                for item, name in cached:
                    getattr(item, name)
                return True
            self._spare_bytes = _MORE_SPARE_BYTES
        self.key = self.value = None
        return False


class Instances:
    """Keeps the last instance and the last input file."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._instance, self._data = _Shared(), _Shared()

    def get(self, spec: RunSpec) -> Any:
        section, instance, data = spec.config["problem"], self._instance, self._data
        cls = class_named(section["_target_"])
        is_foreign = not all(target.startswith("saddlebench.") for target in targets_in(spec.config))
        is_kept = instance.reclaim((cls, spec.instance))
        key = spec.input_file and (cls.reads, spec.input_digest, spec.config["read"])
        if not is_kept and not data.reclaim(key):
            data.key, data.value = key, spec.input_file and _read_input(spec, spec.input_file, cls.reads)
        if is_foreign and spec.input_file:
            data.guard()
        if not is_kept:
            instance.value = build_problem(cls, own_arguments(section, "path"), spec.config["seed"], data.value)
            instance.key = cls, spec.instance
        if is_foreign:
            instance.guard()
        return instance.value


def _read_input(spec: RunSpec, file: str, kind: str) -> Any:
    from ....storage.readers import DataNotice, read

    if file_digest(file) != spec.input_digest:
        raise ValueError(f"{file} has changed since the sweep began. Run the command again.")
    with warnings.catch_warnings():
        # The user saw them while the sweep was planned.
        warnings.simplefilter("ignore", DataNotice)
        return read(kind, file, **spec.config["read"])
