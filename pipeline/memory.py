"""Find how much memory one run may use on the machines where a sweep will run."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


class MemoryLimit(NamedTuple):
    size: float
    description: str
    """The words before the size in a message, such as "this machine has"."""

    def __str__(self) -> str:
        return f"{self.description} {in_gigabytes(max(self.size, 0))}"


def memory_limit(cluster: Mapping[str, Any], client: Any = None) -> MemoryLimit | None:
    """Return the tightest limit on the memory of one run, or None if it is unknown until the workers connect."""
    if client is not None:
        sizes = [worker.get("memory_limit") or 0 for worker in _workers(client)]
        return MemoryLimit(max(sizes), "the largest worker has") if sizes and all(sizes) else None
    per_worker: float | None = parse_size(cluster.get("memory_limit") or cluster.get("memory"))
    if per_worker and isinstance(processes := cluster.get("processes"), int) and processes > 1:
        per_worker /= processes
    limits = [MemoryLimit(per_worker, "a worker has")] if per_worker else []
    if cluster.get("name") in ("local", "serial"):
        limits += [*_shared_limits(), *_process_limits()]
    return min(limits, default=None)


def shared_bytes() -> float:
    """Return the memory that all runs on this machine may use together."""
    return min(_shared_limits()).size


def in_gigabytes(size: float) -> str:
    gigabytes = min(size, 1e300) / 1e9
    return f"{gigabytes:,.0f} GB" if 100 <= gigabytes < 1e9 else f"{gigabytes:.3g} GB"


def _workers(client: Any) -> list[dict[str, Any]]:
    try:
        return list(client.scheduler_info(n_workers=-1)["workers"].values())
    except (OSError, KeyError, AttributeError):
        # A faulty client is reported later, when the sweep starts.
        return []


def parse_size(value: Any) -> int | None:
    """Return a size such as "4GB" in bytes, or None if `value` is no size."""
    if type(value) in (str, int, float):
        from dask.utils import parse_bytes

        with suppress(ValueError, OverflowError):
            # A small bare number was meant as gigabytes, and Dask would read it as bytes.
            return size if (size := parse_bytes(value)) >= 1 << 20 else None
    return None


def _shared_limits() -> list[MemoryLimit]:
    # An allocation may be so small that the interpreter and its libraries are a good part of it.
    taken = psutil.Process().memory_info().rss
    limits = [MemoryLimit(psutil.virtual_memory().total, "this machine has")]
    limits += [MemoryLimit(size - taken, "the cgroup of this container or job leaves") for size in _cgroup_sizes()]
    return limits + [MemoryLimit(size - taken, "this Slurm job's allocation leaves") for size in _slurm_sizes()]


def _process_limits() -> Iterator[MemoryLimit]:
    """Yield what `ulimit` leaves. Workers inherit these limits, and start at about the size of this process."""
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
    """Yield the limits of our cgroup and its ancestors, in version 2 or 1. A container sees its cgroup as the root."""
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
    """Yield the memory of the enclosing Slurm job, which no cgroup may enforce. Slurm gives MiB, or 0 for a node."""
    with suppress(ValueError):
        per_cpu = int(os.environ.get("SLURM_MEM_PER_CPU", 0)) * int(os.environ.get("SLURM_CPUS_ON_NODE", 0))
        if size := int(os.environ.get("SLURM_MEM_PER_NODE", 0)) or per_cpu:
            yield size << 20
