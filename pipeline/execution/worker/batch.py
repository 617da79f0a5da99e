"""What a worker does: solve a batch of runs, one after another, and store each."""

import ctypes
import multiprocessing
import os
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from functools import cache
from typing import NoReturn

from ....solvers import Unsuitable, solve
from ....storage.errors import StoreError
from ....storage.formats.checkpoint import Saved, load_checkpoint, remove_checkpoint, save_checkpoint
from ...collector import collect_as_usual
from ..protocol import BatchResult, Context, Job, Outcome
from ..records import hang_key, store, store_failure, stored_outcome
from ..signals import LEAVE_GRACE_SECONDS, stopping
from . import shipped_modules as user_code
from .building import component, warm_up
from .instances import Instances
from .watchdog import Hung, Watchdog

_LONGEST_BATCH_SECONDS = 1.0
_WORTH_SAVING_SECONDS = 2.0
_KEPT_INSTANCE_BYTES = 256 << 20

# Two runs in one process would spoil each other's timings, and die of each other's faults.
_one_at_a_time = threading.Lock()
_instances = Instances()
_leaving = threading.Event()


class _Stopped(BaseException):
    """The sweep is ending."""


def stop(requested: float) -> None:
    """Make this process leave a sweep's batch at the next test of the error, and free what it kept for the sweep."""
    stopping.add(requested)
    if _one_at_a_time.acquire(blocking=False):
        _instances.clear()
        _one_at_a_time.release()


def leave() -> None:
    """End this worker process as soon as its run has a checkpoint, from which the driver has it resumed."""
    _leaving.set()
    _one_at_a_time.acquire(timeout=LEAVE_GRACE_SECONDS)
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
            _restore_allocator()
            _allow_children()
            user_code.install(context.user_code)
        try:
            for job in jobs:
                if context.requested in stopping or result.seconds > _LONGEST_BATCH_SECONDS:
                    break
                warm_up(job.spec)
                collect_as_usual()
                start = time.perf_counter()
                outcome = stored_outcome(context, job) or _Run(context, job, watchdog).carry_out()
                result.seconds += time.perf_counter() - start
                result.outcomes.append(outcome)
                if outcome.status == "failed" and context.fail_fast:
                    break
        except _Stopped:
            pass
        except StoreError as error:
            result.store_error = str(error)
        finally:
            if _leaving.is_set():
                _exit()
            if context.requested in stopping or any(job.spec.memory_bytes > _KEPT_INSTANCE_BYTES for job in jobs):
                _instances.clear()
    return result


class _Run:
    """One job's attempts. It is also the solver's checkpoint, since that is the call that a live run keeps making."""

    def __init__(self, context: Context, job: Job, watchdog: Watchdog) -> None:
        self._context, self._job, self._watchdog = context, job, watchdog
        self._location, self._run = context.location, job.spec.run
        self._has_checkpoint = job.resumes
        self._has_iterated = False
        self._saved_at = time.monotonic()
        self._n: int | None = None
        self._notice = ""

    def carry_out(self) -> Outcome:
        faults = self._job.faults
        while True:
            try:
                outcome = self._attempt()
            except (StoreError, _Stopped, KeyboardInterrupt):
                raise
            except BaseException as error:
                message, details = _describe(error), traceback.format_exc()
            else:
                self._drop_checkpoint()
                return outcome._replace(notice=self._notice)
            _instances.clear()
            if not self._has_iterated:
                # The checkpoint itself may be the cause.
                self._drop_checkpoint()
            faults += 1
            if faults > self._context.care.retries:
                return store_failure(self._context, self._job, message, details, self._n)

    def _attempt(self) -> Outcome:
        config, care = self._job.spec.config, self._context.care
        self._has_iterated = False
        try:
            with self._watchdog.watching(care.hang_seconds(None), self._report_hang):
                problem = _instances.get(self._job.spec)
                self._n = None if getattr(problem, "n", None) is None else int(problem.n)
            self._saved_at = time.monotonic()
            with self._watchdog.watching(care.hang_seconds(config["stop"]["max_seconds"]), self._report_hang):
                result = solve(
                    problem,
                    solver=component(config["solver"]),
                    policy=component(config["policy"]),
                    **config["stop"],
                    seed=config["seed"],
                    trace_every=config["trace"]["every"],
                    **{key: value for key, value in config["trace"].items() if key != "every"},
                    rescale=config.get("rescale"),
                    kernel=config["kernel"],
                    threads=config["threads"],
                    checkpoint=self,
                )
        except Unsuitable as reason:
            return store(self._context, self._job, "skipped", str(reason), n=self._n)
        kept = ("iterations", "seconds", "wall_seconds", "matvecs", "x", "y", "trace", "reached", "snapshots", "extras")
        return store(
            self._context,
            self._job,
            str(result.status),
            "; ".join(filter(None, [result.message, self._notice])),
            n=self._n,
            path=result.kernel or "numpy",
            final_objective=float(result.objective),
            final_error=float(result.error),
            **{name: getattr(result, name) for name in kept},
        )

    def load(self) -> Saved | None:
        if not self._has_checkpoint:
            return None
        with self._watchdog.excused():
            return load_checkpoint(self._location, self._run)

    def refused(self, notice: str) -> None:
        """Hear that the checkpoint could not restore the run.

        This attempt saves no other, since one that does is free, and the run would start afresh without end.
        """
        self._notice = notice
        self._drop_checkpoint()

    def due(self) -> bool:
        self._watchdog.beat()
        self._has_iterated = True
        interval = None if self._notice else self._context.care.checkpoint_seconds
        unsaved = time.monotonic() - self._saved_at
        if self._must_stop():
            # A job that ends without a checkpoint costs the run an attempt.
            if interval is None or (unsaved < _WORTH_SAVING_SECONDS and not _leaving.is_set()):
                raise _Stopped
            return True
        return interval is not None and unsaved >= interval

    def save(self, saved: Saved) -> None:
        # State that cannot be stored, such as what a user's own `save` returns, costs the checkpoint and not the run.
        with self._watchdog.excused(), suppress(TypeError, ValueError):
            save_checkpoint(self._location, self._run, saved)
            self._has_checkpoint = True
        self._saved_at = time.monotonic()
        if self._must_stop():
            raise _Stopped

    def _must_stop(self) -> bool:
        return self._context.requested in stopping or _leaving.is_set()

    def _drop_checkpoint(self) -> None:
        if self._has_checkpoint:
            remove_checkpoint(self._location, self._run)
            self._has_checkpoint = False

    def _report_hang(self, report: str) -> None:
        self._location.write(hang_key(self._run), report.encode(errors="backslashreplace"))


def _describe(error: BaseException) -> str:
    if isinstance(error, Hung):
        return str(error)
    text = traceback.format_exception_only(error)[-1].strip()
    if isinstance(error, MemoryError):
        return f"The run ran out of memory ({text}). Use fewer workers or a smaller size."
    return text


@cache
def _allow_children() -> None:
    """Let a user's code start processes as it can in a script. A worker is a daemon, and inherits Dask's `spawn`."""
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(None, force=True)


@cache
def _restore_allocator() -> None:
    """Undo Dask's MALLOC_TRIM_THRESHOLD_, under which glibc maps fresh pages for every large temporary array."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        with suppress(OSError, AttributeError, TypeError):
            mallopt = ctypes.CDLL(None).mallopt
            trim_threshold, mmap_threshold = -1, -3
            # The values at which glibc's own adjustment ends.
            mallopt(mmap_threshold, 32 << 20)
            mallopt(trim_threshold, 64 << 20)
