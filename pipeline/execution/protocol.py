"""What passes between the driver and its workers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ...storage.locations import Location
from ..spec import RunSpec
from .settings import Care
from .worker.shipped_modules import Sources

Standing = Literal["checking", "refused", "idle", "busy"]
"""Of a connected worker."""


class ClusterError(Exception):
    """The cluster cannot carry on. The message says why."""


@dataclass(frozen=True)
class Context:
    """What all runs of one command share."""

    location: Location
    requested: float
    """When the command began. It also tells this command's stores from any other's."""
    care: Care = field(default_factory=Care)
    fail_fast: bool = False
    user_code: Sources = field(default_factory=dict)
    driver: tuple[str, int] = ("", 0)
    """Host and process id."""


@dataclass(slots=True)
class Job:
    """A run that has yet to be stored."""

    spec: RunSpec
    order: int = 0
    replaces: bool = False
    """There was a store when the command began: failed, damaged, or to be repeated."""
    resumes: bool = False
    """There may be a checkpoint."""
    faults: int = 0
    """Attempts that have gone wrong."""
    checkpoint_stamp: str | None = None
    """Of the checkpoint that the last lost attempt left."""


class Outcome(NamedTuple):
    status: str
    message: str = ""
    notice: str = ""
    """What the user should hear of a run that did not fail."""


@dataclass
class BatchResult:
    outcomes: list[Outcome] = field(default_factory=list)
    """Of the first jobs of the batch. A worker hands back the others when its time is up."""
    seconds: float = 0.0
    store_error: str = ""


class Lost(NamedTuple):
    """Why a batch gave no result."""

    message: str
    details: str


def label(config: Mapping[str, Any]) -> str:
    """A run in a few words."""
    problem = config["problem"]
    size = problem.get("path") or f"n={problem.get('n')}"
    return f"{config['solver']['name']}/{config['policy']['name']} on {problem['name']} {size} seed={config['seed']}"
