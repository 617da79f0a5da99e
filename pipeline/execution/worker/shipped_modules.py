"""Send the user's modules to workers, which may not see the files or may hold an older copy, and import them there."""

import importlib.abc
import importlib.util
import linecache
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from ...spec import RunSpec
from ...user_files import import_root, read_module
from ..protocol import ModuleSources


def collect(specs: Sequence[RunSpec]) -> ModuleSources:
    sources = {}
    files = {file for spec in specs for file in spec.user_files}
    for file in files:
        path, content = read_module(file, files)
        sources[path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")] = file, content
    return sources


class _ShippedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self) -> None:
        self.sources: ModuleSources = {}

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


def install(sources: ModuleSources) -> None:
    """Make imports on this worker load these sources, through an import hook, and forget any other version of them."""
    if sources == _shipped.sources:
        return
    for name in (*_shipped.sources, *sources):
        sys.modules.pop(name, None)
    _shipped.sources = sources
    # Processes that the user's code spawns do not inherit the hook, and import from the disk.
    for name, (file, _) in sources.items():
        if (root := import_root(name, Path(file))) not in sys.path:
            sys.path.append(root)
    if _shipped not in sys.meta_path:
        sys.meta_path.insert(0, _shipped)
