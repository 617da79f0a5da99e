"""Refuse what cannot fit in memory before any of it is allocated."""

from contextlib import suppress
from pathlib import Path

from .errors import fault

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """Return the free memory of the machine, or the limit of a container or of `ulimit -v` if that is lower."""
    import psutil

    limits = [psutil.virtual_memory().available]
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(max(address_space - process.memory_info().vms, 0))
    return int(min(limits))


def require_memory(needed: int, what: str, line: int | None = None) -> None:
    available = available_bytes()
    if needed > available:
        raise fault(f"{what} would need {format_bytes(needed)} of memory, but {format_bytes(available)} is free", line)


def format_bytes(size: int) -> str:
    if size >= 10**18:
        return "over a million TB"
    for unit, scale in (("TB", 10**12), ("GB", 10**9), ("MB", 10**6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1000:.1f} kB"
