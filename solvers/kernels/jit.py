"""How every kernel is compiled: cached safely, without the GIL, and off the clock."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from .. import clock

SUMS = frozenset({"reassoc", "nsz"})
"""`fastmath` flags that let sums vectorise. The full set would assume that no value is NaN or infinite."""


def jit(function: Callable[..., Any] | None = None, *, fastmath: frozenset[str] = frozenset(), **options: Any) -> Any:
    """`numba.njit` with this package's settings."""
    if function is None:
        return functools.partial(jit, fastmath=fastmath, **options)
    # A kernel that holds the GIL blocks its worker's heartbeat.
    compile_ = functools.partial(
        numba.njit, nogil=True, error_model="numpy", fastmath=set(fastmath) or False, **options
    )
    folder = _cache_folder(Path(function.__code__.co_filename))
    if folder is None:
        return compile_(function)
    others = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return compile_(function, cache=True)
    finally:
        numba.config.CACHE_DIR = others  # type: ignore[attr-defined]


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    """The file, and the files beside it that it imports, directly or not."""
    if source not in found and source.is_file():
        found.add(source)
        for module, names in re.findall(r"^from \.(\w*) import (.*)", source.read_text("utf-8"), re.MULTILINE):
            for name in [module] if module else re.findall(r"\w+", names):
                _with_imports(source.with_name(f"{name}.py"), found)
    return found


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """Named after a hash of the source, because Numba does not notice a changed callee in another file."""
    digest = hashlib.sha256()
    for each in sorted(_with_imports(source, set())):
        digest.update(each.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    # No fallback to the shared temporary folder: Numba runs what it finds in its cache.
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home, str(Path(__file__).with_name("__pycache__")))):
        folder = Path(root) / "saddlebench" / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _PauseClock(event.Listener):
    def on_start(self, _: event.Event) -> None:
        clock.pause()

    def on_end(self, _: event.Event) -> None:
        clock.resume()


event.register("numba:compiler_lock", _PauseClock())
