"""The types that planning and execution share: a resolved run, a sweep's settings and counts, and `InputError`."""

import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .planning.identity import Identity

BUILTIN, OUTSIDE = NO_POLICY = ("builtin", "outside")
"""The policy names that are stored for a method with its own step rule, and for a solver from another library."""


class InputError(ValueError):
    """Bad input, found before anything ran. The command prints the message and exits with status 2."""


@contextmanager
def as_input_error(kind: type[Exception], prefix: str = "") -> Iterator[None]:
    """Raise an error of this kind again as an InputError, with `prefix` before its message."""
    try:
        yield
    except kind as error:
        # The causes of a storage error may quote credentials.
        raise InputError(f"{prefix}{error}") from (error if kind is InputError else None)


@dataclass(frozen=True, slots=True)
class RunSpec:
    """One run, fully resolved and validated."""

    run: str
    """Hash of everything that affects the result."""
    lineage: str
    """Hash of the run without the versions of the code. Among runs that share it, the newest supersedes the rest."""
    instance: str
    """Runs that share this key solve the same problem instance."""
    config: Mapping[str, Any]
    """Plain nested data: solver, policy and problem (each with `name` and `_target_`), seed, stop, trace and read."""
    input_file: str | None = None
    """Absolute path of `problem.path`."""
    input_digest: str | None = None
    """SHA-256 of that file's content."""
    memory_bytes: int = 0
    """Estimated peak memory. The scheduling also takes it as a measure of the run's length."""
    user_files: tuple[str, ...] = ()
    """Absolute paths of the user's own modules that the run imports."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """The versions of solver, policy and problem: a revision such as r2, and for a user's class a source digest."""
    reference: str | None = None
    """The name of the reference solution that the run's metrics need. Runs on one instance share it."""
    reference_file: str | None = None
    """Absolute path of `trace.reference.path`."""
    identity: "Identity | None" = None
    """What the hashes were computed from."""


@dataclass(frozen=True)
class Execution:
    """The settings of a sweep that never affect a result."""

    out: str
    cluster: Mapping[str, Any] = field(default_factory=lambda: {"name": "serial"})
    """The resolved `cluster` group."""
    run: Mapping[str, Any] = field(default_factory=dict)
    """The resolved `run` keys: retries, timeouts, checkpoints."""
    storage_options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Passed to fsspec. May hold credentials, so it is never stored or printed."""
    rerun: bool = False
    fail_fast: bool = False
    dry_run: bool = False


@dataclass(frozen=True)
class Tally:
    """The numbers of planned, stored, completed and failed runs at the end of a sweep."""

    planned: int
    already_stored: int
    completed: int
    failed: int
    stopped_by: str | None = None
    """Why runs were left undone: a signal's name, fail_fast, or cluster (it lost its scheduler or its workers)."""

    def __add__(self, later: "Tally") -> "Tally":
        planned, stored = self.planned + later.planned, self.already_stored + later.already_stored
        completed, failed = self.completed + later.completed, self.failed + later.failed
        return Tally(planned, stored, completed, failed, self.stopped_by or later.stopped_by)

    @property
    def exit_status(self) -> int:
        if self.stopped_by and self.stopped_by in signal.Signals.__members__:
            return 128 + signal.Signals[self.stopped_by]
        return 1 if self.failed or self.stopped_by else 0
