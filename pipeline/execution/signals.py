"""Stop a sweep cleanly on Ctrl-C, SIGTERM or a hang-up."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SHUTDOWN_SECONDS = 25.0
"""How long a worker has to save its run after SIGTERM. Slurm kills it after 30 seconds."""

stopping: set[float] = set()
"""The sweeps, identified by `Context.requested`, whose runs this process must stop."""

_HANG_UP = [signal.SIGHUP] if os.name == "posix" else []
_DUPLICATE_SECONDS = 1.0


class Signals:
    """Records the first signal, so that the sweep can stop cleanly. A second signal raises KeyboardInterrupt."""

    def __init__(self, requested: float) -> None:
        self.received: str | None = None
        self.is_graceful = True
        """Set this to False while there is nothing to stop cleanly. Then the first signal raises too."""
        self._requested = requested
        self._received_at = 0.0
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            # Under nohup a hang-up must stay without effect.
            hang_up = [number for number in _HANG_UP if signal.getsignal(number) != signal.SIG_IGN]
            numbers = signal.SIGINT, signal.SIGTERM, *hang_up
            self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, number: int, _frame: Any) -> None:
        if self.received:
            # A closing terminal, and `timeout`, signal both the command and its process group.
            if number == signal.SIGINT or time.monotonic() - self._received_at > _DUPLICATE_SECONDS:
                raise KeyboardInterrupt
            return
        self.received, self._received_at = signal.Signals(number).name, time.monotonic()
        stopping.add(self._requested)
        if not self.is_graceful:
            raise KeyboardInterrupt


def hold_terminal_signals() -> Any:
    """Block Ctrl-C and hang-up, which a terminal sends to all, in this thread and whatever it starts."""
    return signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *_HANG_UP}) if os.name == "posix" else None


@contextmanager
def terminal_signals_held() -> Iterator[None]:
    previous = hold_terminal_signals()
    try:
        yield
    finally:
        if previous is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous)
