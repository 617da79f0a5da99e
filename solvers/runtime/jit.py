"""How every kernel is compiled: cached safely, without the GIL, and off the clock."""

import functools
import hashlib
import os
import pickle
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import event, serialize

from . import clock

SUMS = frozenset({"reassoc", "nsz"})
"""`fastmath` flags that let sums vectorise. The full set would assume that no value is NaN or infinite."""

_TURN_WAIT_SECONDS = 60
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def jit(function: Callable[..., Any] | None = None, *, fastmath: frozenset[str] = frozenset(), **options: Any) -> Any:
    """`numba.njit` with this package's settings."""
    if function is None:
        return functools.partial(jit, fastmath=fastmath, **options)
    # No C code calls a kernel, and a wrapper for it would add a tenth to the time of compiling.
    options = {"no_cfunc_wrapper": True} | options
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
        return _harden_cache(compile_(function, cache=True))
    except (OSError, RuntimeError, AttributeError):
        # The folder has gone, or this Numba keeps its cache in another way.
        return compile_(function)
    finally:
        numba.config.CACHE_DIR = others  # type: ignore[attr-defined]


class _Turn(threading.local):
    ending: ExitStack | None = None
    """Set while this thread is to wait for its turn before it compiles."""


_turn = _Turn()


@contextmanager
def taking_turns() -> Iterator[None]:
    """Let one process compile while the others wait for its cache. Whoever finds all in the cache never waits."""
    with ExitStack() as _turn.ending:
        try:
            yield
        finally:
            _turn.ending = None


def _wait_for_turn() -> bool:
    """Whether a turn began just now. It only saves work, so the lock may fail."""
    ending, _turn.ending = _turn.ending, None
    if ending is None:
        return False
    with suppress(OSError, ImportError):
        import fcntl

        if root := _cache_root():
            # NFS locks only a file that is open for writing.
            file = ending.enter_context((root / "lock").open("ab"))
            deadline = time.monotonic() + _TURN_WAIT_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.01)
    return True


def _harden_cache(dispatcher: Any) -> Any:
    """Numba has no public way to say how its cache files are read and written."""
    cache = dispatcher._cache
    cache._cache_file = _CheckedFiles(cache._cache_file)
    # Saving begins with a test of the folder, which fails on a full disk.
    cache.save_overload = _sparing(cache.save_overload)
    return dispatcher


def _sparing(save: Callable[..., None]) -> Callable[..., None]:
    def spared(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return spared


class _CheckedFiles:
    """Numba's index and data files, of which whatever is damaged counts as absent.

    Each entry holds its own key, because two writers can leave the index pointing at the other's machine code.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        data = self._sound(key)
        return self._sound(key) if data is None and _wait_for_turn() else data

    def _sound(self, key: Any) -> Any:
        with suppress(Exception):
            digest, content = self._files.load(key)
            if hashlib.sha256(content).digest() == digest:
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        return None

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((key, data))
        entry = hashlib.sha256(content).digest(), content
        try:
            self._files.save(key, entry)
        except OSError:
            raise
        except Exception:
            self._files.flush()
            self._files.save(key, entry)


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    """The file and what it imports, directly or not: the files beside it, and compiled code from other folders."""
    if source not in found and source.is_file():
        found.add(source)
        for dots, module, names in _RELATIVE_IMPORT.findall(source.read_text("utf-8")):
            place = source.parents[len(dots) - 1].joinpath(*module.split("."))
            for file in (place.with_suffix(".py"), *(place / f"{name}.py" for name in re.findall(r"\w+", names))):
                if file.parent == source.parent or (file.is_file() and "@jit" in file.read_text("utf-8")):
                    _with_imports(file, found)
                elif file.is_file() and "@jit" in source.read_text("utf-8"):  # it may hold a formula or a constant
                    found.add(file)
    return found


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """Named after a hash of the source, because Numba does not notice a changed callee in another file."""
    digest = hashlib.sha256()
    for each in sorted(_with_imports(source, set())):
        digest.update(each.read_bytes())
    root = _cache_root()
    return root and root / digest.hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """One for each kind of processor, since the nodes that share a home need not run each other's machine code."""
    config: Any = numba.config
    processor = config.CPU_NAME or llvm.get_host_cpu_name()
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    details = hashlib.sha256(f"{features} {config.CPU_FEATURES} {numba.__version__}".encode()).hexdigest()[:8]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    # No fallback to the shared temporary folder: Numba runs what it finds in its cache.
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home, str(Path(__file__).with_name("__pycache__")))):
        folder = Path(root) / "saddlebench" / f"{processor}-{details}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _PauseClock(event.Listener):
    def on_start(self, _: event.Event) -> None:
        clock.pause()

    def on_end(self, _: event.Event) -> None:
        clock.resume()


event.register("numba:compiler_lock", _PauseClock())
