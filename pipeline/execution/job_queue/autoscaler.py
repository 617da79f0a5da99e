"""Keep as many jobs in the queue as the waiting runs can use.

Dask's own adaptive scaling goes by the scheduler's queue, and our runs wait in the driver.
"""

import itertools
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from ..protocol import ClusterError, Standing
from ..signals import hold_terminal_signals
from .batch_system import BatchSystem, Refused, Status
from .cleanup import OUTAGE_SECONDS, may_pass

# A nanny restarts its worker well within this time; unless the queue says otherwise, the job has then ended.
_GONE_AFTER_SECONDS = 12.0
_STUCK_AFTER_SECONDS = 120.0
_RESUBMIT_AFTER_SECONDS = 30.0
_SUBMIT_FOR_SECONDS = 2.0
_EXPLAIN_AFTER_SECONDS = 5.0
_FALSE_STARTS = 3
_ENDINGS = {
    "TIMEOUT": "reached its walltime before the run could save a checkpoint. Raise cluster.walltime.",
    "OUT_OF_MEMORY": "ran out of memory. Raise cluster.memory.",
}


@dataclass
class _Job:
    id: str
    generation: int
    """How many false starts in a row came before it."""
    last_seen: float | None = None
    has_served: bool = False
    status: Status = field(default_factory=lambda: Status("PENDING"))
    status_since: float = field(default_factory=time.monotonic)


@dataclass
class _News:
    submitted: dict[str, str] = field(default_factory=dict)
    refusal: str = ""
    uncancelled: list[str] = field(default_factory=list)
    statuses: dict[str, Status] | None = None


