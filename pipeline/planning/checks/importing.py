"""Import the class that a `_target_` names, from the user's folders or an installed package, and hash its source."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import linecache
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ...messages import suggestion
from ...spec import InputError
from ...targets import as_class
from ...user_files import import_root

_imported: dict[str, tuple[Path, str]] = {}
"""The file and source digest of each user module as it was imported, so that a later sweep notices an edit."""


@dataclass(frozen=True)
class Located:
    cls: type
    builtin: bool = False
    source_digest: str = ""
    files: tuple[str, ...] = ()


def locate(target: str, folders: Sequence[Path]) -> Located:
    """Import the class with the dotted path `target`. Search `folders` in order, and then the installed packages."""
    module_name, _, class_name = target.rpartition(".")
    if not module_name or not all(part.isidentifier() for part in target.split(".")) or class_name == "py":
        raise InputError(f"_target_ must be MODULE.CLASS, such as my_file.MyClass for my_file.py, not '{target}'.")
    if module_name == "__main__":
        raise InputError(f"workers cannot import {target}. Move the class to a .py file of its own.")
    if module_name.partition(".")[0] == "saddlebench":
        return Located(_class_in(_import(module_name, folders), class_name), builtin=True)
    root = next((folder for folder in folders if _file_of(folder, module_name)), None)
    if root is None:
        cls = _class_in(_import(module_name, folders), class_name)
        return Located(cls, source_digest=_digest(_installed_sources(cls)))
    files = _with_imports(root, module_name)
    digest = _digest(files)
    _prepare_import(root, files)
    cls = _class_in(_import(module_name, folders), class_name)
    return Located(cls, source_digest=digest, files=tuple(str(file) for file in files.values()))


def source_of(target: str, folders: Sequence[Path]) -> tuple[str, tuple[str, ...]]:
    """Import a nested `_target_`, which may be any callable. Return the digest and the files of the user's code."""
    parts = target.split(".")
    if len(parts) < 2 or not all(part.isidentifier() for part in parts) or parts[0] == "__main__":
        raise InputError(f"_target_ must be MODULE.NAME, such as my_file.MyClass for my_file.py, not '{target}'.")
    modules = [".".join(parts[:length]) for length in range(len(parts) - 1, 0, -1)]
    own = next(((root, name) for name in modules for root in folders if _file_of(root, name)), None)
    files = _with_imports(*own) if own and parts[0] != "saddlebench" else {}
    if own and files:
        _prepare_import(own[0], files)
    _import(own[1] if own else parts[0], folders)
    try:
        pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot find {target}: {error}.") from error
    return _digest(files) if files else "", tuple(str(file) for file in files.values())


def _file_of(root: Path, module_name: str) -> Path | None:
    path = root.joinpath(*module_name.split("."))
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def _with_imports(root: Path, module_name: str) -> dict[str, Path]:
    """Return the files of this module and of every module under `root` that it imports, directly or not."""
    files: dict[str, Path] = {}
    pending = [module_name]
    while pending:
        name = pending.pop()
        file = _file_of(root, name) if name and name not in files else None
        if file is None:
            continue
        package = name.rpartition(".")[0]
        if package and _file_of(root, package) is None:
            raise InputError(f"workers can import {file} only if its folder has an __init__.py. Add an empty one.")
        if (other := _shadowing_module(root, name)) is not None:
            if name != module_name:
                continue
            raise InputError(f"{file} has the name of another Python module ({other}). Rename your file.")
        files[name] = file
        pending += [package, *_imports(file, name if file.name == "__init__.py" else package)]
    return files


def _shadowing_module(root: Path, module_name: str) -> str | None:
    top = module_name.partition(".")[0]
    if top in _imported:
        return None
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return "already imported"
    ours = _file_of(root, top)
    if spec is None or spec.origin is None or (ours and Path(spec.origin).resolve() == ours.resolve()):
        return None
    # A module in a folder that an earlier sweep put on the path is no conflict: `root` will come before it.
    return None if any(Path(spec.origin).parent == file.parent for file, _ in _imported.values()) else spec.origin


def _imports(file: Path, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes(), str(file))
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno or 1}: {error.msg}.") from error
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read as Python source: {error}.") from error
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield base
                yield from (f"{base}.{alias.name}" for alias in node.names)


def _digest(files: dict[str, Path]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        # Git may check the same file out with either line ending.
        digest.update(hashlib.sha256(files[name].read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()


def _installed_sources(cls: type) -> dict[str, Path]:
    names = {base.__module__ for base in cls.__mro__}
    foreign = [name for name in names if name.partition(".")[0] not in {"saddlebench", *sys.stdlib_module_names}]
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in foreign}
    return {name: Path(file) for name, file in files.items() if file and Path(file).is_file()}


def _prepare_import(root: Path, files: dict[str, Path]) -> None:
    """Make the next import of these modules read the current files. importlib.reload would keep deleted names."""
    current = {name: (file, _digest(_with_imports(root, name))) for name, file in files.items()}
    for name, state in current.items():
        if _imported.get(name) != state:
            sys.modules.pop(name, None)
            # Python trusts its bytecode after an edit of the same length within the same second.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(state[0]))).unlink()
    earlier = {import_root(name, file) for name, (file, _) in _imported.items()}
    _imported.update(current)
    # `root` goes after the installed packages, which a stray numpy.py must not hide, and before earlier sweeps' roots.
    first_earlier = next((index for index, entry in enumerate(sys.path) if entry in earlier), len(sys.path))
    if str(root) not in sys.path[: first_earlier + 1]:
        sys.path.insert(first_earlier, str(root))
    importlib.invalidate_caches()
    linecache.checkcache()


def _import(module_name: str, folders: Sequence[Path]) -> ModuleType:
    try:
        return importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            near = suggestion(module_name, (file.stem for folder in folders for file in folder.glob("*.py")))
            places = ", ".join(map(str, folders))
            raise InputError(f"no module {module_name} is installed or in {places}.{near}") from error
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename) in {file for file, _ in _imported.values()}]
        frame = (own or frames)[-1]
        raise InputError(f"{frame.filename}, line {frame.lineno}: {type(error).__name__}: {error}") from error


def _class_in(module: ModuleType, name: str) -> type:
    found = getattr(module, name, None)
    if not (isinstance(found, type) or inspect.isfunction(found)):
        classes = [other for other in dir(module) if other[:1].isupper()]
        raise InputError(f"{module.__file__} has no class {name}.{suggestion(name, classes)}")
    return as_class(found)
