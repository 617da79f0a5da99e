"""A process that cancels a sweep's jobs and removes its keys when the command ends, however that happens.

It reads orders from a pipe, and acts when the pipe closes, which the system sees to even after `kill -9`. This file is
also its script, so it imports only the standard library.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

OUTAGE_SECONDS = 1800
"""How long a batch system may fail to answer."""

_WAIT_SECONDS = 20
_IDS_A_CALL = 200
_PASSING = re.compile(
    r"unable to contact|timed? ?out|temporar|try again|connection re|connect failure|cannot connect|not responding"
    r"|is down|zero bytes were|standby mode|in the process of",
    re.IGNORECASE,
)


def may_pass(complaint: str) -> bool:
    return bool(_PASSING.search(complaint))


def call(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """Run a command of the batch system, without the user's defaults that would hide jobs from it."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", env=environment, timeout=120
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def cancel(command: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Returns the jobs to try again. Any other complaint is of a job that has ended already."""
    for start in range(0, len(ids), _IDS_A_CALL):
        result = call([*command, *ids[start : start + _IDS_A_CALL]])
        if result.returncode and may_pass(result.stderr):
            return list(ids[start:])
    return []


class Janitor:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        self._command: Sequence[str] = ()
        self._ids: dict[str, None] = {}
        self._folders: list[Path] = []

    def remove_in_the_end(self, folder: Path) -> None:
        self._folders.append(folder)
        self._order("remove", str(folder))

    def cancel_in_the_end(self, command: Sequence[str], job: str) -> None:
        self._command, self._ids[job] = command, None
        self._order("cancel", job, *command)

    def forget(self, job: str) -> None:
        """For a job that has ended: in time its id may be another's."""
        self._ids.pop(job, None)
        self._order("forget", job)

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_WAIT_SECONDS)
        if self._process.returncode is None:
            self._say(
                f"The batch system does not answer. A process in the background keeps trying for "
                f"{OUTAGE_SECONDS // 60} minutes: {' '.join([*self._command, *self._ids])}"
            )
        elif self._process.returncode:
            # Somebody has killed it.
            _clean_up(self._folders, self._command, list(self._ids), 0)

    def _order(self, *words: str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(words).encode() + b"\n")


def _clean_up(folders: Sequence[Path], command: Sequence[str], ids: Sequence[str], patience: float) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    deadline = time.monotonic() + patience
    while (ids := cancel(command, ids)) and time.monotonic() < deadline:
        time.sleep(3)


def _serve() -> None:
    # A batch system that ends the command's own job signals every process in it.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, signal.SIG_IGN)
    folders, command, ids = [], [], set()
    for line in sys.stdin:
        match json.loads(line):
            case "remove", folder:
                folders.append(Path(folder))
            case "cancel", job, *words:
                command = words
                ids.add(job)
            case "forget", job:
                ids.discard(job)
    _clean_up(folders, command, sorted(ids), OUTAGE_SECONDS)


if __name__ == "__main__":
    _serve()
