"""Read the user's modules and data files, in the same way during planning and on the workers."""

import hashlib
from collections.abc import Container
from itertools import takewhile
from pathlib import Path

from .spec import InputError


def sha256_of(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_module(file: str, modules: Container[str]) -> tuple[str, bytes]:
    """Return a module's path from its import root, and its source. Its packages are those among `modules`."""
    packages = takewhile(lambda folder: str(folder / "__init__.py") in modules, Path(file).parents)
    try:
        return "/".join(reversed([Path(file).name, *(folder.name for folder in packages)])), Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None


def import_root(module_name: str, file: Path) -> str:
    """Return the folder that must be on sys.path for `module_name` to be imported from `file`."""
    return str(file.parents[module_name.count(".") + (file.stem == "__init__")])
