"""Tell a report's own files from a user's files, which are never replaced or deleted."""

import re
from collections.abc import Collection
from contextlib import suppress

from ...storage.locations import Location
from ..spec import InputError

PAGE = "report.html"
FIGURE_TYPES = ("png", "pdf")
_TITLE_END = "· saddlebench</title>".encode()
_UNSIGNED_KINDS = ("convergence", "bound", "scaling", "parameters", "solution", "steps", "profile")


def check_report_place(location: Location) -> None:
    """Raise InputError if a report would replace a `report.html` that saddlebench did not write.

    Parameters
    ----------
    location : Location
        The study's folder.
    """
    with suppress(FileNotFoundError), location.open(PAGE) as file:
        start = file.read(1 << 16)
        if start and _TITLE_END not in start:
            raise InputError(
                f"{location.name(PAGE)} was not written by saddlebench, and the report would replace it. "
                "Move it, or choose another out."
            )


def signature(name: str) -> str:
    """Return the mark in a figure's metadata. It includes the name, so that a renamed copy counts as the user's."""
    return f"saddlebench figure {name};"


class FigureFolder:
    """The folder OUT/figures while a report replaces its figures. `prefixes` begin the problems' file names."""

    def __init__(self, location: Location, prefixes: Collection[str]) -> None:
        self._location = location
        self._taken = set(location.stamps("figures"))
        self._unsigned = {"profile", *(f"{prefix}-{kind}" for prefix in prefixes for kind in _UNSIGNED_KINDS)}
        self._stale = {key for key in self._taken if self._is_ours(key)}
        self._taken -= self._stale

    def _is_ours(self, key: str) -> bool:
        match = re.fullmatch(r"figures/([a-z0-9_-]+)\.(png|pdf)", key)
        if match is None:
            return False
        with suppress(FileNotFoundError):
            if signature(match[1]).encode() in self._location.read(key):
                return True
            if match[1] in self._unsigned:
                # Version 0.1 signed nothing, but unlike Matplotlib's defaults it left the date out of each PDF.
                pdf = self._location.read(f"figures/{match[1]}.pdf")
                return b"/Creator (Matplotlib" in pdf and b"/CreationDate" not in pdf
        return False

    def free_name(self, name: str) -> str:
        while any(f"figures/{name}.{kind}" in self._taken for kind in FIGURE_TYPES):
            name += "-new"
        return name

    def write(self, name: str, kind: str, content: bytes) -> None:
        self._location.write(f"figures/{name}.{kind}", content)
        self._stale.discard(f"figures/{name}.{kind}")

    def remove_stale(self) -> None:
        for key in sorted(self._stale, reverse=True):
            self._location.remove(key)
