"""Count finished runs, and show them as a bar on a terminal and as plain lines elsewhere."""

import sys
import time
from contextlib import suppress
from typing import Any

from ..protocol import Job, Outcome

_LINE_SECONDS = 10.0
_FAILURES_SHOWN = 10


class Progress:
    def __init__(self, total: int) -> None:
        self.total = total
        self.completed = 0
        self.failed = 0
        self.stored: set[str] = set()
        self._bar: Any = None
        self._started = self._printed = time.monotonic()

    @property
    def remaining(self) -> int:
        return self.total - self.completed - self.failed

    def __enter__(self) -> "Progress":
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TextColumn("{task.description}")
            self._bar = progress.Progress(
                *columns, progress.TimeElapsedColumn(), console=Console(stderr=True), refresh_per_second=4
            )
            self._task = self._bar.add_task("runs", total=self.total)
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar:
            # After a hang-up there is no terminal to write to.
            with suppress(OSError):
                self._bar.stop()
        elif self.remaining < self.total:
            self._print_line()

    def say(self, text: str) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            say(text)

    def advance(self, job: Job, outcome: Outcome) -> None:
        self.stored.add(job.spec.run)
        if outcome.status != "failed":
            self.completed += 1
            if outcome.notice:
                self.say(f"Run {job.spec.run} ({label(job)}): {outcome.notice}.")
        else:
            self.failed += 1
            if self.failed <= _FAILURES_SHOWN:
                self.say(f"Run {job.spec.run} failed ({label(job)}): {outcome.message}")
        if self._bar:
            self._bar.update(self._task, advance=1, description=f"runs{self._failures()}")
        # Lines become rarer as the sweep goes on, so that the log of a week stays short.
        elif self.remaining and time.monotonic() - self._printed > max(_LINE_SECONDS, self._elapsed() / 20):
            self._print_line()

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _failures(self) -> str:
        return f", {self.failed} failed" if self.failed else ""

    def _print_line(self) -> None:
        self._printed = time.monotonic()
        say(f"{self.total - self.remaining}/{self.total} runs in {self._elapsed():.1f} s{self._failures()}")


def label(job: Job) -> str:
    config, problem = job.spec.config, job.spec.config["problem"]
    size = problem.get("path") or f"n={problem.get('n')}"
    return f"{config['solver']['name']}/{config['policy']['name']} on {problem['name']} {size} seed={config['seed']}"


def say(text: str) -> None:
    try:
        print(text, file=sys.stderr, flush=True)
    except UnicodeEncodeError:
        print(text.encode("ascii", "backslashreplace").decode(), file=sys.stderr, flush=True)
    except OSError:
        # A closed pipe or a full log must not end a sweep.
        pass
