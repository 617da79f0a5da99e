"""Translate the `cluster` keys into dask-jobqueue's arguments for each batch system."""

import math
import re
import shlex
import sys
from typing import Any

import dask
from dask.utils import parse_bytes

from ...spec import InputError
from .. import worker_setup
from ..settings import Cluster

_WALLTIME = re.compile(r"(?:(\d+)-(\d+)(?::(\d+))?|(\d+):(\d+)(?=:))(?::(\d+))?")


class _Arguments:
    """The arguments of a dask-jobqueue cluster. `cluster.options` takes precedence over all that is set here."""

    def __init__(self, cluster: Cluster) -> None:
        self.values = dict(cluster.options)
        self._config = f"jobqueue.{cluster.options.get('config_name') or cluster.scheduler}"

    def get(self, name: str) -> Any:
        return self.values.get(name) or dask.config.get(f"{self._config}.{name.replace('_', '-')}", None)

    def set(self, **values: Any) -> None:
        """Set the values that are not None. They take precedence over Dask's own config."""
        self.values = {name: value for name, value in values.items() if value is not None} | self.values

    def set_default(self, name: str, value: Any) -> None:
        self.values[name] = self.get(name) or value

    def add_directive(self, flag: str, value: Any) -> None:
        lines = list(self.get("job_extra_directives") or ())
        if value is not None and not any(line.split()[:1] == [flag] for line in lines):
            self.values["job_extra_directives"] = [*lines, f"{flag} {value}"]


def cluster_arguments(cluster: Cluster, threads: int) -> dict[str, Any]:
    arguments = _Arguments(cluster)
    arguments.set(job_name="saddlebench", processes=cluster.processes, memory=str(cluster.memory))
    arguments.set(cores=arguments.get("processes") * threads, interface=cluster.interface, security=cluster.security)
    BATCH_SYSTEMS[cluster.scheduler][1](arguments, cluster)

    # `exec` replaces the shell, which the SIGTERM at the walltime would kill, ending the job before the run is saved.
    python = f"exec env {arguments.get('python') or shlex.quote(sys.executable)}"
    preloads = ["--preload", worker_setup.__name__, "--preload-nanny", worker_setup.__name__]
    # Dask's servers answer HTTP even without a dashboard, and on every address unless they are given one.
    http = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    listening = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    host = {"host": cluster.host} if cluster.host else {}
    return arguments.values | {
        "n_workers": 0,
        "security": arguments.values["security"] or None,
        "python": python,
        "worker_extra_args": [*preloads, *http, *(arguments.get("worker_extra_args") or ())],
        "scheduler_options": listening | host | dict(cluster.options.get("scheduler_options", {})),
    }


def _seconds(walltime: str | int | None) -> int | None:
    """Convert H:M:S, D-H, D-H:M or D-H:M:S to seconds. Shorter forms differ between systems, and give None."""
    if match := _WALLTIME.fullmatch(str(walltime)):
        days, hours, minutes, only_hours, only_minutes, seconds = (int(part or 0) for part in match.groups())
        return ((days * 24 + hours + only_hours) * 60 + minutes + only_minutes) * 60 + seconds
    return None


def _clock(walltime: str | int | None) -> str | int | None:
    total = _seconds(walltime)
    return walltime if total is None else f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"


def _megabytes(arguments: _Arguments) -> int:
    return math.ceil(parse_bytes(arguments.get("memory")) / 2**20)


def _slurm(arguments: _Arguments, cluster: Cluster) -> None:
    arguments.set(queue=cluster.queue, account=cluster.account, walltime=cluster.walltime)


def _pbs(arguments: _Arguments, cluster: Cluster) -> None:
    arguments.set(queue=cluster.queue, account=cluster.account, walltime=_clock(cluster.walltime))


def _moab(arguments: _Arguments, cluster: Cluster) -> None:
    _pbs(arguments, cluster)
    # The default request uses `select`, which only PBS Professional understands.
    arguments.set_default("resource_spec", f"nodes=1:ppn={arguments.get('cores')},mem={_megabytes(arguments)}mb")


def _sge(arguments: _Arguments, cluster: Cluster) -> None:
    slots = arguments.get("cores")
    arguments.set(queue=cluster.queue, walltime=_clock(cluster.walltime))
    # Requests are for each slot. h_vmem would limit the address space, of which Python reserves far more than it uses.
    arguments.set_default("resource_spec", f"mem_free={math.ceil(_megabytes(arguments) / slots)}M")
    arguments.add_directive("-A", cluster.account)
    arguments.add_directive("-pe", f"smp {slots}" if slots > 1 else None)


def _lsf(arguments: _Arguments, cluster: Cluster) -> None:
    walltime = cluster.walltime
    if (total := _seconds(walltime)) is not None:
        walltime = "{:02}:{:02}".format(*divmod(math.ceil(total / 60), 60))
    arguments.set(queue=cluster.queue, project=cluster.account, walltime=walltime)


def _oar(arguments: _Arguments, cluster: Cluster) -> None:
    arguments.set(queue=cluster.queue, project=cluster.account, walltime=_clock(cluster.walltime))
    # Memory can be asked for only through a property that each site names as it likes.
    arguments.set_default("memory_per_core_property_name", "not_applicable")


def _htcondor(arguments: _Arguments, cluster: Cluster) -> None:
    if cluster.queue is not None:
        raise InputError("cluster.queue: HTCondor has no queues. Leave it out.")
    arguments.set_default("disk", "1GB")
    commands = {} if cluster.account is None else {"accounting_group": cluster.account}
    if cluster.walltime is not None:
        if (total := _seconds(cluster.walltime)) is None:
            raise InputError(f"cluster.walltime must be HH:MM:SS for HTCondor, not {cluster.walltime!r}.")
        commands["periodic_remove"] = f"JobStatus == 2 && time() - EnteredCurrentStatus > {total}"
    arguments.values["job_extra_directives"] = commands | dict(arguments.get("job_extra_directives") or {})


BATCH_SYSTEMS = {
    "slurm": ("SLURMCluster", _slurm),
    "pbs": ("PBSCluster", _pbs),
    "moab": ("MoabCluster", _moab),
    "sge": ("SGECluster", _sge),
    "lsf": ("LSFCluster", _lsf),
    "oar": ("OARCluster", _oar),
    "htcondor": ("HTCondorCluster", _htcondor),
}
"""For each value of cluster.scheduler, the name of dask-jobqueue's class and the function that sets its arguments."""
