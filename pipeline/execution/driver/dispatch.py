"""Hand batches to idle workers until every job is stored, and retry the jobs of a worker that dies."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from ....storage.errors import StoreError
from ....storage.formats.checkpoint import checkpoint_stamps
from ..protocol import PREPARED, BatchResult, Context, Job, Lost, Outcome
from ..records import hang_key, store_failure, stored_outcome
from ..signals import Signals
from .backlog import Backlog
from .pool import Pool
from .progress import Progress

_STOP_GRACE_SECONDS = 5.0


class Dispatcher:
    """Gives each worker one batch at a time, because Dask counts a worker's death against all the tasks it holds."""

    def __init__(self, context: Context, jobs: Sequence[Job], pool: Pool, progress: Progress, signals: Signals) -> None:
        self._context, self._pool, self._progress, self._signals = context, pool, progress, signals
        self._waiting: dict[str | None, list[Job]] = {}
        """The jobs that wait while another one prepares their reference solution."""
        ready = []
        for job in jobs:
            if job.spec.reference in self._waiting:
                self._waiting[job.spec.reference].append(job)
            else:
                ready.append(job)
                if job.prepares:
                    self._waiting[job.spec.reference] = []
        self._backlog = Backlog(ready)
        self._in_flight: dict[str, list[Job]] = {}
        self._store_error = ""

    def run(self, on_tick: Callable[[], None]) -> None:
        while (self._backlog or self._in_flight) and not self._must_stop():
            self._pool.want(len(self._backlog) + len(self._in_flight))
            self._hand_out()
            self._collect()
            on_tick()
        if self._signals.received and self._in_flight:
            self._progress.say("Stopping. Long runs save a checkpoint first; a second Ctrl-C does not wait for that.")
        self._pool.stop()
        deadline = time.monotonic() + _STOP_GRACE_SECONDS
        while self._in_flight and time.monotonic() < deadline:
            self._collect()
        if self._store_error:
            raise StoreError(self._store_error)

    def _must_stop(self) -> bool:
        return bool(self._signals.received or self._store_error or (self._context.fail_fast and self._progress.failed))

    def _hand_out(self) -> None:
        workers = self._pool.workers()
        largest = max(workers.values(), default=0)
        for worker, limit in workers.items():
            if worker in self._in_flight or not self._backlog:
                continue
            # Estimates can be too high, so the largest worker also takes runs that seem to fit nowhere.
            free = float("inf") if limit == largest else limit
            if self._in_flight:
                taken = sum(max(job.spec.memory_bytes for job in batch) for batch in self._in_flight.values())
                free = min(free, self._pool.shared_bytes - taken)
            if batch := self._backlog.take(free, len(workers)):
                self._in_flight[worker] = batch
                self._pool.submit(worker, batch)

    def _collect(self) -> None:
        for worker, result in self._pool.finished():
            batch = self._in_flight.pop(worker)
            if isinstance(result, BatchResult):
                self._store_error = self._store_error or result.store_error
                self._backlog.learn(len(result.outcomes), result.seconds)
                for job, outcome in zip(batch, result.outcomes, strict=False):
                    self._settle(job, outcome)
                self._backlog.give_back(batch[len(result.outcomes) :])
            else:
                self._recover(worker, batch, result)

    def _settle(self, job: Job, outcome: Outcome) -> None:
        if job.prepares:
            job.prepares = False
            self._backlog.give_back([job] * (outcome.status == PREPARED) + self._waiting.pop(job.spec.reference))
        if outcome.status != PREPARED:
            self._progress.advance(job, outcome)

    def _recover(self, worker: str, batch: list[Job], lost: Lost) -> None:
        """Requeue a lost batch. A worker stores its jobs in order, so it died during the first one that is missing."""
        for position, job in enumerate(batch):
            outcome = stored_outcome(self._context, job)
            if outcome is None:
                outcome = None if self._must_stop() else self._count_lost_attempt(worker, job, lost)
                if outcome:
                    self._settle(job, outcome)
                self._backlog.give_back(batch[position + bool(outcome) :])
                return
            self._settle(job, outcome)

    def _count_lost_attempt(self, worker: str, job: Job, lost: Lost) -> Outcome | None:
        """Count a lost attempt. If it was the job's last, store the failure and return that outcome."""
        location, run = self._context.location, job.spec.run
        message, details = "", lost.details
        with suppress(FileNotFoundError):
            message, _, details = location.read(hang_key(run)).decode(errors="replace").partition("\n")
            location.remove(hang_key(run))
        stamp = checkpoint_stamps(location).get(run)
        # An attempt that saved a new checkpoint is not counted, so a long run can span any number of batch jobs.
        job.failed_attempts += stamp is None or stamp == job.checkpoint_stamp
        job.checkpoint_stamp, job.resumes = stamp, stamp is not None
        if job.failed_attempts <= self._context.fault_tolerance.retries:
            return None
        return store_failure(self._context, job, message or self._pool.post_mortem(worker) or lost.message, details)
