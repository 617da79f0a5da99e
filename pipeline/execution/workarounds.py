"""Workarounds for Dask and dask-jobqueue. The first two are the pipeline's only patches of state that others own."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

_importing = threading.Lock()


def import_dask_jobqueue() -> ModuleType:
    """Import dask-jobqueue without the SIGINT handler that it installs, which would exit with status 0."""
    main = threading.main_thread()
    with _importing, ExitStack() as undo:
        if threading.current_thread() is main:
            undo.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT) or signal.SIG_DFL)
        elif "dask_jobqueue" not in sys.modules:
            # In any other thread the import would fail in signal.signal, and no public means avoids that call.
            undo.callback(setattr, signal, "signal", real := signal.signal)
            signal.signal = lambda *given: real(*given) if threading.current_thread() is main else None  # type: ignore[assignment]
        return import_module("dask_jobqueue")


@contextmanager
def main_module_hidden() -> Iterator[None]:
    """Keep spawned workers from running the caller's script again. multiprocessing has no option for this."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)


@contextmanager
def environment_restored() -> Iterator[None]:
    """Restore os.environ on exit, because a Dask nanny sets its worker's variables in the parent process."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@cache
def reset_worker_process() -> None:
    """Undo the settings by which a Dask worker differs from a script, so that runs behave alike in both."""
    # Dask starts its workers as daemons with the method `spawn`, and a daemon may not start processes.
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(None, force=True)
    # Under this variable of Dask's, glibc maps fresh pages for every large temporary array.
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        with suppress(OSError, AttributeError, TypeError):
            mallopt = ctypes.CDLL(None).mallopt
            trim_threshold, mmap_threshold = -1, -3
            # These are the largest values that glibc's own dynamic adjustment reaches.
            mallopt(mmap_threshold, 32 << 20)
            mallopt(trim_threshold, 64 << 20)
