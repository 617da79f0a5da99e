"""The data that passes between the driver, which is the command's own process, and its workers."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...storage.locations import Location
from ..spec import RunSpec
from .settings import FaultTolerance

WorkerState = Literal["checking", "refused", "idle", "busy"]

ModuleSources = dict[str, tuple[str, bytes]]
"""The path and source of each of the user's modules, by module name."""


class ClusterError(Exception):
    """The cluster cannot execute any more runs. The message says why."""


@dataclass(frozen=True)
class Context:
    """What all runs of one command share."""

    location: Location
    requested: float
    """The time at which the command began. It also identifies the sweep, and the run stores that it writes."""
    fault_tolerance: FaultTolerance = field(default_factory=FaultTolerance)
    fail_fast: bool = False
    user_code: ModuleSources = field(default_factory=dict)
    driver: tuple[str, int] = ("", 0)
    """The host name and process id of the driver."""


@dataclass(slots=True)
class Job:
    """A run that is still to be executed and stored. It is not a job of a batch system."""

    spec: RunSpec
    order: int = 0
    replaces: bool = False
    """Whether the run had a store when the command began: a failed or damaged one, or one to be repeated."""
    resumes: bool = False
    """Whether the run may have a checkpoint to resume from."""
    supersedes: str = ""
    """The lineages of the same run under smaller limits, separated by spaces."""
    prepares: bool = False
    """Whether the worker is only to store the reference solution, for which this run and others wait."""
    failed_attempts: int = 0
    checkpoint_stamp: str | None = None
    """Identifies the checkpoint that the last lost attempt left, to tell whether the next attempt got further."""


PREPARED = "prepared"
"""The status of a job that `prepares`, and has done so."""


class Outcome(NamedTuple):
    status: str
    message: str = ""
    notice: str = ""
    """A message for the user about a run that did not fail."""


@dataclass
class BatchResult:
    outcomes: list[Outcome] = field(default_factory=list)
    """The outcomes of the first jobs of the batch. The worker did not get to the others in time."""
    seconds: float = 0.0
    store_error: str = ""


class Lost(NamedTuple):
    """The reason why a batch returned no result."""

    message: str
    details: str
