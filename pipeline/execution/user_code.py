"""Carry the user's own modules to workers that may not see the files, or may hold an older copy."""

import importlib.abc
import importlib.util
import linecache
import pickle
import pkgutil
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from ..spec import InputError, RunSpec

SECTIONS = ("solver", "policy", "problem")


@dataclass(frozen=True)
class UserCode:
    sources: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    """Module name to path and content."""
    interactive: dict[str, bytes] = field(default_factory=dict)
    """Pickled classes of the calling script or notebook, which no worker can import."""

    def resolve(self, target: str, in_driver: bool) -> Any:
        if target in self.interactive and not in_driver:
            return _unpickled(self.interactive[target])
        module, _, name = target.rpartition(".")
        return getattr(sys.modules.get(module), name, None) or pkgutil.resolve_name(target)


_unpickled = cache(pickle.loads)


def targets_of(specs: Iterable[RunSpec]) -> set[str]:
    return {spec.config[section].get("_target_") for spec in specs for section in SECTIONS} - {None}


def collect(specs: Sequence[RunSpec]) -> UserCode:
    sources = {}
    for file in {file for spec in specs for file in spec.user_files}:
        try:
            sources[_module_name(Path(file))] = file, Path(file).read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    interactive = {}
    for target in targets_of(specs):
        if target.startswith("__main__."):
            import cloudpickle

            interactive[target] = cloudpickle.dumps(pkgutil.resolve_name(target))
    return UserCode(sources, interactive)


def _module_name(file: Path) -> str:
    parts = [] if file.stem == "__init__" else [file.stem]
    for folder in file.parents:
        if not (folder / "__init__.py").is_file():
            break
        parts.insert(0, folder.name)
    else:
        return ".".join(parts)
    # A folder without __init__.py may still be a package, and then only the import itself knows the name.
    name = ".".join(parts)
    longer = (known for known in list(sys.modules) if known.endswith(f".{name}") and name not in sys.modules)
    return next((known for known in longer if getattr(sys.modules[known], "__file__", None) == str(file)), name)


class _ShippedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self) -> None:
        self.sources: dict[str, tuple[str, bytes]] = {}

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname in self.sources:
            file = Path(self.sources[fullname][0])
            folders = [str(file.parent)] if file.stem == "__init__" else None
            return importlib.util.spec_from_file_location(
                fullname, file, loader=self, submodule_search_locations=folders
            )
        if any(name.startswith(f"{fullname}.") for name in self.sources):
            return importlib.machinery.PathFinder.find_spec(fullname, path) or ModuleSpec(
                fullname, None, is_package=True
            )
        return None

    def exec_module(self, module: ModuleType) -> None:
        file, content = self.sources[module.__name__]
        # Tracebacks must quote the code that ran, whatever the worker's disk holds.
        lines = importlib.util.decode_source(content).splitlines(keepends=True)
        linecache.cache[file] = len(content), None, lines, file
        exec(compile(content, file, "exec", dont_inherit=True), module.__dict__)


_shipped = _ShippedModules()


def install(code: UserCode) -> None:
    """On a worker: make imports give these sources, and forget any other version of them."""
    if code.sources == _shipped.sources:
        return
    for name in (*_shipped.sources, *code.sources):
        sys.modules.pop(name, None)
        parent, _, child = name.rpartition(".")
        if parent in sys.modules:
            vars(sys.modules[parent]).pop(child, None)
    _shipped.sources = code.sources
    if _shipped not in sys.meta_path:
        sys.meta_path.insert(0, _shipped)
