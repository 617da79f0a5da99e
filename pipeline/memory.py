"""How much memory one run may take where the sweep will run."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True, order=True)
class MemoryLimit:
    size: float
    holder: str
    """Words that the size completes."""

    def __str__(self) -> str:
        return f"{self.holder} {in_gigabytes(max(self.size, 0))}"


def memory_limit(cluster: Mapping[str, Any], client: Any = None) -> MemoryLimit | None:
    """None where only the workers can tell, once they are there."""
    if client is not None:
        sizes = [worker.get("memory_limit") or 0 for worker in _workers(client)]
        return MemoryLimit(max(sizes), "the largest worker has") if sizes and all(sizes) else None
    per_worker = _size(cluster.get("memory_limit") or cluster.get("memory"))
    if per_worker and isinstance(processes := cluster.get("processes"), int) and processes > 1:
        per_worker /= processes
    limits = [MemoryLimit(per_worker, "a worker has")] if per_worker else []
    if cluster.get("name") in ("local", "serial"):
        limits += [*_shared_limits(), *_process_limits()]
    return min(limits, default=None)


def shared_bytes() -> float:
    """What the runs on this machine may take together."""
    return min(_shared_limits()).size


def in_gigabytes(size: float) -> str:
    gigabytes = min(size, 1e300) / 1e9
    return f"{gigabytes:,.0f} GB" if 100 <= gigabytes < 1e9 else f"{gigabytes:.3g} GB"


def _workers(client: Any) -> list[dict[str, Any]]:
    try:
        return list(client.scheduler_info(n_workers=-1)["workers"].values())
    except (OSError, KeyError, AttributeError):
        # Starting the sweep says what is wrong with the client.
        return []


def _size(value: Any) -> float | None:
    """None also for a value that is no size: the check of the cluster's keys has the better message for that."""
    if isinstance(value, str):
        from dask.utils import parse_bytes

        with suppress(ValueError, OverflowError):
            value = parse_bytes(value)
    return value if isinstance(value, int | float) and value >= 1 << 20 else None


def _shared_limits() -> list[MemoryLimit]:
    # An allocation may be so small that the interpreter and its libraries are a good part of it.
    taken = psutil.Process().memory_info().rss
    limits = [MemoryLimit(psutil.virtual_memory().total, "this machine has")]
    limits += [MemoryLimit(size - taken, "the cgroup of this container or job leaves") for size in _cgroup_sizes()]
    return limits + [MemoryLimit(size - taken, "this Slurm job's allocation leaves") for size in _slurm_sizes()]


def _process_limits() -> Iterator[MemoryLimit]:
    """Workers inherit these, and begin about as large as this process is."""
    if sys.platform == "win32":
        return
    import resource

    taken = psutil.Process().memory_info()
    for kind, flag, used in (
        (resource.RLIMIT_AS, "v", taken.vms),
        (resource.RLIMIT_DATA, "d", getattr(taken, "data", 0)),
    ):
        size = resource.getrlimit(kind)[0]
        if size != resource.RLIM_INFINITY:
            yield MemoryLimit(size - used, f"`ulimit -{flag}` leaves")


def _cgroup_sizes() -> Iterator[int]:
    """Of our cgroup and of each above it, in version 2 or 1. A container sees its own as the root."""
    try:
        entries = [line.split(":", 2) for line in _OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in entries:
        if controllers == "" or "memory" in controllers.split(","):
            root, file = (_CGROUPS / "memory", "memory.limit_in_bytes") if controllers else (_CGROUPS, "memory.max")
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):
                    yield int((root / folder / file).read_text())


def _slurm_sizes() -> Iterator[int]:
    """Slurm states a job's memory in MiB, also where no cgroup enforces it. 0 is the whole node."""
    with suppress(ValueError):
        per_cpu = int(os.environ.get("SLURM_MEM_PER_CPU", 0)) * int(os.environ.get("SLURM_CPUS_ON_NODE", 0))
        if size := int(os.environ.get("SLURM_MEM_PER_NODE", 0)) or per_cpu:
            yield size << 20
