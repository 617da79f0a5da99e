"""Read the user's modules and data files, in the same way during planning and on the workers."""

import hashlib
import zipfile
from collections.abc import Container
from itertools import takewhile
from pathlib import Path
from typing import Any

from .spec import InputError


def sha256_of(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_reference(file: str) -> dict[str, Any]:
    """Return the arrays of `trace.reference.path`."""
    import numpy as np

    wanted = "a .npy file with x, or a .npz file with any of x, y and objective"
    try:
        with Path(file).open("rb") as opened:
            found = np.load(opened, allow_pickle=False)
            parts = {"x": found} if isinstance(found, np.ndarray) else dict(found)
    except OSError as error:
        raise InputError(f"trace.reference.path: cannot read {file}: {error.strerror}.") from None
    except (ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(f"trace.reference.path: {file} is not {wanted}.") from None
    if not parts or not parts.keys() <= {"x", "y", "objective"}:
        raise InputError(f"trace.reference.path: {file} holds {', '.join(parts) or 'nothing'}, but must be {wanted}.")
    if bad := [
        name for name, values in parts.items() if values.dtype.kind not in "iufc" or not np.isfinite(values).all()
    ]:
        raise InputError(f"trace.reference.path: the {bad[0]} in {file} must hold finite numbers.")
    return parts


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
