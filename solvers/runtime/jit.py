"""Compile with Numba: without the GIL, with the run's clock paused, and with a cache that survives damage."""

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
from numba.core import caching, event, serialize

from . import clock

SUMS = frozenset({"reassoc", "nsz"})
"""`fastmath` flags that let sums vectorise. The full set would assume that no value is NaN or infinite."""

_TURN_WAIT_SECONDS = 60
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def jit(function: Callable[..., Any] | None = None, *, fastmath: frozenset[str] = frozenset(), **options: Any) -> Any:
    """Return `numba.njit(function)` with this package's settings. Without a function, return the decorator."""
    if function is None:
        return functools.partial(jit, fastmath=fastmath, **options)
    # No C code calls a kernel, and a wrapper for it would add a tenth to the time of compiling.
    options = {"no_cfunc_wrapper": True, "fastmath": set(fastmath) or False} | options
    # A kernel that holds the GIL blocks its worker's heartbeat.
    dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy", **options)
    # The kernel goes without a cache if the folder has gone, or if this Numba keeps its cache in another way.
    with suppress(OSError, RuntimeError, AttributeError):
        if folder := _cache_folder(Path(function.__code__.co_filename)):
            dispatcher._cache = _checked_cache(function, folder)
    return dispatcher


class _Turn(threading.local):
    ending: ExitStack | None = None
    """Set while this thread must take the lock before it compiles. The lock is released when the stack closes."""


_turn = _Turn()


@contextmanager
def taking_turns() -> Iterator[None]:
    """Let one process compile while the others wait for its cache. A process that finds all there never waits."""
    with ExitStack() as _turn.ending:
        try:
            yield
        finally:
            _turn.ending = None


def _wait_for_turn() -> bool:
    """Wait for the lock if this thread is due to, and tell whether it was. The lock only saves work, so it may fail."""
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


def _checked_cache(function: Callable[..., Any], folder: Path) -> Any:
    """Return a cache for one function, in this folder and with checked files.

    Numba's only public way to choose a folder is global, and it has none to check files, so we subclass its classes.
    """

    class Locator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
        def __init__(self, *_: Any) -> None:
            self._py_file, self._lineno = function.__code__.co_filename, function.__code__.co_firstlineno

        def get_cache_path(self) -> str:
            return str(folder / self.get_suitable_cache_subpath(self._py_file))

    class Implementation(caching.CompileResultCacheImpl):
        _locator_classes: Any = (Locator,)
        locator = Locator()  # even if NUMBA_CACHE_LOCATOR_CLASSES names another

    class Cache(caching.FunctionCache):
        _impl_class = Implementation

        def save_overload(self, *arguments: Any) -> None:
            with suppress(OSError):  # a full disk
                super().save_overload(*arguments)

    cache = Cache(function)
    cache._cache_file = _CheckedFiles(cache._cache_file)
    return cache


class _CheckedFiles:
    """Numba's index and data files, of which whatever is damaged counts as absent.

    Each entry holds its own key, because two writers can leave the index pointing at the other's machine code.
    """

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        data = self._load_if_intact(key)
        return self._load_if_intact(key) if data is None and _wait_for_turn() else data

    def _load_if_intact(self, key: Any) -> Any:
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
    """Add to `found` the source and the files whose code may be compiled into its kernels, and return that set.

    Relative imports are followed through the source's own folder and through other files with compiled code.
    """
    if source not in found and source.is_file():
        found.add(source)
        for dots, module, names in _RELATIVE_IMPORT.findall(source.read_text("utf-8")):
            place = source.parents[len(dots) - 1].joinpath(*module.split("."))
            inside = (place / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names)))
            for file in (place.with_suffix(".py"), *inside):
                if file.parent == source.parent or (file.is_file() and "@jit" in file.read_text("utf-8")):
                    _with_imports(file, found)
                elif file.is_file() and "@jit" in source.read_text("utf-8"):  # it may hold a formula or a constant
                    found.add(file)
    return found


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """Return a folder named after a hash of the source and its imports. Numba misses changes in other files."""
    digest = hashlib.sha256()
    for each in sorted(_with_imports(source, set())):
        digest.update(each.read_bytes())
    root = _cache_root()
    return root and root / digest.hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """Return a writable folder for this kind of processor, since nodes that share a home may differ in theirs."""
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
