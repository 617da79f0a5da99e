"""The reference solution of an instance, as a NumPy .npz file without pickles."""

import zipfile
import zlib
from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np

from ..locations import Location

FOLDER = "references"


def save_reference(location: Location, name: str, parts: Mapping[str, Any]) -> None:
    content = BytesIO()
    np.savez_compressed(content, **parts)
    location.write(f"{FOLDER}/{name}.npz", content.getvalue())


def load_reference(location: Location, name: str) -> dict[str, Any] | None:
    """Return a reference's arrays, or None if its file is absent or damaged. It can always be made again."""
    try:
        with np.load(BytesIO(location.read(f"{FOLDER}/{name}.npz")), allow_pickle=False) as arrays:
            return dict(arrays)
    except (FileNotFoundError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return None


def stored_references(location: Location) -> set[str]:
    return {key.rpartition("/")[2].removesuffix(".npz") for key in location.stamps(FOLDER)}
