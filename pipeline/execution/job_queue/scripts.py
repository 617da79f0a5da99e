"""The `cluster` keys in the terms of each batch system."""

import math
import re
import shlex
import sys
from collections.abc import Callable
from typing import Any

import dask
from dask.utils import parse_bytes

from ...spec import InputError
from .. import worker_setup
from ..settings import Cluster

_WALLTIME = re.compile(r"(?:(\d+)-(\d+)(?::(\d+))?|(\d+):(\d+)(?=:))(?::(\d+))?")


class _Arguments:
    """Those of a dask-jobqueue cluster. What the user gave in `cluster.options` or in Dask's own config stands."""

    def __init__(self, cluster: Cluster) -> None:
        self.values = dict(cluster.options)
        self._config = f"jobqueue.{cluster.options.get('config_name') or cluster.scheduler}"

    def get(self, name: str) -> Any:
        return self.values.get(name) or dask.config.get(f"{self._config}.{name.replace('_', '-')}", None)

    def give(self, **values: Any) -> None:
        """Values of `cluster` keys, which go before Dask's config."""
        self.values = {name: value for name, value in values.items() if value is not None} | self.values

    def suggest(self, name: str, value: Any) -> None:
        self.values[name] = self.get(name) or value

    def direct(self, flag: str, value: Any) -> None:
        lines = list(self.get("job_extra_directives") or ())
        if value is not None and not any(line.split()[:1] == [flag] for line in lines):
            self.values["job_extra_directives"] = [*lines, f"{flag} {value}"]


def cluster_arguments(cluster: Cluster, threads: int) -> dict[str, Any]:
    arguments = _Arguments(cluster)
    arguments.give(job_name="saddlebench", processes=cluster.processes, memory=str(cluster.memory))
    arguments.give(cores=arguments.get("processes") * threads, interface=cluster.interface, security=cluster.security)
    _DIALECTS[cluster.scheduler](arguments, cluster)

    # The worker takes the shell's place: a shell would die of the walltime's SIGTERM, and the job with it.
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
    """Of H:M:S, D-H, D-H:M and D-H:M:S. A shorter form means something else to each system, and is passed on."""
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
    arguments.give(queue=cluster.queue, account=cluster.account, walltime=cluster.walltime)


def _pbs(arguments: _Arguments, cluster: Cluster) -> None:
    arguments.give(queue=cluster.queue, account=cluster.account, walltime=_clock(cluster.walltime))


def _moab(arguments: _Arguments, cluster: Cluster) -> None:
    _pbs(arguments, cluster)
    # `select`, the default, is PBS Professional's alone.
    arguments.suggest("resource_spec", f"nodes=1:ppn={arguments.get('cores')},mem={_megabytes(arguments)}mb")


def _sge(arguments: _Arguments, cluster: Cluster) -> None:
    slots = arguments.get("cores")
    arguments.give(queue=cluster.queue, walltime=_clock(cluster.walltime))
    # Requests are for each slot. h_vmem would limit the address space, of which Python reserves far more than it uses.
    arguments.suggest("resource_spec", f"mem_free={math.ceil(_megabytes(arguments) / slots)}M")
    arguments.direct("-A", cluster.account)
    arguments.direct("-pe", f"smp {slots}" if slots > 1 else None)


def _lsf(arguments: _Arguments, cluster: Cluster) -> None:
    walltime = cluster.walltime
    if (total := _seconds(walltime)) is not None:
        walltime = "{:02}:{:02}".format(*divmod(math.ceil(total / 60), 60))
    arguments.give(queue=cluster.queue, project=cluster.account, walltime=walltime)


def _oar(arguments: _Arguments, cluster: Cluster) -> None:
    arguments.give(queue=cluster.queue, project=cluster.account, walltime=_clock(cluster.walltime))
    # Memory can be asked for only through a property that each site names as it likes.
    arguments.suggest("memory_per_core_property_name", "not_applicable")


def _htcondor(arguments: _Arguments, cluster: Cluster) -> None:
    if cluster.queue is not None:
        raise InputError("cluster.queue: HTCondor has no queues. Leave it out.")
    arguments.suggest("disk", "1GB")
    commands = {} if cluster.account is None else {"accounting_group": cluster.account}
    if cluster.walltime is not None:
        if (total := _seconds(cluster.walltime)) is None:
            raise InputError(f"cluster.walltime must be HH:MM:SS for HTCondor, not {cluster.walltime!r}.")
        commands["periodic_remove"] = f"JobStatus == 2 && time() - EnteredCurrentStatus > {total}"
    arguments.values["job_extra_directives"] = commands | dict(arguments.get("job_extra_directives") or {})


_DIALECTS: dict[str, Callable[[_Arguments, Cluster], None]] = {
    "slurm": _slurm,
    "pbs": _pbs,
    "moab": _moab,
    "sge": _sge,
    "lsf": _lsf,
    "oar": _oar,
    "htcondor": _htcondor,
}
