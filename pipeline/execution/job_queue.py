"""Workers in the jobs of Slurm or another batch system, as many as the waiting runs can use."""

import itertools
import math
import os
import shlex
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, Status

from ..spec import InputError
from .messages import ClusterError
from .settings import JOB_SCHEDULERS, Cluster

# A nanny restarts its worker well within this time; a job that stays away longer has ended.
_GONE_AFTER_SECONDS = 12.0
_RESUBMIT_AFTER_SECONDS = 30.0


@contextmanager
def job_queue(cluster: Cluster, threads: int) -> Iterator[tuple[Client, "Scaler"]]:
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("cluster=slurm needs dask-jobqueue: pip install dask-jobqueue cryptography") from None
    cls = getattr(dask_jobqueue, JOB_SCHEDULERS[cluster.scheduler])
    command = shlex.split(cls.job_cls.submit_command)[0]
    if not shutil.which(command):
        raise InputError(f"cluster=slurm submits jobs with {command}, which is not on the PATH of this machine.")
    arguments = _arguments(cluster, threads)
    try:
        jobs = cls(job_cls=_closing(cls.job_cls), **arguments)
    except Exception as error:
        # dask-jobqueue goes on to quote all its arguments, and a job's prologue may export a credential.
        cause = str(error).partition(" Very likely")[0]
        raise InputError(f"Cannot set up cluster={cluster.name}: {cause}") from None
    try:
        with jobs, Client(jobs, set_as_default=False) as client:
            yield client, Scaler(jobs, arguments["processes"], cluster.workers or math.inf)
    finally:
        # dask-jobqueue leaves the workers' private key on the disk until the cluster is garbage-collected.
        for name in ("_job_ca_file", "_job_cert", "_job_key"):
            if file := getattr(jobs, name, None):
                file.close()


def _closing(job_cls: Any) -> type:
    """dask-jobqueue does not mark a cancelled job as closed, and Dask's clusters insist on that when they close."""

    class Job(job_cls):
        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return Job


def _arguments(cluster: Cluster, threads: int) -> dict[str, Any]:
    named = {name: getattr(cluster, name) for name in ("memory", "walltime", "queue", "account", "interface")}
    arguments: dict[str, Any] = {name: str(value) for name, value in named.items() if value is not None}
    if cluster.scheduler == "htcondor":
        arguments.pop("walltime", None)
    arguments |= {"processes": cluster.processes, "cores": cluster.processes * threads, "job_name": "saddlebench"}
    if cluster.security:
        folder = cluster.options.get("shared_temp_directory") or _certificate_folder()
        arguments |= {"security": True, "shared_temp_directory": folder}
    listening = {"dashboard": False, "dashboard_address": "127.0.0.1:0"} | (
        {"host": cluster.host} if cluster.host else {}
    )
    arguments |= cluster.options
    return arguments | {"scheduler_options": listening | dict(cluster.options.get("scheduler_options", {}))}


def _certificate_folder() -> str:
    for folder in map(str, (Path.cwd(), Path.home())):
        # dask-jobqueue puts the path into the job's script without quotes.
        if shlex.quote(folder) == folder and os.access(folder, os.W_OK):
            return folder
    raise InputError(
        "The workers' TLS certificates need a folder that the nodes see, with no spaces or other special characters in "
        "its path. Name one with +cluster.options.shared_temp_directory=FOLDER."
    )


class Scaler:
    """Dask's own adaptive scaling goes by the scheduler's queue, and our runs wait in the driver."""

    def __init__(self, jobs: Any, processes: int, most_workers: float) -> None:
        self._jobs, self._processes, self._most_workers = jobs, processes, most_workers
        self._last_seen: dict[str, float] = {}
        self._refused_at = -math.inf
        self._numbers = itertools.count()

    def __call__(self, wanted: int, busy: dict[str, bool]) -> None:
        """`busy` has the name of every connected worker."""
        now = time.monotonic()
        working = {self._job_of(name) for name, is_busy in busy.items() if is_busy}
        self._last_seen |= {self._job_of(name): now for name in busy}
        submitted = list(self._jobs.worker_spec)
        ended = [job for job in submitted if now - self._last_seen.get(job, now) > _GONE_AFTER_SECONDS]
        alive = [job for job in submitted if job not in ended]
        target = math.ceil(min(wanted, self._most_workers) / self._processes)
        # Jobs still in the queue go first, and none goes in the middle of a run.
        idle = sorted((job for job in alive if job not in working), key=lambda job: job in self._last_seen)
        if cancelled := ended + idle[: max(0, len(alive) - target)]:
            self._jobs.sync(self._jobs.scale_down, cancelled)
        if len(alive) < target and now - self._refused_at > _RESUBMIT_AFTER_SECONDS:
            self._submit(target)

    def _job_of(self, worker_name: str) -> str:
        return worker_name.rpartition("-")[0] if self._processes > 1 else worker_name

    def _submit(self, target: int) -> None:
        async def submit() -> None:
            while len(self._jobs.worker_spec) < target:
                # The cluster's own numbering would give a new job the name of an ended one.
                name = f"saddlebench-{next(self._numbers)}"
                self._jobs.worker_spec[name] = self._jobs.new_spec
                try:
                    await self._jobs
                except Exception:
                    await self._jobs.scale_down([name])
                    raise

        try:
            self._jobs.sync(submit)
        except Exception as error:
            self._refused_at = time.monotonic()
            # Under a limit on jobs a user, the sweep goes on with those it has.
            if not self._jobs.worker_spec:
                cause = str(error).split("stderr:", 1)[-1].strip()
                raise ClusterError(f"The batch system refused a job: {cause}") from None
