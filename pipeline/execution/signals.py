"""Let Ctrl-C and SIGTERM end a sweep in good order."""

import signal
import threading
from typing import Any

stopping: set[float] = set()
"""The sweeps, by their `requested`, whose runs this process is to leave."""


class Signals:
    """The first signal is noted, for the sweep to wind down. Any further one raises KeyboardInterrupt."""

    def __init__(self, requested: float) -> None:
        self.received: str | None = None
        self.is_patient = True
        """False while there is nothing to wind down; then the first signal raises too."""
        self._requested = requested
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._note) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _frame: Any) -> None:
        if self.received:
            raise KeyboardInterrupt
        self.received = signal.Signals(number).name
        stopping.add(self._requested)
        if not self.is_patient:
            raise KeyboardInterrupt
