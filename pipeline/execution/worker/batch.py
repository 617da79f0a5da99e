"""Solve a batch of runs one after another, with retries and checkpoints, and store each."""

import os
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from typing import Any, NoReturn

from ....solvers import Unsuitable, solve
from ....solvers.run.post_mortem import Remains
from ....storage.errors import StoreError
from ....storage.formats.checkpoint import Saved, load_checkpoint, remove_checkpoint, save_checkpoint
from ...process import resume_garbage_collection
from ..protocol import PREPARED, BatchResult, Context, Job, Outcome
from ..records import hang_key, store, store_failure, stored_outcome
from ..signals import SHUTDOWN_SECONDS, stopping
from ..workarounds import reset_worker_process
from . import shipped_modules
from .building import solve_arguments, warm_up
from .instances import Instances
from .metrics import built_metrics, reference_parts
from .watchdog import Hung, Watchdog

_LONGEST_BATCH_SECONDS = 1.0
_MIN_UNSAVED_SECONDS = 2.0
_KEPT_INSTANCE_BYTES = 256 << 20

# Two runs in one process would distort each other's timings, and a crash of one would end both.
_one_at_a_time = threading.Lock()
_instances = Instances()
_shutting_down = threading.Event()


class _Stopped(BaseException):
    """The sweep is ending."""


def stop(requested: float) -> None:
    """Make this process abandon a sweep's batch at the next test of the error, and free the cached instance."""
    stopping.add(requested)
    if _one_at_a_time.acquire(blocking=False):
        _instances.clear()
        _one_at_a_time.release()


def shut_down() -> None:
    """Exit this worker process as soon as its run has saved a checkpoint, from which another worker resumes."""
    _shutting_down.set()
    _one_at_a_time.acquire(timeout=SHUTDOWN_SECONDS)
    _exit()


def _exit() -> NoReturn:
    with suppress(Exception):
        sys.stdout.flush()
    os._exit(0)


def run_batch(context: Context, jobs: list[Job]) -> BatchResult:
    in_driver = context.driver == (socket.gethostname(), os.getpid())
    result = BatchResult()
    with _one_at_a_time, Watchdog(in_driver) as watchdog:
        if not in_driver:
            reset_worker_process()
            shipped_modules.install(context.user_code)
        try:
            for job in jobs:
                if context.requested in stopping or result.seconds > _LONGEST_BATCH_SECONDS:
                    break
                warm_up(job.spec)
                resume_garbage_collection()
                start = time.perf_counter()
                outcome = stored_outcome(context, job) or _Run(context, job, watchdog).execute()
                result.seconds += time.perf_counter() - start
                result.outcomes.append(outcome)
                # The driver takes the first job of a lost batch that has no store for the one that killed the worker.
                if job.prepares or (outcome.status == "failed" and context.fail_fast):
                    break
        except _Stopped:
            pass
        except StoreError as error:
            result.store_error = str(error)
        finally:
            if _shutting_down.is_set():
                _exit()
            if context.requested in stopping or any(job.spec.memory_bytes > _KEPT_INSTANCE_BYTES for job in jobs):
                _instances.clear()
    return result


