"""Start or connect to the Dask cluster that the config names, and afterwards stop all that was started."""

import asyncio
import logging
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

import dask
from dask.utils import format_bytes, parse_bytes
from distributed import Client, LocalCluster, Security

from ...memory import memory_limit, shared_bytes
from ...spec import InputError, RunSpec
from .. import worker_setup
from ..os_limits import check_temporary_folder, local_workers
from ..protocol import ClusterError, Context
from ..settings import Cluster
from ..signals import terminal_signals_held
from ..workarounds import environment_restored, main_module_hidden
from .dask_pool import DaskPool
from .preflight import Preflight

_TIMEOUT_SECONDS = 120
_USABLE_MEMORY = 0.8
_START_ATTEMPTS = 3
_LOCAL_CONFIG: dict[str, Any] = {
    # The dispatcher retries lost runs itself, since it knows which run of a batch was at fault.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.work-stealing": False,
    # A user's code may hold the GIL for a long time. Our watchdog decides when that is a hang.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.http.routes": [],
    **worker_setup.WORKER_CONFIG,
}


@contextmanager
def dask_pool(
    cluster: Cluster, client: Client | None, context: Context, specs: Sequence[RunSpec], say: Callable[[str], None]
) -> Iterator[DaskPool]:
    threads = max(spec.config["threads"] for spec in specs)
    options: dict[str, Any] = {"timeout": cluster.timeout}
    with ExitStack() as stack:
        if client is None:
            _quiet_dask(stack)
        if client is None and cluster.name == "local":
            client = stack.enter_context(_local_client(cluster, len(specs), threads))
            options = {"timeout": _TIMEOUT_SECONDS, "shared_bytes": _USABLE_MEMORY * shared_bytes()}
            if not context.location.is_local:
                options["preflight"] = Preflight(context, specs, say)
        else:
            options["preflight"] = Preflight(context, specs, say)
            if client is not None:
                if not isinstance(client, Client) or client.asynchronous or client.status != "running":
                    raise InputError("client must be an open distributed.Client that is not asynchronous.")
                options["timeout"] = cluster.timeout or (None if client.cluster else _TIMEOUT_SECONDS)
            elif cluster.name == "remote":
                client = stack.enter_context(_remote_client(cluster))
                options["max_workers"] = cluster.workers
                _check_memory(client, specs)
            else:
                from ..job_queue.cluster import job_queue

                check_temporary_folder()
                client, options["autoscaler"] = stack.enter_context(job_queue(cluster, threads, say))
        pool = stack.enter_context(closing(DaskPool(context, client, say, **options)))
        pool.want(len(specs))
        yield pool


@contextmanager
def _local_client(cluster: Cluster, runs: int, threads: int) -> Iterator[Client]:
    workers = local_workers(cluster.workers, runs, threads)
    check_temporary_folder()
    if os.name == "posix":
        with terminal_signals_held():
            # Starting the tracker unblocks Ctrl-C, so it must not start along with the workers.
            resource_tracker.ensure_running()
    with dask.config.set(_LOCAL_CONFIG), environment_restored(), main_module_hidden(), ExitStack() as stack:
        with terminal_signals_held():
            local = _start_local(workers, threads, parse_bytes(cluster.memory_limit or shared_bytes()))
            stack.callback(_close_local, local)
            client = stack.enter_context(Client(local, set_as_default=False))
        yield client


def _start_local(workers: int, threads: int, worker_bytes: int) -> LocalCluster:
    """Start a LocalCluster in several attempts. Dask restarts a worker that dies, but not during the start."""
    for _ in range(_START_ATTEMPTS):
        try:
            return LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=worker_bytes,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                env={"NUMBA_NUM_THREADS": threads},
                preload=[*dask.config.get("distributed.worker.preload"), worker_setup.__name__],
            )
        except Exception as error:
            cause = error.__cause__ or error
    raise ClusterError(f"Cannot start the local workers: {cause}. Try fewer cluster.workers, or cluster=serial.")


def _close_local(local: LocalCluster) -> None:
    """Close the cluster without waiting for running code, which may never return. All results are already stored."""

    async def end_workers() -> None:
        await asyncio.gather(*(nanny.close(timeout=0.5) for nanny in local.workers.values()), return_exceptions=True)

    local.sync(end_workers)
    local.close()


def _quiet_dask(stack: ExitStack) -> None:
    """Until `stack` closes, silence Dask's tracebacks for lost workers and schedulers. We report those in one line."""
    for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)


def _remote_client(cluster: Cluster) -> Client:
    files = {key: str(Path(file).expanduser()) for key, file in cluster.tls.items()}
    for key, file in files.items():
        if not os.access(file, os.R_OK):
            raise InputError(f"cluster.tls.{key} does not name a file that can be read.")
    names = {"ca_file": "tls_ca_file", "cert": "tls_client_cert", "key": "tls_client_key"}
    where = cluster.address or f"the address in {cluster.scheduler_file}"
    if cluster.scheduler_file and not Path(cluster.scheduler_file).is_file():
        raise InputError(f"cluster.scheduler_file: there is no file {cluster.scheduler_file}.")
    try:
        security = Security(require_encryption=True, **{names[key]: files[key] for key in files}) if files else None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")
            return Client(
                cluster.address,
                scheduler_file=cluster.scheduler_file,
                security=security,
                timeout=min(cluster.timeout or _TIMEOUT_SECONDS, _TIMEOUT_SECONDS),
                set_as_default=False,
            )
    except Exception as error:
        cause = error.__cause__ or error
        raise InputError(f"Cannot connect to a Dask scheduler at {where}: {cause}") from None


def _check_memory(client: Client, specs: Sequence[RunSpec]) -> None:
    needed, limit = max(spec.memory_bytes for spec in specs), memory_limit({}, client)
    if limit and needed > limit.size:
        raise InputError(
            f"The largest run needs about {format_bytes(needed)} of memory, and the largest worker has "
            f"{format_bytes(int(limit.size))}. Lower problem.n, or start workers with a higher --memory-limit."
        )
