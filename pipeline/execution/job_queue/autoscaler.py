"""Keep as many jobs in the queue as the waiting runs can use.

Dask's own adaptive scaling cannot do this: it watches the scheduler's queue, and our runs wait in the driver.
"""

import itertools
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from ..protocol import ClusterError, WorkerState
from ..signals import hold_terminal_signals
from .batch_system import BatchSystem, Refused, Status
from .cleanup import OUTAGE_SECONDS, is_transient

# A nanny restarts its worker well within this time; unless the queue says otherwise, the job has then ended.
_GONE_AFTER_SECONDS = 12.0
_STUCK_AFTER_SECONDS = 120.0
_RESUBMIT_AFTER_SECONDS = 30.0
_SUBMIT_FOR_SECONDS = 2.0
_EXPLAIN_AFTER_SECONDS = 5.0
_MAX_FAILED_STARTS = 3
_CAUSES_OF_DEATH = {
    "TIMEOUT": "reached its walltime before the run could save a checkpoint. Raise cluster.walltime.",
    "OUT_OF_MEMORY": "ran out of memory. Raise cluster.memory.",
}


@dataclass
class _BatchJob:
    id: str
    generation: int
    """The number of failed starts in a row before this job. A start fails if the job ends without a usable worker."""
    last_seen: float | None = None
    was_usable: bool = False
    status: Status = field(default_factory=lambda: Status("PENDING"))
    status_since: float = field(default_factory=time.monotonic)


@dataclass
class _Replies:
    """What the batch system answered in one exchange of cancelling, submitting and listing jobs."""

    submitted: dict[str, str] = field(default_factory=dict)
    refusal: str = ""
    uncancelled: list[str] = field(default_factory=list)
    statuses: dict[str, Status] | None = None


