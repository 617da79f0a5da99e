"""Access to a study's folder, on a disk or behind an fsspec URL."""

import os
from collections.abc import Mapping
from typing import Any

from .local import LocalLocation
from .location import Location

__all__ = ["Location", "locate"]


def locate(out: str | os.PathLike[str] | Location, storage_options: Mapping[str, Any] | None = None) -> Location:
    """Return the Location of a path or URL. `storage_options` go to fsspec, which is imported only for a URL."""
    if isinstance(out, Location):
        return out
    url = os.fspath(out).removeprefix("file://").removeprefix("local://")
    if "://" not in url:
        return LocalLocation(url)
    from .remote import RemoteLocation

    return RemoteLocation(url, storage_options or {})
