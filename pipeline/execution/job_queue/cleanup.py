"""A process that cancels a sweep's jobs and removes its keys when the command ends, however that happens.

It reads instructions from a pipe and acts when the pipe closes, which happens even after `kill -9`. This file is also
the script of that process, so it imports only the standard library.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

OUTAGE_SECONDS = 1800
"""How long we keep trying a batch system that does not answer."""

_WAIT_SECONDS = 20
_IDS_PER_CALL = 200
_TRANSIENT = re.compile(
    r"unable to contact|timed? ?out|temporar|try again|connection re|connect failure|cannot connect|not responding"
    r"|is down|zero bytes were|standby mode|in the process of",
    re.IGNORECASE,
)


def is_transient(message: str) -> bool:
    return bool(_TRANSIENT.search(message))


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
    """Cancel jobs, and return those to try again. An error that is not transient means that a job has already ended."""
    for start in range(0, len(ids), _IDS_PER_CALL):
        result = call([*command, *ids[start : start + _IDS_PER_CALL]])
        if result.returncode and is_transient(result.stderr):
            return list(ids[start:])
    return []


class CleanupProcess:
    """The driver's handle on the cleanup process."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._sent: list[str] = []
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def remove_at_exit(self, folder: Path) -> None:
        self._send("remove", str(folder))

    def cancel_at_exit(self, command: Sequence[str], job: str) -> None:
        self._send("cancel", job, *command)

    def forget(self, job: str) -> None:
        """Do not cancel a job that has ended, because its id may be given to another job."""
        self._send("forget", job)

    def close(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=_WAIT_SECONDS)  # closes the pipe
        folders, command, ids = _parse(self._sent)
        if self._process.returncode is None:
            self._say(
                f"The batch system does not answer. A process in the background keeps trying for "
                f"{OUTAGE_SECONDS // 60} minutes: {' '.join([*command, *ids])}"
            )
        elif self._process.returncode:
            # The cleanup process was killed, so do its work here.
            _clean_up(folders, command, ids, 0)

    def _send(self, *words: str) -> None:
        assert self._process.stdin
        self._sent.append(line := json.dumps(words))
        with suppress(OSError, ValueError):
            self._process.stdin.write(f"{line}\n".encode())


def _parse(lines: Iterable[str]) -> tuple[list[str], list[str], list[str]]:
    """Return the folders to remove, the command that cancels jobs, and the ids of the jobs to cancel."""
    command: list[str] = []
    folders, ids = [], set()
    for line in lines:
        match json.loads(line):
            case "remove", folder:
                folders.append(folder)
            case "cancel", job, *command:
                ids.add(job)
            case "forget", job:
                ids.discard(job)
    return folders, command, sorted(ids)


def _clean_up(folders: Sequence[str], command: Sequence[str], ids: Sequence[str], seconds: float) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    deadline = time.monotonic() + seconds
    while (ids := cancel(command, ids)) and time.monotonic() < deadline:
        time.sleep(3)


if __name__ == "__main__":
    # A batch system that ends the command's own job signals every process in it.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, signal.SIG_IGN)
    _clean_up(*_parse(sys.stdin), OUTAGE_SECONDS)