class Autoscaler:
    """Decides in the driver's thread which jobs to submit or cancel, and runs the slow commands in another thread."""

    def __init__(
        self, system: BatchSystem, processes: int, max_workers: int | None, capacity: float, say: Callable[[str], None]
    ) -> None:
        """`processes` is the number of workers in a job, and `capacity` how many can be connected at once."""
        self._system, self._processes, self._say = system, processes, say
        self._max_workers, self._capacity = max_workers or math.inf, capacity
        self._jobs: dict[str, _BatchJob] = {}
        self._ids: dict[str, str] = {}
        """The id of every job that was ever submitted, by its name."""
        self._to_cancel: list[str] = []
        self._names = (f"saddlebench-{number}" for number in itertools.count())
        self._failed_starts = 0
        self._jobs_are_listed = False
        self._said: set[str] = set()
        self._refused_since: float | None = None
        self._submit_at = self._asked_at = -math.inf
        self._changed_at = time.monotonic()
        self._closing = threading.Event()
        self._thread = ThreadPoolExecutor(1, "saddlebench-queue", hold_terminal_signals)
        self._exchange: Future[_Replies] | None = None

    def update(self, wanted: int, workers: Mapping[str, WorkerState]) -> set[str]:
        """Scale towards `wanted` workers, given the connected ones by name. Return those whose jobs are ending."""
        self._note_workers(workers)
        if self._exchange is None or self._exchange.done():
            if self._exchange:
                self._apply(self._exchange.result())
            self._exchange = self._start_exchange(wanted, workers)
        return {worker for worker in workers if (job := self._job_of(worker)) in self._ids and job not in self._jobs}

    def post_mortem(self, worker: str) -> str | None:
        if (job := self._ids.get(self._job_of(worker))) is None:
            return None
        status, log = self._system.post_mortem(job)
        if status.state in _CAUSES_OF_DEATH:
            return f"The worker's job {job} {_CAUSES_OF_DEATH[status.state]}"
        if status.has_ended:
            return f"The worker's job {job} ended during this run ({status.state}). {log}"
        return (
            f"The worker in job {job} died. It may have run out of memory, or crashed or hung in "
            f"compiled code. Raise cluster.memory, or debug with cluster=serial. {log}"
        )

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown()

    def _job_of(self, worker: str) -> str:
        return str(worker).rpartition("-")[0] if self._processes > 1 else worker

    def _say_once(self, topic: str, text: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._say(text)

    def _note_workers(self, workers: Mapping[str, WorkerState]) -> None:
        now = time.monotonic()
        for worker, state in workers.items():
            if job := self._jobs.get(name := self._job_of(worker)):
                job.last_seen = now
                if state == "refused":
                    self._to_cancel.append(job.id)
                    self._remove_job(name, "its worker was left out")
                elif state != "checking" and not job.was_usable:
                    job.was_usable, self._failed_starts = True, 0
        if any(now > (job.last_seen or now) for job in self._jobs.values()):
            self._changed_at = now
        if self._capacity <= len(workers) and self._capacity < self._max_workers:
            self._max_workers = self._capacity
            self._say(f"The limit on open files (ulimit -n) leaves room for only {self._capacity} workers at a time.")

    def _apply(self, replies: _Replies) -> None:
        self._ids |= replies.submitted
        self._jobs |= {name: _BatchJob(job, self._failed_starts) for name, job in replies.submitted.items()}
        self._to_cancel += replies.uncancelled
        if replies.submitted:
            self._changed_at, self._refused_since = time.monotonic(), None
        if replies.refusal:
            self._handle_refusal(replies.refusal)
        if replies.statuses is not None:
            self._note_statuses(replies.statuses)
            self._explain_waiting()

    def _handle_refusal(self, refusal: str) -> None:
        now = time.monotonic()
        self._submit_at = now + (3 if is_transient(refusal) else _RESUBMIT_AFTER_SECONDS)
        # If the site limits the jobs per user, the sweep goes on with the jobs that it has.
        self._refused_since = None if self._jobs else self._refused_since or now
        if not (self._ids or is_transient(refusal)) or now - (self._refused_since or now) > OUTAGE_SECONDS:
            raise ClusterError(f"The batch system refused a job: {refusal}")
        self._say_once(refusal, f"The batch system takes no job just now, and will be asked again: {refusal}")

    def _note_statuses(self, statuses: Mapping[str, Status]) -> None:
        # Jobs that were sent to another cluster are in none of our listings.
        self._jobs_are_listed |= any(job.id in statuses for job in self._jobs.values())
        for name, job in list(self._jobs.items()) if self._jobs_are_listed else ():
            status = statuses.get(job.id, Status("COMPLETED"))
            if status.has_ended:
                if job.id in statuses:
                    self._system.forget(job.id)
                self._remove_job(name, status.state)
                continue
            if (status.state, status.reason) != (job.status.state, job.status.reason):
                job.status_since = time.monotonic()
            job.status = status

    def _remove_job(self, name: str, how: str) -> None:
        job = self._jobs.pop(name)
        self._changed_at = time.monotonic()
        if job.was_usable:
            if how not in self._said:
                status, log = self._system.post_mortem(job.id)
                text = f"Job {job.id} has ended ({status.state or how}), and another takes its place."
                self._say_once(how, text if status.state == "TIMEOUT" else f"{text} {log}")
        elif job.generation >= self._failed_starts or self._failed_starts >= _MAX_FAILED_STARTS:
            self._failed_starts = max(self._failed_starts, job.generation + 1)
            status, log = self._system.post_mortem(job.id)
            has_run = job.status.state != "PENDING" or status.state != "CANCELLED"
            text = f"Job {job.id} ended ({how}) before it had a usable worker.{f' {log}' * has_run}"
            if self._failed_starts < _MAX_FAILED_STARTS:
                self._say_once("failed start", text)
            elif any(other.was_usable for other in self._jobs.values()):
                self._submit_at = time.monotonic() + _RESUBMIT_AFTER_SECONDS
            else:
                raise ClusterError(f"{_MAX_FAILED_STARTS} jobs in a row came to nothing. {text}")

    def _explain_waiting(self) -> None:
        now, jobs = time.monotonic(), self._jobs.values()
        blocked = [
            job for job in jobs if job.status.remedy and now - job.status_since > job.status.confirmation_seconds
        ]
        if blocked and all(job.status.remedy for job in jobs):
            job = blocked[0]
            raise ClusterError(f"Job {job.id} can never start. Slurm says: {job.status.reason}. {job.status.remedy}")
        waiting = [
            job.status
            for job in jobs
            if job.status.state == "PENDING" and now - job.status_since > _EXPLAIN_AFTER_SECONDS
        ]
        for reason, count in Counter(status.reason for status in waiting if status.reason not in ("", "None")).items():
            starts = [status.start for status in waiting if status.reason == reason and status.start[:1].isdigit()]
            expected = f" Slurm expects a start at {min(starts)}." if starts else ""
            self._say_once(
                reason, f"{count} job{'s wait' if count > 1 else ' waits'} in the queue: {reason}.{expected}"
            )

    def _start_exchange(self, wanted: int, workers: Mapping[str, WorkerState]) -> Future[_Replies] | None:
        now, jobs = time.monotonic(), self._jobs
        absence = _STUCK_AFTER_SECONDS if self._jobs_are_listed else _GONE_AFTER_SECONDS
        for name in [name for name, job in jobs.items() if now - (job.last_seen or now) > absence]:
            self._to_cancel.append(jobs[name].id)
            self._remove_job(name, "its worker is gone")

        target = math.ceil(min(wanted, self._max_workers) / self._processes)
        working = {self._job_of(worker) for worker, state in workers.items() if state == "busy"}
        # Cancel queued jobs first, and never a job in the middle of a run.
        idle = sorted(jobs.keys() - working, key=lambda name: (jobs[name].was_usable, jobs[name].last_seen or 0))
        self._to_cancel += [jobs.pop(name).id for name in idle[: max(0, len(jobs) - target)]]

        missing = max(0, target - len(jobs)) if now > self._submit_at else 0
        # The controller is shared by all users, so ask less often the longer nothing has changed.
        asks = bool(jobs) and now - self._asked_at > min(max(1, (now - self._changed_at) / 5), 30)
        if not (self._to_cancel or missing or asks):
            return None
        self._asked_at = now if asks else self._asked_at
        cancelled, self._to_cancel = self._to_cancel, []
        return self._thread.submit(self._run_exchange, cancelled, missing, asks)

    def _run_exchange(self, cancelled: list[str], missing: int, asks: bool) -> _Replies:
        replies = _Replies(uncancelled=self._system.cancel(cancelled))
        deadline = time.monotonic() + _SUBMIT_FOR_SECONDS
        try:
            while len(replies.submitted) < missing and time.monotonic() < deadline and not self._closing.is_set():
                name = next(self._names)
                replies.submitted[name] = self._system.submit(name)
        except Refused as refusal:
            replies.refusal = str(refusal)
        if asks and not self._closing.is_set():
            replies.statuses = self._system.statuses()
        return replies
