"""Let Ctrl-C, SIGTERM and a hang-up end a sweep in good order."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

LEAVE_GRACE_SECONDS = 25.0
"""For a worker to save its run after SIGTERM. Slurm kills it after 30."""

stopping: set[float] = set()
"""The sweeps, by their `requested`, whose runs this process is to leave."""

_HANG_UP = [signal.SIGHUP] if os.name == "posix" else []
_ECHO_SECONDS = 1.0


class Signals:
    """The first signal is noted, for the sweep to wind down. A further one raises KeyboardInterrupt."""

    def __init__(self, requested: float) -> None:
        self.received: str | None = None
        self.is_patient = True
        """False while there is nothing to wind down; then the first signal raises too."""
        self._requested = requested
        self._received_at = 0.0
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            # Under nohup a hang-up must stay without effect.
            hang_up = [number for number in _HANG_UP if signal.getsignal(number) != signal.SIG_IGN]
            numbers = signal.SIGINT, signal.SIGTERM, *hang_up
            self._previous = {number: signal.signal(number, self._note) for number in numbers}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _frame: Any) -> None:
        if self.received:
            # A closing terminal, and `timeout`, signal both the command and its process group.
            if number == signal.SIGINT or time.monotonic() - self._received_at > _ECHO_SECONDS:
                raise KeyboardInterrupt
            return
        self.received, self._received_at = signal.Signals(number).name, time.monotonic()
        stopping.add(self._requested)
        if not self.is_patient:
            raise KeyboardInterrupt


def hold_terminal_signals() -> Any:
    """Threads and processes that this thread starts never see Ctrl-C or a hang-up, which a terminal sends to all."""
    return signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *_HANG_UP}) if os.name == "posix" else None


@contextmanager
def terminal_signals_held() -> Iterator[None]:
    previous = hold_terminal_signals()
    try:
        yield
    finally:
        if previous is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous)
