"""Share an input file and a problem instance among the runs that use them, without one run changing another."""

import warnings
from typing import Any

from ....solvers.runtime.parameters import build_problem
from ...spec import RunSpec
from ...targets import as_problem, targets_in
from ...user_files import sha256_of
from .building import class_named, copied_arguments
from .snapshot import Snapshot

_COPY_BYTES = 16 << 20
# A value that one run has changed will be changed again, and copying it is far cheaper than rebuilding it.
_LARGE_COPY_BYTES = 256 << 20


class _Shared:
    """A cached value with its key. Built-in code never changes the value; after a user's code it is restored."""

    def __init__(self) -> None:
        self.key: Any = None
        self.value: Any = None
        self._snapshot: Snapshot | None = None
        self._copy_bytes = _COPY_BYTES

    def guard(self) -> None:
        """Take a snapshot. Call this before a user's code gets the value."""
        self._snapshot = self._snapshot or Snapshot(self.value, self._copy_bytes)

    def reclaim(self, key: Any) -> bool:
        """Return whether the value for `key` is cached and in its original state. If it is not, drop the value."""
        snapshot, self._snapshot = self._snapshot, None
        if key != self.key:
            self._copy_bytes = _COPY_BYTES
        elif snapshot is None:
            return True
        else:
            cached = snapshot.newly_cached()
            if snapshot.restore():
                # Recompute the cached properties for later runs, since this run may have changed them or their inputs.
                for item, name in cached:
                    getattr(item, name)
                return True
            self._copy_bytes = _LARGE_COPY_BYTES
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
        has_user_code = not all(target.startswith("saddlebench.") for target in targets_in(spec.config))
        is_kept = instance.reclaim((cls, spec.instance))
        key = spec.input_file and (cls.reads, spec.input_digest, spec.config["read"])
        if not is_kept and not data.reclaim(key):
            data.key, data.value = key, spec.input_file and _read_input(spec, spec.input_file, cls.reads)
        if has_user_code and spec.input_file:
            data.guard()
        if not is_kept:
            built = build_problem(cls, copied_arguments(section, "path"), spec.config["seed"], data.value)
            instance.value = as_problem(built)
            instance.key = cls, spec.instance
        if has_user_code:
            instance.guard()
        return instance.value


def _read_input(spec: RunSpec, file: str, kind: str) -> Any:
    from ....storage.readers import DataNotice, read

    if sha256_of(file) != spec.input_digest:
        raise ValueError(f"{file} has changed since the sweep began. Run the command again.")
    with warnings.catch_warnings():
        # The user saw these notices while the sweep was planned.
        warnings.simplefilter("ignore", DataNotice)
        return read(kind, file, **spec.config["read"])
