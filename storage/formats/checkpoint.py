"""The state of an unfinished run, as a NumPy .npz file without pickles."""

import json
import zipfile
from typing import IO, Any

import numpy as np

from ..errors import FORMAT_VERSION
from ..locations import Location

Saved = tuple[Any, dict[str, np.ndarray]]
"""A tree of JSON values, and named arrays."""


def _key(run: str) -> str:
    return f"checkpoints/{run}.npz"


def save_checkpoint(location: Location, run: str, saved: Saved) -> None:
    tree, arrays = saved
    header = json.dumps(
        {"format_version": FORMAT_VERSION, "tree": tree, "arrays": list(arrays)}, default=_python_scalar
    )

    def write(file: IO[bytes]) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_STORED) as archive:
            archive.writestr("header.json", header)
            for number, values in enumerate(arrays.values()):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.save(member, values, allow_pickle=False)

    location.write(_key(run), write)


def load_checkpoint(location: Location, run: str) -> Saved | None:
    """Return a run's saved state, or None if it is absent or unusable. Starting again gives the same result."""
    try:
        with location.open(_key(run)) as file, zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read("header.json"))
            if header["format_version"] != FORMAT_VERSION:
                return None
            arrays = {}
            for number, name in enumerate(header["arrays"]):
                with archive.open(f"{number}.npy") as member:
                    arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
            return header["tree"], arrays
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, SyntaxError, zipfile.BadZipFile):
        return None


def remove_checkpoint(location: Location, run: str) -> None:
    location.remove(_key(run))


def checkpoint_stamps(location: Location) -> dict[str, str]:
    """Return a stamp for each run that has a checkpoint. The stamp changes when the checkpoint is saved again."""
    names = ((key.rpartition("/")[2], stamp) for key, stamp in location.stamps("checkpoints").items())
    return {name.removesuffix(".npz"): stamp for name, stamp in names if name.endswith(".npz")}


def _python_scalar(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")