class Fleet:
    """Decides in the driver's thread, and leaves the batch system's slow commands to errands in another."""

    def __init__(
        self, system: BatchSystem, processes: int, most_workers: int | None, room: float, say: Callable[[str], None]
    ) -> None:
        """`room` is how many workers can be connected at once."""
        self._system, self._processes, self._say = system, processes, say
        self._most_workers, self._room = most_workers or math.inf, room
        self._jobs: dict[str, _Job] = {}
        self._ids: dict[str, str] = {}
        """Of every job that was ever submitted, by its name."""
        self._to_cancel: list[str] = []
        self._names = (f"saddlebench-{number}" for number in itertools.count())
        self._false_starts = 0
        self._queue_knows_us = False
        self._said: set[str] = set()
        self._refused_since: float | None = None
        self._submit_at = self._asked_at = -math.inf
        self._stirred_at = time.monotonic()
        self._closing = threading.Event()
        self._thread = ThreadPoolExecutor(1, "saddlebench-queue", hold_terminal_signals)
        self._errand: Future[_News] | None = None

    def update(self, wanted: int, workers: Mapping[str, Standing]) -> set[str]:
        """Take note of the connected workers, by name. Returns those whose jobs are ending."""
        self._see(workers)
        if self._errand is None or self._errand.done():
            if self._errand:
                self._take_in(self._errand.result())
            self._errand = self._plan_errand(wanted, workers)
        return {worker for worker in workers if (job := self._job_of(worker)) in self._ids and job not in self._jobs}

    def post_mortem(self, worker: str) -> str | None:
        if (job := self._ids.get(self._job_of(worker))) is None:
            return None
        status, log = self._system.post_mortem(job)
        if status.state in _ENDINGS:
            return f"The worker's job {job} {_ENDINGS[status.state]}"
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

    def _see(self, workers: Mapping[str, Standing]) -> None:
        now = time.monotonic()
        for worker, standing in workers.items():
            if job := self._jobs.get(name := self._job_of(worker)):
                job.last_seen = now
                if standing == "refused":
                    self._to_cancel.append(job.id)
                    self._bury(name, "its worker was left out")
                elif standing != "checking" and not job.has_served:
                    job.has_served, self._false_starts = True, 0
        if any(now > (job.last_seen or now) for job in self._jobs.values()):
            self._stirred_at = now
        if self._room <= len(workers) and self._room < self._most_workers:
            self._most_workers = self._room
            self._say(f"The limit on open files (ulimit -n) leaves room for only {self._room} workers at a time.")

    def _take_in(self, news: _News) -> None:
        self._ids |= news.submitted
        self._jobs |= {name: _Job(job, self._false_starts) for name, job in news.submitted.items()}
        self._to_cancel += news.uncancelled
        if news.submitted:
            self._stirred_at, self._refused_since = time.monotonic(), None
        if news.refusal:
            self._bear(news.refusal)
        if news.statuses is not None:
            self._hear(news.statuses)
            self._explain_waiting()

    def _bear(self, refusal: str) -> None:
        now = time.monotonic()
        self._submit_at = now + (3 if may_pass(refusal) else _RESUBMIT_AFTER_SECONDS)
        # Under a limit on jobs a user, the sweep goes on with those it has.
        self._refused_since = None if self._jobs else self._refused_since or now
        if not (self._ids or may_pass(refusal)) or now - (self._refused_since or now) > OUTAGE_SECONDS:
            raise ClusterError(f"The batch system refused a job: {refusal}")
        self._say_once(refusal, f"The batch system takes no job just now, and will be asked again: {refusal}")

    def _hear(self, statuses: Mapping[str, Status]) -> None:
        # Jobs that were sent to another cluster are in none of our listings.
        self._queue_knows_us |= any(job.id in statuses for job in self._jobs.values())
        for name, job in list(self._jobs.items()) if self._queue_knows_us else ():
            status = statuses.get(job.id, Status("COMPLETED"))
            if status.has_ended:
                if job.id in statuses:
                    self._system.forget(job.id)
                self._bury(name, status.state)
                continue
            if (status.state, status.reason) != (job.status.state, job.status.reason):
                job.status_since = time.monotonic()
            job.status = status

    def _bury(self, name: str, how: str) -> None:
        job = self._jobs.pop(name)
        self._stirred_at = time.monotonic()
        if job.has_served:
            if how not in self._said:
                status, log = self._system.post_mortem(job.id)
                text = f"Job {job.id} has ended ({status.state or how}), and another takes its place."
                self._say_once(how, text if status.state == "TIMEOUT" else f"{text} {log}")
        elif job.generation >= self._false_starts or self._false_starts >= _FALSE_STARTS:
            self._false_starts = max(self._false_starts, job.generation + 1)
            status, log = self._system.post_mortem(job.id)
            has_run = job.status.state != "PENDING" or status.state != "CANCELLED"
            text = f"Job {job.id} ended ({how}) before it had a usable worker.{f' {log}' * has_run}"
            if self._false_starts < _FALSE_STARTS:
                self._say_once("false start", text)
            elif any(other.has_served for other in self._jobs.values()):
                self._submit_at = time.monotonic() + _RESUBMIT_AFTER_SECONDS
            else:
                raise ClusterError(f"{_FALSE_STARTS} jobs in a row came to nothing. {text}")

    def _explain_waiting(self) -> None:
        now, jobs = time.monotonic(), self._jobs.values()
        hopeless = [job for job in jobs if job.status.remedy and now - job.status_since > job.status.seconds_to_believe]
        if hopeless and all(job.status.remedy for job in jobs):
            job = hopeless[0]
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

    def _plan_errand(self, wanted: int, workers: Mapping[str, Standing]) -> Future[_News] | None:
        now, jobs = time.monotonic(), self._jobs
        absence = _STUCK_AFTER_SECONDS if self._queue_knows_us else _GONE_AFTER_SECONDS
        for name in [name for name, job in jobs.items() if now - (job.last_seen or now) > absence]:
            self._to_cancel.append(jobs[name].id)
            self._bury(name, "its worker is gone")

        target = math.ceil(min(wanted, self._most_workers) / self._processes)
        working = {self._job_of(worker) for worker, standing in workers.items() if standing == "busy"}
        # Jobs still in the queue go first, and none goes in the middle of a run.
        idle = sorted(jobs.keys() - working, key=lambda name: (jobs[name].has_served, jobs[name].last_seen or 0))
        self._to_cancel += [jobs.pop(name).id for name in idle[: max(0, len(jobs) - target)]]

        missing = max(0, target - len(jobs)) if now > self._submit_at else 0
        # The controller serves everybody: the longer nothing has happened, the less often we ask.
        asks = bool(jobs) and now - self._asked_at > min(max(1, (now - self._stirred_at) / 5), 30)
        if not (self._to_cancel or missing or asks):
            return None
        self._asked_at = now if asks else self._asked_at
        cancelled, self._to_cancel = self._to_cancel, []
        return self._thread.submit(self._run_errand, cancelled, missing, asks)

    def _run_errand(self, cancelled: list[str], missing: int, asks: bool) -> _News:
        news = _News(uncancelled=self._system.cancel(cancelled))
        deadline = time.monotonic() + _SUBMIT_FOR_SECONDS
        try:
            while len(news.submitted) < missing and time.monotonic() < deadline and not self._closing.is_set():
                name = next(self._names)
                news.submitted[name] = self._system.submit(name)
        except Refused as refusal:
            news.refusal = str(refusal)
        if asks and not self._closing.is_set():
            news.statuses = self._system.statuses()
        return news
