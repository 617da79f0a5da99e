"""End a run that has stopped making progress. Dask cannot interrupt running code."""

import faulthandler
import math
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_TICK_SECONDS = 0.2
_GRACE_SECONDS = 5.0
# Windows refuses a timer of more than 49.7 days.
_LONGEST_TIMER = 1e6


class Hung(BaseException):
    """Not an Exception, so that no handler in the user's code swallows it."""


class Watchdog:
    """Within `watching`, `beat` must be called every `seconds`.

    If it is not, a worker process reports where it stands and exits, for its nanny to restart it. The driver's own
    process must live, so there the main thread gets a Hung exception, and any other thread is left alone.
    """

    def __init__(self, in_driver: bool) -> None:
        self._in_driver = in_driver
        self._thread_id = threading.get_ident()
        self._signals = in_driver and threading.current_thread() is threading.main_thread() and os.name == "posix"
        self._seconds = self._armed_for = math.inf
        self._last_beat = 0.0
        self._report: Callable[[str], None] = print
        self._closed = threading.Event()
        self._guard = threading.Thread(target=self._watch, name="saddlebench-watchdog", daemon=True)

    def __enter__(self) -> "Watchdog":
        if self._signals:
            self._previous_handler = signal.signal(signal.SIGALRM, self._interrupt)
        if not self._in_driver:
            # A crash in compiled code then leaves its stack in the worker's output.
            faulthandler.enable(file=2)
        self._guard.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()
        self._guard.join()
        if self._signals:
            signal.signal(signal.SIGALRM, self._previous_handler or signal.SIG_DFL)

    @contextmanager
    def watching(self, seconds: float, report: Callable[[str], None]) -> Iterator[None]:
        self.beat()
        self._report, self._seconds = report, seconds
        if seconds != self._armed_for:
            self._arm()
        try:
            yield
        finally:
            self._seconds = math.inf

    @contextmanager
    def excused(self) -> Iterator[None]:
        """For a wait that is not the run's fault."""
        seconds = self._seconds
        try:
            with self.watching(math.inf, self._report):
                yield
        finally:
            self.beat()
            self._seconds = seconds

    def beat(self) -> None:
        self._last_beat = time.monotonic()

    def _is_overdue(self) -> bool:
        return self._seconds < time.monotonic() - self._last_beat

    def _arm(self) -> None:
        """Code that never lets go of the GIL stops the watching thread too. This timer needs no GIL."""
        self._armed_for = self._seconds
        if not self._in_driver:
            seconds = min(2 * self._armed_for, self._armed_for + _GRACE_SECONDS, _LONGEST_TIMER)
            faulthandler.dump_traceback_later(seconds, exit=True, file=2)

    def _watch(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            self._arm()
            if not self._is_overdue():
                continue
            if self._signals:
                signal.pthread_kill(self._thread_id, signal.SIGALRM)
            elif not self._in_driver:
                with suppress(Exception):
                    self._report(f"{_hang_message(self._seconds)}\n{_stack_of(self._thread_id)}")
                os._exit(1)
        if not self._in_driver:
            faulthandler.cancel_dump_traceback_later()

    def _interrupt(self, *_: Any) -> None:
        if self._is_overdue():
            self.beat()
            raise Hung(_hang_message(self._seconds))


def _stack_of(thread_id: int) -> str:
    """faulthandler, the only other way to another thread's stack, leaves out the lines of source."""
    return "".join(traceback.format_stack(sys._current_frames()[thread_id]))


def _hang_message(seconds: float) -> str:
    return f"The run made no progress for {seconds:g} seconds. If it is only slow, raise run.timeout."
