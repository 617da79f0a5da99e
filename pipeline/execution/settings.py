"""Check the config groups `run` and `cluster`, and hold their values."""

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...storage.locations.retries import PATIENCE_SECONDS
from ..memory import parse_size
from ..spec import InputError

JOB_SCHEDULERS = ("slurm", "pbs", "sge", "lsf", "oar", "moab", "htcondor")


@dataclass(frozen=True)
class FaultTolerance:
    """The config group `run`: retries, timeouts and checkpoints."""

    retries: int = 2
    timeout: float | None = None
    checkpoint_seconds: float | None = 300
    store_patience: float = PATIENCE_SECONDS
    debug: bool | str = False

    def hang_seconds(self, max_seconds: float | None) -> float:
        if self.timeout is not None:
            return self.timeout
        # The margin is for compiling, which stop.max_seconds does not count.
        return 2 * max_seconds + 120 if max_seconds and math.isfinite(max_seconds) else 3600


@dataclass(frozen=True)
class Cluster:
    """The `cluster` group. conf/cluster/ explains the keys."""

    name: str
    workers: int | None = None
    timeout: float | None = None
    memory_limit: str | float | None = None
    address: str | None = None
    scheduler_file: str | None = None
    tls: Mapping[str, Any] = field(default_factory=dict, repr=False)
    scheduler: str = "slurm"
    processes: int = 1
    memory: str | float = "4GB"
    walltime: str | int | None = None
    queue: str | int | None = None
    account: str | int | None = None
    interface: str | None = None
    host: str | None = None
    security: bool = True
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)


_Rule = tuple[str, Callable[[Any], bool]]
_COUNT: _Rule = "a whole number of at least 1", lambda value: type(value) is int and value >= 1
_SECONDS: _Rule = "a positive number of seconds", lambda value: type(value) in (int, float) and value > 0
_SIZE: _Rule = "a size such as 4GB", lambda value: parse_size(value) is not None
_TEXT: _Rule = "text", lambda value: isinstance(value, str)
_NAME: _Rule = "text", lambda value: type(value) in (str, int)
_TABLE: _Rule = "a mapping", lambda value: isinstance(value, Mapping)

_RUN: dict[str, _Rule] = {
    "retries": ("a whole number of at least 0", lambda value: type(value) is int and value >= 0),
    "timeout": _SECONDS,
    "checkpoint_seconds": _SECONDS,
    "store_patience": ("a number of seconds", lambda value: type(value) in (int, float) and value >= 0),
    "debug": ("true, false or the name of a run", lambda value: type(value) in (bool, str, int)),
}
_TLS = {"ca_file": _TEXT, "cert": _TEXT, "key": _TEXT}
_CLUSTERS: dict[str, dict[str, _Rule]] = {
    "serial": {"workers": _COUNT},
    "local": {"workers": _COUNT, "memory_limit": _SIZE},
    "remote": {"address": _TEXT, "scheduler_file": _TEXT, "workers": _COUNT, "timeout": _SECONDS, "tls": _TABLE},
    "slurm": {
        "scheduler": (f"one of {', '.join(JOB_SCHEDULERS)}", lambda value: str(value) in JOB_SCHEDULERS),
        "workers": _COUNT,
        "processes": _COUNT,
        "memory": _SIZE,
        "walltime": _NAME,
        "queue": _NAME,
        "account": _NAME,
        "interface": _TEXT,
        "host": _TEXT,
        "security": ("true or false", lambda value: isinstance(value, bool)),
        "timeout": _SECONDS,
        "options": _TABLE,
    },
}


def fault_tolerance_from(values: Mapping[str, Any]) -> FaultTolerance:
    checked = _checked("run", values, _RUN)
    if values.get("checkpoint_seconds", ...) is None:
        checked["checkpoint_seconds"] = None
    return FaultTolerance(**checked)


def cluster_from(values: Mapping[str, Any], has_client: bool) -> Cluster:
    name = values.get("name")
    if not isinstance(name, str) or name not in _CLUSTERS:
        raise InputError(f"cluster.name must be one of {', '.join(_CLUSTERS)}, not {name!r}.")
    checked = _checked("cluster", {key: value for key, value in values.items() if key != "name"}, _CLUSTERS[name])
    checked["tls"] = _checked("cluster.tls", checked.get("tls", {}), _TLS)
    if name == "remote" and not has_client and ("address" in checked) == ("scheduler_file" in checked):
        raise InputError("cluster=remote needs either cluster.address=tcp://HOST:8786 or cluster.scheduler_file=FILE.")
    return Cluster(name, **checked)


def _checked(group: str, values: Mapping[str, Any], rules: Mapping[str, _Rule]) -> dict[str, Any]:
    """Check each value against the rule for its key, and return those that are not null."""
    for key, value in values.items():
        if key not in rules:
            nearest = difflib.get_close_matches(str(key), rules, 1)
            hint = f"Did you mean {group}.{nearest[0]}?" if nearest else f"The keys are {', '.join(rules)}."
            raise InputError(f"There is no key {group}.{key}. {hint}")
        wanted, accepts = rules[key]
        if value is not None and not accepts(value):
            shown = "" if key in ("options", "tls", "key") else f", not {value!r}"
            raise InputError(f"{group}.{key} must be {wanted}{shown}.")
    return {key: value for key, value in values.items() if value is not None}
