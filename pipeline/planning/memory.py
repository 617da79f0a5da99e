"""How much memory one run may take where the sweep will run."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil


@dataclass(frozen=True)
class MemoryLimit:
    size: float
    holder: str


def memory_limit(cluster: Mapping[str, Any], client: Any = None) -> MemoryLimit | None:
    """None where only the workers can tell, once they are there."""
    if client is not None:
        limits = [worker.get("memory_limit") or 0 for worker in _workers(client)]
        return MemoryLimit(max(limits), "the largest worker") if limits and all(limits) else None
    per_worker = _size(cluster.get("memory_limit") or cluster.get("memory"))
    if per_worker and isinstance(processes := cluster.get("processes"), int) and processes > 1:
        per_worker /= processes
    if cluster.get("name") in ("local", "serial") and (machine := _machine_bytes()) <= (per_worker or machine):
        return MemoryLimit(machine, "this machine")
    return MemoryLimit(per_worker, "a worker") if per_worker else None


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


def _machine_bytes() -> float:
    limits = [psutil.virtual_memory().total]
    # A container sees the memory of its host.
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limits)
