"""Submit and cancel jobs, and ask Slurm what has become of them. Any call may take many seconds."""

import asyncio
import os
import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .cleanup import CleanupProcess, call, cancel

_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY"),
    *("PREEMPTED", "TIMEOUT"),
}
# Slurm's reasons for which a pending job can never start, and what the user can do about each.
_REMEDIES = {
    r"PartitionTimeLimit|.*MaxWall.*PerJob.*": "Lower cluster.walltime, or choose another cluster.queue.",
    r"Job's account not.*|AccountNotAllowed|InvalidAccount": "Check cluster.account and cluster.queue.",
    r"Job's QOS not.*|QOSNotAllowed|InvalidQOS": "Choose another cluster.queue, or another QOS in cluster.options.",
    r"PartitionConfig|PartitionNodeLimit|BadConstraints|MaxMemPerLimit|(QOS|Assoc)(Max.*Per(Job|Node)|Min).*": (
        "Check cluster.memory, cluster.processes, cluster.walltime and cluster.options against the queue's limits."
    ),
    r"DependencyNeverSatisfied|launch failed requeued held": "Check cluster.options.",
}
# Slurm also gives these reasons while its accounting catches up or nodes are down.
_SOMETIMES_TRANSIENT = {"InvalidAccount", "InvalidQOS", "PartitionNodeLimit"}
_LOG_LINES_SHOWN = 3


class Refused(Exception):
    """A job was not accepted. The message is the batch system's own."""


class Status(NamedTuple):
    state: str
    reason: str = ""
    partitions: str = ""
    start: str = "N/A"

    @property
    def has_ended(self) -> bool:
        return self.state in _ENDED

    @property
    def remedy(self) -> str | None:
        """Advice for a job that can never start, or None. A job with several partitions may still start in one."""
        if self.state != "PENDING" or "," in self.partitions:
            return None
        return next((remedy for reason, remedy in _REMEDIES.items() if re.fullmatch(reason, self.reason)), None)

    @property
    def confirmation_seconds(self) -> float:
        """How long the reason must persist before we conclude that the job can never start."""
        return 120 if self.reason in _SOMETIMES_TRANSIENT else 3


class BatchSystem:
    def __init__(self, name: str, make_job: Callable[[str], Any], cleanup: CleanupProcess) -> None:
        self._is_slurm, self._make_job, self._cleanup = name == "slurm", make_job, cleanup
        self._cancel_command: list[str] = []

    def submit(self, worker_name: str) -> str:
        try:
            asyncio.run((job := self._make_job(worker_name)).start())
        except (RuntimeError, ValueError, OSError) as error:
            raise Refused(" ".join(str(error).split("stderr:", 1)[-1].split()) or "it gave no reason") from None
        self._cancel_command = shlex.split(job.cancel_command)
        self._cleanup.cancel_at_exit(self._cancel_command, job.job_id)
        return job.job_id

    def cancel(self, ids: Sequence[str]) -> list[str]:
        """Cancel jobs, and return those for which that must be tried again."""
        left = cancel(self._cancel_command, ids)
        for job in set(ids) - set(left):
            self.forget(job)
        return left

    def forget(self, job: str) -> None:
        self._cleanup.forget(job)

    def statuses(self) -> dict[str, Status] | None:
        """Return the status of all the user's jobs that the queue still lists, or None if it cannot be asked."""
        if not self._is_slurm:
            return None
        which = ["--all", "--states=all", f"--user={os.getuid()}"]
        result = call(["squeue", "--noheader", *which, "--format=%i|%T|%P|%S|%r"])
        if result.returncode:
            return None
        rows = [row for line in result.stdout.splitlines() if len(row := line.split("|", 4)) == 5]
        return {job: Status(state, reason, partitions, start) for job, state, partitions, start, reason in rows}

    def post_mortem(self, job: str) -> tuple[Status, str]:
        """Return the status of a job, and a sentence that names its log and quotes the last lines."""
        text = call(["scontrol", "show", "job", job]).stdout if self._is_slurm else ""
        state, reason, name = (_field(text, key, r"\S*") for key in ("JobState", "Reason", "JobName"))
        status = Status("TIMEOUT" if reason == "TimeLimit" else state, reason)
        if not (path := _field(text, "StdErr", ".*")):
            return status, "See its output."
        path = re.sub("%[jJ]", job, path).replace("%x", name)
        with suppress(OSError), Path(path).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 2000))
            lines = [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
            shown = "".join(f"\n  {''.join(filter(str.isprintable, line))}" for line in lines[-_LOG_LINES_SHOWN:])
            return status, f"Its log {path} ends:{shown}" if lines else f"Its log {path} is empty."
        return status, f"Its log {path} is not there; the nodes must be able to write to that folder."


def _field(text: str, key: str, value: str) -> str:
    match = re.search(rf"\b{key}=({value})", text)
    return match[1] if match else ""
