"""What the caller of `solve` sees of a run, and how it can end one: a callback, a progress bar and Ctrl-C."""

import math
import signal
import threading
from collections.abc import Callable
from typing import Any, Self

from ..core.records import Outcome, Status
from ..runtime.errors import ParameterError
from ..runtime.parameters import checked
from .result import Iterate
from .stopping import Stop

Callback = Callable[[int, Iterate], Any]


class Observer:
    """Serves the caller during a run. The first Ctrl-C only sets `outcome`, unless the program has its own handler."""

    def __init__(self, callback: Callback | None = None, progress: bool = False) -> None:
        if callback is not None and not callable(callback):
            raise ParameterError("callback", f"must be a function of the iteration and the point, not {callback!r}")
        self.callback, self._wants_bar = callback, checked("progress", progress, bool)
        self.outcome: Outcome | None = None
        self._bar: Any = None
        self._has_signal = False
        self._first_error = math.nan

    def __enter__(self) -> Self:
        if self._wants_bar:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TimeElapsedColumn

            self._bar = Progress(BarColumn(), "{task.description}", TimeElapsedColumn(), console=Console(stderr=True))
            self._task = self._bar.add_task("", total=1)
            self._bar.start()
        is_main = threading.current_thread() is threading.main_thread()
        self._has_signal = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._has_signal:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *error: object) -> None:
        if self._has_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._bar is not None:
            self._bar.stop()

    def _interrupt(self, *_: object) -> None:
        if self.outcome is not None:
            raise KeyboardInterrupt
        self.outcome = Outcome(Status.INTERRUPTED, "was interrupted")

    def call_back(self, iteration: int, point: Iterate) -> None:
        assert self.callback is not None
        try:
            answer = self.callback(iteration, point)
        except KeyboardInterrupt:
            self._interrupt()
        else:
            # Not any true value: `lambda k, point: file.write(...)` is not meant to stop the run.
            if answer is True or (getattr(answer, "dtype", None) == "bool" and not answer.ndim and answer):
                self.outcome = Outcome(Status.STOPPED, "was stopped by the callback")

    def show(self, iteration: int, seconds: float, objective: float, error: float, stop: Stop) -> None:
        """Move the bar to the run's progress towards its nearest end, with the error on a logarithmic scale."""
        if self._bar is None:
            return
        self._first_error = error if iteration == 0 else self._first_error
        shares = [iteration / max(stop.max_iter, 1), seconds / (stop.max_seconds or math.inf)]
        if stop.rule == "error" and 0 < stop.tol < self._first_error < math.inf and error < math.inf:
            shares.append(math.log(self._first_error / max(error, stop.tol)) / math.log(self._first_error / stop.tol))
        text = f"iteration {iteration:,}, objective {objective:.6g}, error {error:.1e}"
        self._bar.update(self._task, completed=min(max(shares), 1), description=text)
