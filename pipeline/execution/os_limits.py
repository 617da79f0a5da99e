"""Find how many workers the cores and the limit on open files allow, and check Dask's temporary folder."""

import math
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import dask
from dask.system import CPU_COUNT

from ..spec import InputError

_OWN_FILES = 24
_FILES_PER_LOCAL_WORKER = 13
_FILES_PER_CONNECTED_WORKER = 4


def local_workers(asked: int | None, runs: int, threads: int) -> int:
    cores = CPU_COUNT
    with suppress(KeyError, ValueError):
        # Not every site binds a job to its cores.
        cores = min(cores, int(os.environ["SLURM_CPUS_ON_NODE"]))
    workers = min(runs, asked or max(1, cores // threads))
    needed = _OWN_FILES + _FILES_PER_LOCAL_WORKER * workers
    allowed = _open_files(needed)
    if allowed >= needed:
        return workers
    fitting = int(allowed - _OWN_FILES) // _FILES_PER_LOCAL_WORKER
    if asked is None and fitting >= 1:
        return fitting
    other = f"set cluster.workers={fitting}" if fitting >= 1 else "use cluster=serial"
    raise InputError(
        f"{workers} local worker{'s need' if workers > 1 else ' needs'} about {needed} open files, and the limit is "
        f"{allowed}. Raise it with ulimit -n, or {other}."
    )


def connectable_workers(asked: int | None) -> float:
    allowed = _open_files(_OWN_FILES + _FILES_PER_CONNECTED_WORKER * (asked or 4096))
    return allowed if math.isinf(allowed) else max(1, (allowed - _OWN_FILES) // _FILES_PER_CONNECTED_WORKER)


def check_temporary_folder() -> None:
    if folder := dask.config.get("temporary-directory", None):
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(tempfile.mkdtemp(dir=folder)).rmdir()
        except OSError as error:
            raise InputError(
                f"Dask cannot use its temporary folder {folder}: {error.strerror}. Change DASK_TEMPORARY_DIRECTORY "
                "(or temporary-directory in Dask's config), or use cluster=serial."
            ) from None


def _open_files(needed: int) -> float:
    """Raise the limit on open files towards twice `needed` as far as is allowed, and return the limit."""
    if os.name != "posix":
        return math.inf
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return math.inf
    if soft < 2 * needed:
        with suppress(OSError, ValueError):
            wanted = 2 * needed if hard == resource.RLIM_INFINITY else min(2 * needed, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return soft