class _Run:
    """The attempts at one job. It is also the solver's `checkpoint`, whose `due` calls show that the run is alive."""

    def __init__(self, context: Context, job: Job, watchdog: Watchdog) -> None:
        self._context, self._job, self._watchdog = context, job, watchdog
        self._location, self._run = context.location, job.spec.run
        self._has_checkpoint = job.resumes
        self._has_iterated = False
        self._saved_at = time.monotonic()
        self._n: int | None = None
        self._notice = ""

    def execute(self) -> Outcome:
        failures = self._job.failed_attempts
        while True:
            try:
                outcome = self._attempt()
            except (StoreError, _Stopped, KeyboardInterrupt):
                raise
            except BaseException as error:
                message, details, remains = _describe(error), traceback.format_exc(), _remains(error)
            else:
                if outcome.status == PREPARED:
                    return outcome
                self._drop_checkpoint()
                return outcome._replace(notice="; ".join(filter(None, [outcome.notice, self._notice])))
            _instances.clear()
            if not self._has_iterated:
                # The run failed before its first iteration, so the checkpoint itself may be the cause.
                self._drop_checkpoint()
            failures += 1
            if failures > self._context.fault_tolerance.retries:
                return store_failure(self._context, self._job, message, details, n=self._n, **remains)

    def _attempt(self) -> Outcome:
        spec, config, limits = self._job.spec, self._job.spec.config, self._context.fault_tolerance
        self._has_iterated = False
        try:
            with self._watchdog.timeout(limits.hang_seconds(None), self._report_hang):
                # Computing the reference may change a user's problem, which the second `get` restores.
                reference = reference_parts(self._location, spec, lambda: _instances.get(spec), self._beat)
                if self._job.prepares:
                    return Outcome(PREPARED)
                problem = _instances.get(spec)
                self._n = None if getattr(problem, "n", None) is None else int(problem.n)
            metrics, lacking = built_metrics(spec, problem, reference)
            self._saved_at = time.monotonic()
            with self._watchdog.timeout(limits.hang_seconds(config["stop"]["max_seconds"]), self._report_hang):
                result = solve(problem, **solve_arguments(config), metrics=metrics, checkpoint=self)
        except Unsuitable as reason:
            return store(self._context, self._job, "skipped", str(reason), n=self._n)
        kept = ("iterations", "seconds", "wall_seconds", "matvecs", "x", "y", "trace", "reached", "snapshots", "extras")
        return store(
            self._context,
            self._job,
            str(result.status),
            "; ".join(filter(None, [result.message, lacking, self._notice])),
            n=self._n,
            path=result.kernel or "numpy",
            reductions=",".join(result.reductions) or "none",
            reached_by=result.reached_by,
            final_objective=float(result.objective),
            final_error=float(result.error),
            **{name: getattr(result, name) for name in kept},
        )._replace(notice=lacking)

    def _beat(self) -> None:
        self._watchdog.heartbeat()
        if self._must_stop():
            raise _Stopped

    def load(self) -> Saved | None:
        if not self._has_checkpoint:
            return None
        with self._watchdog.paused():
            return load_checkpoint(self._location, self._run)

    def refused(self, notice: str) -> None:
        """Record that the checkpoint could not restore the run, and save no further one in this attempt.

        An attempt that saves a checkpoint is not counted, so the run could otherwise start afresh for ever.
        """
        self._notice = notice
        self._drop_checkpoint()

    def due(self) -> bool:
        self._watchdog.heartbeat()
        self._has_iterated = True
        interval = None if self._notice else self._context.fault_tolerance.checkpoint_seconds
        unsaved = time.monotonic() - self._saved_at
        if self._must_stop():
            # At shutdown even a short run is saved, because losing it without a checkpoint would count as an attempt.
            if interval is None or (unsaved < _MIN_UNSAVED_SECONDS and not _shutting_down.is_set()):
                raise _Stopped
            return True
        return interval is not None and unsaved >= interval

    def save(self, saved: Saved) -> None:
        # If the state cannot be stored, as may happen with a user's own `save`, the run goes on without a checkpoint.
        with self._watchdog.paused(), suppress(TypeError, ValueError):
            save_checkpoint(self._location, self._run, saved)
            self._has_checkpoint = True
        self._saved_at = time.monotonic()
        if self._must_stop():
            raise _Stopped

    def _must_stop(self) -> bool:
        return self._context.requested in stopping or _shutting_down.is_set()

    def _drop_checkpoint(self) -> None:
        if self._has_checkpoint:
            remove_checkpoint(self._location, self._run)
            self._has_checkpoint = False

    def _report_hang(self, report: str) -> None:
        self._location.write(hang_key(self._run), report.encode(errors="backslashreplace"))


def _remains(error: BaseException) -> dict[str, Any]:
    """Return what a run had recorded when it raised, as fields of its store."""
    remains = vars(error).get("remains")
    if not isinstance(remains, Remains):
        return {}
    extras = {"first_nan": remains.first_nan.iteration} if remains.first_nan else {}
    return {"iterations": remains.iterations, "trace": remains.trace, "snapshots": remains.snapshots, "extras": extras}


def _describe(error: BaseException) -> str:
    if isinstance(error, Hung):
        return str(error)
    summary = traceback.TracebackException.from_exception(error, limit=0)
    summary.__notes__ = None  # type: ignore[attr-defined]
    text = list(summary.format_exception_only())[-1].strip()
    if found := getattr(vars(error).get("remains"), "first_nan", None):
        text = f"{text}; {found}"
    if isinstance(error, MemoryError):
        return f"The run ran out of memory ({text}). Use fewer workers or a smaller size."
    return text
