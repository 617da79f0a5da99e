"""Write the result or failure of a job to its run store, with the versions and the machine that produced it."""

import platform
import socket
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ...storage.formats.run_store import RunRecord, read_attributes, write_run
from .protocol import Context, Job, Outcome

_NUMERICAL = ("saddlebench", "numpy", "scipy", "numba")
_LONGEST_MESSAGE = 2000


@cache
def versions(packages: Iterable[str] = _NUMERICAL) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in packages:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


@cache
def _cpu() -> str:
    """Return the processor's model, without which `seconds` from two machines cannot be compared."""
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        for line in lines:
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return platform.processor() or platform.machine()


def stored_outcome(context: Context, job: Job) -> Outcome | None:
    """Return the job's outcome if an earlier attempt or another command has stored it since the sweep was planned."""
    stored = read_attributes(context.location, job.spec.run)
    if stored and (stored["requested"] == context.requested or not (job.replaces or stored["status"] == "failed")):
        return Outcome(stored["status"], stored["message"])
    return None


def store(context: Context, job: Job, status: str, message: str, **results: Any) -> Outcome:
    spec = job.spec
    message = context.location.redact(message)[:_LONGEST_MESSAGE]
    record = RunRecord(
        spec.run,
        spec.config,
        status,
        message,
        lineage=spec.lineage,
        supersedes=job.supersedes,
        requested=context.requested,
        order=job.order,
        instance=spec.instance,
        input_digest=spec.input_digest or "",
        versions=versions(),
        code=dict(spec.versions),
        host=socket.gethostname(),
        cpu=_cpu(),
        **results,
    )
    write_run(context.location, record)
    return Outcome(status, message if status == "failed" else "")


def store_failure(context: Context, job: Job, message: str, traceback: str, **results: Any) -> Outcome:
    """Store the job as failed, unless it has an earlier result. A failure never replaces a result."""
    location = context.location
    if outcome := stored_outcome(context, job):
        return outcome
    stored = read_attributes(location, job.spec.run, verify=True)
    if stored and stored["status"] != "failed":
        return Outcome("failed", location.redact(f"{message} (Its earlier result is kept.)"))
    return store(context, job, "failed", message, traceback=location.redact(traceback), **results)


def hang_key(run: str) -> str:
    """Return the file in which a worker leaves the stack of a hung run, just before it exits."""
    return f"checkpoints/{run}.hang"
