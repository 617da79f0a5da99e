"""Check the problems of a sweep: their data files, their memory, and the keys that only building them can test."""

import inspect
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ....solvers import Unsuitable
from ....solvers.runtime.parameters import build_problem, defaults
from ...memory import MemoryLimit, in_gigabytes
from ...messages import HOW_TO_READ, notice
from ...spec import InputError
from ...targets import arguments
from ..catalog import Config
from ..identity import Fingerprint, canonical
from .components import Component, config_error
from .data_files import file_digest, matching_files, read_file
from .importing import Located
from .seeds import is_same_for_two_seeds, mentions_seed

READ_DEFAULTS = dict.fromkeys(("encoding", "delimiter", "decimal", "header", "label_column", "array"))

# Some keys can be checked only by a trial build of an instance. These bounds keep the trials cheap.
_TRIAL_BYTES = 32e6
_TRIAL_BYTES_WITH_FILE = 256e6
_TRIALS = 8


@dataclass
class Instance:
    """A problem with values for all its keys, and at most one data file. A run solves it for one seed."""

    component: Component
    config: Config
    read: Mapping[str, Any]
    fingerprint: Fingerprint
    file: str | None = None
    digest: str | None = None
    memory_bytes: int = 0
    too_large: str = ""
    """The error message if the instance does not fit in memory, or else empty."""
    ignores_seed: bool = False
    """True only where every seed is known to give the same instance."""


class Problems:
    """Collects a sweep's problems, then checks them a file at a time, so that one file is in memory at once."""

    def __init__(self) -> None:
        self._instances: dict[Fingerprint, Instance] = {}
        self._matches: dict[str, list[str]] = {}
        self._digests: dict[str, str] = {}
        self._first_with_digest: dict[str, str] = {}
        self._trials: dict[tuple[type, str | None], int] = defaultdict(int)
        self._seedless: dict[type, dict[str, bool]] = defaultdict(dict)

    def add(self, component: Component, path: Any, read: Mapping[str, Any]) -> list[Instance]:
        reads = getattr(component.located.cls, "reads", None)
        if path is None:
            if reads and _requires_data(component.located.cls):
                raise InputError(f"problem={component.name} needs a data file. Give it: problem.path=FILE.")
            config = component.config | ({"path": None} if reads else {})
            return [self._unique(Instance(component, config, READ_DEFAULTS, component.fingerprint()))]
        if not reads:
            hint = "" if component.located.builtin else HOW_TO_READ
            raise InputError(f"problem.path: problem={component.name} reads no file.{hint}")
        if isinstance(path, bool | dict | list) or path == "":
            raise InputError(f"problem.path must be a file or a glob, not {path!r}. Sweep files as a.csv,b.csv.")
        if str(path) not in self._matches:
            self._matches[str(path)] = matching_files(str(path))
        return [self._from_file(component, file, READ_DEFAULTS | dict(read)) for file in self._matches[str(path)]]

    def check(self, limit: MemoryLimit | None, asks_about_seeds: bool) -> None:
        by_source: dict[tuple[str | None, str, str], list[Instance]] = defaultdict(list)
        for instance in self._instances.values():
            kind = getattr(instance.component.located.cls, "reads", None) or ""
            by_source[instance.digest, kind, repr(instance.read)].append(instance)
        for (digest, kind, _), instances in by_source.items():
            data = read_file(kind, instances[0].config["path"], instances[0].read) if digest else None
            for instance in instances:
                self._check(instance, data, limit)
                if asks_about_seeds:
                    instance.ignores_seed = self._ignores_seed(instance, data)

    def _ignores_seed(self, instance: Instance, data: Any) -> bool:
        """Return whether all seeds give the same instance. One test serves all sizes and files of a setting."""
        located = instance.component.located
        if not mentions_seed(located.cls):
            return True
        values = {key: instance.config[key] for key in instance.component.values}
        setting = repr([values | {"n": None}, instance.file is None])
        known = self._seedless[located.cls]
        is_cheap = instance.file is None or instance.memory_bytes <= _TRIAL_BYTES_WITH_FILE
        if setting not in known and len(known) < _TRIALS and is_cheap and _is_builtin_only(located):
            known[setting] = is_same_for_two_seeds(located.cls, values, data)
        return known.get(setting, False)

    def _unique(self, instance: Instance) -> Instance:
        return self._instances.setdefault(instance.fingerprint, instance)

    def _from_file(self, component: Component, path: str, read: Mapping[str, Any]) -> Instance:
        file = str(Path(path).absolute())
        if file not in self._digests:
            self._digests[file] = file_digest(path)
            twin = self._first_with_digest.setdefault(self._digests[file], path)
            if not Path(twin).samefile(path):
                notice(f"{path} has the same content as {twin}, so they share their runs.")
        digest = self._digests[file]
        values = dict(component.values)
        if "n" in values:
            values["n"] = defaults(component.located.cls).get("n", 1)
        fingerprint = component.fingerprint(values, f"{digest}{canonical(read, READ_DEFAULTS)}")
        config = component.config | values | {"path": path}
        return self._unique(Instance(component, config, read, fingerprint, file, digest))

    def _check(self, instance: Instance, data: Any, limit: MemoryLimit | None) -> None:
        component = instance.component
        cls: Any = component.located.cls
        values = {key: instance.config[key] for key in component.values}
        owner = f"problem={component.name}" + (f" on {instance.config['path']}" if instance.file else "")
        sizing = [key for key in _sizing_keys(cls) if key in values]
        try:
            size = cls.memory_bytes(values.get("n"), data, **{key: values[key] for key in sizing})
        except OverflowError:
            size = math.inf
        except Exception as error:
            raise config_error(error, "problem", owner) from error
        if size > (limit.size if limit else 2**60):
            key = "problem.path" if instance.file else f"problem.n={values.get('n')}"
            available = str(limit) if limit else "no machine has that much"
            instance.too_large = f"{key}: {owner} needs about {in_gigabytes(size)} of memory, and {available}."
        instance.memory_bytes = int(min(size, 2**60))
        if self._should_build(instance):
            try:
                build_problem(cls, arguments(values), 0, data)
            except Unsuitable:
                pass  # the runs are stored as skipped, with the reason
            except (ValueError, MemoryError) as error:
                raise config_error(error, "problem", owner) from error

    def _should_build(self, instance: Instance) -> bool:
        located = instance.component.located
        largest = _TRIAL_BYTES_WITH_FILE if instance.file else _TRIAL_BYTES
        if not _is_builtin_only(located) or instance.too_large or instance.memory_bytes > largest:
            return False
        self._trials[located.cls, instance.digest] += 1
        return self._trials[located.cls, instance.digest] <= _TRIALS


def _is_builtin_only(located: Located) -> bool:
    """Return whether no user code is involved. That is built only on a worker, where a crash or hang is contained."""
    return located.builtin and not located.files


@cache
def _requires_data(cls: Any) -> bool:
    data = inspect.signature(getattr(cls, "instance", cls)).parameters.get("data")
    return data is not None and data.default is data.empty


@cache
def _sizing_keys(cls: Any) -> list[str]:
    """Return the parameters of the class's `memory_bytes` after n and data, such as a number of labels."""
    return list(inspect.signature(cls.memory_bytes).parameters)[2:]
