"""Start the Dask scheduler that batch jobs connect to, with temporary TLS keys."""

import os
import shlex
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, Security

from ...spec import InputError
from ..os_limits import connectable_workers
from ..settings import Cluster
from ..signals import terminal_signals_held
from ..workarounds import import_dask_jobqueue
from .autoscaler import Autoscaler
from .batch_system import BatchSystem
from .cleanup import CleanupProcess
from .scripts import BATCH_SYSTEMS, cluster_arguments


@contextmanager
def job_queue(cluster: Cluster, threads: int, say: Callable[[str], None]) -> Iterator[tuple[Client, Autoscaler]]:
    """Yield a client and its autoscaler. We avoid dask-jobqueue's scaling, which starts a process to cancel a job."""
    cls = cluster_class(cluster.scheduler)
    command = shlex.split(cls.job_cls.submit_command)[0]
    if not shutil.which(command):
        raise InputError(f"cluster=slurm submits jobs with {command}, which is not on the PATH of this machine.")
    arguments = cluster_arguments(cluster, threads)
    with ExitStack() as stack:
        cleanup = stack.enter_context(closing(CleanupProcess(say)))
        if arguments.get("security") is True:
            arguments["security"] = _temporary_keys(arguments.get("shared_temp_directory"), cleanup)
        try:
            with terminal_signals_held():
                scheduler = stack.enter_context(cls(**arguments))
                client = stack.enter_context(Client(scheduler, set_as_default=False))
        except Exception as error:
            # dask-jobqueue goes on to quote all its arguments, and a job's prologue may export a credential.
            cause = str(error).partition(" Very likely")[0]
            raise InputError(f"Cannot set up cluster={cluster.name}: {cause}") from None
        address = scheduler.scheduler.contact_address or scheduler.scheduler_address
        spec = scheduler.new_spec
        system = BatchSystem(cluster.scheduler, lambda name: spec["cls"](address, name, **spec["options"]), cleanup)
        capacity = connectable_workers(cluster.workers)
        autoscaler = Autoscaler(system, arguments["processes"], cluster.workers, capacity, say)
        yield client, stack.enter_context(closing(autoscaler))


def cluster_class(scheduler: str) -> Any:
    try:
        return getattr(import_dask_jobqueue(), BATCH_SYSTEMS[scheduler][0])
    except ImportError:
        raise InputError("cluster=slurm needs dask-jobqueue: pip install dask-jobqueue cryptography") from None


def _temporary_keys(given: str | None, cleanup: CleanupProcess) -> Security:
    try:
        keys = Security.temporary().get_tls_config_for_role("worker")
    except ImportError:
        raise InputError("cluster.security needs cryptography: pip install cryptography") from None
    folder = _shared_folder(given) / f".saddlebench-keys-{uuid.uuid4().hex[:12]}"
    cleanup.remove_at_exit(folder)
    try:
        folder.mkdir(0o700)
        for name in ("cert", "key"):
            (folder / name).touch(0o600)
            (folder / name).write_text(keys[name])
    except OSError as error:
        raise InputError(f"Cannot write the workers' TLS keys to {folder.parent}: {error.strerror}.") from None
    roles = ("client", "scheduler", "worker")
    files: dict[str, Any] = {f"tls_{role}_{name}": str(folder / name) for role in roles for name in ("cert", "key")}
    return Security(require_encryption=True, tls_ca_file=str(folder / "cert"), **files)


def _shared_folder(given: str | None) -> Path:
    for folder in [Path(os.path.expandvars(given)).expanduser().absolute()] if given else [Path.cwd(), Path.home()]:
        # dask-jobqueue puts the path into the job's script without quotes.
        if shlex.quote(str(folder)) == str(folder) and os.access(folder, os.W_OK):
            return folder
    raise InputError(
        "The workers' TLS certificates need a writable folder that the nodes see, with no spaces or other special "
        "characters in its path. Name one with +cluster.options.shared_temp_directory=FOLDER."
    )
