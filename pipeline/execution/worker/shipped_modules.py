"""Carry the user's own modules to workers that may not see the files, or may hold an older copy."""

import importlib.abc
import importlib.util
import linecache
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from ...spec import InputError, RunSpec

Sources = dict[str, tuple[str, bytes]]
"""The path and content of each module, by its name."""


def collect(specs: Sequence[RunSpec]) -> Sources:
    sources = {}
    files = {file for spec in specs for file in spec.user_files}
    for file in files:
        try:
            sources[_module_name(Path(file), files)] = file, Path(file).read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    return sources


def _module_name(file: Path, listed: set[str]) -> str:
    packages = takewhile(lambda folder: str(folder / "__init__.py") in listed, file.parents)
    names = [file.stem] * (file.stem != "__init__") + [folder.name for folder in packages]
    return ".".join(reversed(names))


class _ShippedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self) -> None:
        self.sources: Sources = {}

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname not in self.sources:
            return None
        file = Path(self.sources[fullname][0])
        folders = [str(file.parent)] if file.stem == "__init__" else None
        return importlib.util.spec_from_file_location(fullname, file, loader=self, submodule_search_locations=folders)

    def exec_module(self, module: ModuleType) -> None:
        file, content = self.sources[module.__name__]
        # Tracebacks must quote the code that ran, whatever the worker's disk holds.
        lines = importlib.util.decode_source(content).splitlines(keepends=True)
        linecache.cache[file] = len(content), None, lines, file
        exec(compile(content, file, "exec", dont_inherit=True), module.__dict__)


_shipped = _ShippedModules()


def install(sources: Sources) -> None:
    """On a worker: make imports give these sources, and forget any other version of them."""
    if sources == _shipped.sources:
        return
    for name in (*_shipped.sources, *sources):
        sys.modules.pop(name, None)
    _shipped.sources = sources
    # For the processes that the user's code may spawn, which import from the disk.
    for name, (file, _) in sources.items():
        root = str(Path(file).parents[name.count(".") + (Path(file).stem == "__init__")])
        if root not in sys.path:
            sys.path.append(root)
    if _shipped not in sys.meta_path:
        sys.meta_path.insert(0, _shipped)
