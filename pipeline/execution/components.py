"""Build a run's problem, method and policy from its config."""

import inspect
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ...solvers import solve
from ...solvers.parameters import build_problem, defaults, validated
from ..spec import RunSpec
from .records import file_digest

_WARM_UP_SIZE = 16
_WARM_UP_WAIT_SECONDS = 60


def class_named(target: str) -> Any:
    module, _, name = target.rpartition(".")
    return getattr(import_module(module), name)


def _arguments(section: Mapping[str, Any], *others: str) -> dict[str, Any]:
    return {key: value for key, value in section.items() if key not in ("name", "_target_", *others)}


def component(section: Mapping[str, Any]) -> Any:
    """A new method or policy; None for the policy `builtin`."""
    return class_named(section["_target_"])(**_arguments(section)) if "_target_" in section else None


class Instances:
    """Keeps the last instance and the last input file, for the runs that share them."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._instance: tuple[Any, Any] = None, None
        self._data: tuple[Any, Any] = None, None

    def get(self, spec: RunSpec) -> Any:
        section = spec.config["problem"]
        cls = class_named(section["_target_"])
        if self._instance[0] != (cls, spec.instance):
            # Let go of the old one first: the two may not fit together.
            self._instance = None, None
            problem = build_problem(cls, _arguments(section, "path"), spec.config["seed"], self._read(spec, cls))
            self._instance = (cls, spec.instance), problem
        return self._instance[1]

    def _read(self, spec: RunSpec, cls: Any) -> Any:
        key = spec.input_file and (cls.reads, spec.input_digest, spec.config["read"])
        if self._data[0] != key:
            self._data = None, None
            if spec.input_file:
                self._data = key, _read_input(spec, spec.input_file, cls.reads)
        return self._data[1]


def _read_input(spec: RunSpec, file: str, kind: str) -> Any:
    from ...storage.readers import DataNotice, read

    if file_digest(file) != spec.input_digest:
        raise ValueError(f"{file} has changed since the sweep began. Run the command again.")
    with warnings.catch_warnings():
        # The user saw them while the sweep was planned.
        warnings.simplefilter("ignore", DataNotice)
        return read(kind, file, **spec.config["read"])


_warmed: set[tuple[str, str]] = set()


def warm_up(spec: RunSpec) -> None:
    """Solve a tiny instance, one process at a time: the first compiles the kernels and the others load them."""
    config = spec.config
    targets = config["problem"]["_target_"], config["solver"]["_target_"]
    if targets in _warmed or not all(target.startswith("saddlebench.") for target in targets):
        return
    _warmed.add(targets)
    # Whatever goes wrong here is for the run itself to meet and report.
    with suppress(Exception):
        cls = class_named(targets[0])
        problem = build_problem(cls, validated(cls, defaults(cls) | {"n": _WARM_UP_SIZE}), 0, None)
        with _taking_turns(inspect.getfile(cls)):
            solve(problem, solver=component(config["solver"]), max_iter=1, kernel=config["kernel"])


@contextmanager
def _taking_turns(path: str) -> Iterator[None]:
    """An advisory lock on an existing file. It only saves work, so we go on without it if it cannot be had."""
    with Path(path).open("rb") as file:
        deadline = time.monotonic() + _WARM_UP_WAIT_SECONDS
        while os.name == "posix" and time.monotonic() < deadline:
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.01)
                continue
            except OSError:
                pass
            break
        yield
