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
    """Raised in a run that makes no progress. It is no Exception, so that no handler in a user's code catches it."""


class Watchdog:
    """Within `timeout`, `heartbeat` must be called every `seconds`.

    If it is not, a worker process reports its stack and exits, and its nanny restarts it. The driver's own
    process must live, so there the main thread gets a Hung exception, and any other thread is left alone.
    """

    def __init__(self, in_driver: bool) -> None:
        self._in_driver = in_driver
        self._thread_id = threading.get_ident()
        self._uses_signal = in_driver and threading.current_thread() is threading.main_thread() and os.name == "posix"
        self._seconds = self._armed_for = math.inf
        self._last_heartbeat = 0.0
        self._report: Callable[[str], None] = print
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="saddlebench-watchdog", daemon=True)

    def __enter__(self) -> "Watchdog":
        if self._uses_signal:
            self._previous_handler = signal.signal(signal.SIGALRM, self._interrupt)
        if not self._in_driver:
            # A crash in compiled code then leaves its stack in the worker's output.
            faulthandler.enable(file=2)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()
        self._thread.join()
        if self._uses_signal:
            signal.signal(signal.SIGALRM, self._previous_handler or signal.SIG_DFL)

    @contextmanager
    def timeout(self, seconds: float, report: Callable[[str], None]) -> Iterator[None]:
        self.heartbeat()
        self._report, self._seconds = report, seconds
        if seconds != self._armed_for:
            self._arm()
        try:
            yield
        finally:
            self._seconds = math.inf

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Suspend the timeout during a wait that is not the run's fault, such as for storage."""
        seconds = self._seconds
        try:
            with self.timeout(math.inf, self._report):
                yield
        finally:
            self.heartbeat()
            self._seconds = seconds

    def heartbeat(self) -> None:
        self._last_heartbeat = time.monotonic()

    def _is_overdue(self) -> bool:
        return self._seconds < time.monotonic() - self._last_heartbeat

    def _arm(self) -> None:
        """Restart faulthandler's timer. It needs no GIL, so it also ends code that blocks our thread by holding it."""
        self._armed_for = self._seconds
        if not self._in_driver:
            seconds = min(2 * self._armed_for, self._armed_for + _GRACE_SECONDS, _LONGEST_TIMER)
            faulthandler.dump_traceback_later(seconds, exit=True, file=2)

    def _watch(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            self._arm()
            if not self._is_overdue():
                continue
            if self._uses_signal:
                signal.pthread_kill(self._thread_id, signal.SIGALRM)
            elif not self._in_driver:
                with suppress(Exception):
                    self._report(f"{_hang_message(self._seconds)}\n{_stack_of(self._thread_id)}")
                os._exit(1)
        if not self._in_driver:
            faulthandler.cancel_dump_traceback_later()

    def _interrupt(self, *_: Any) -> None:
        if self._is_overdue():
            self.heartbeat()
            raise Hung(_hang_message(self._seconds))


def _stack_of(thread_id: int) -> str:
    """Return the stack of another thread. faulthandler could also do that, but omits the lines of source."""
    return "".join(traceback.format_stack(sys._current_frames()[thread_id]))


def _hang_message(seconds: float) -> str:
    return f"The run made no progress for {seconds:g} seconds. If it is only slow, raise run.timeout."
