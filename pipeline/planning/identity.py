"""Compute the hashes that identify a run, its lineage (the run in any version of the code) and its problem instance.

Stored studies depend on every byte that is hashed here: a change would make all their runs look missing.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

_DIGITS = 20

Limit = tuple[int, float | None]
"""stop.max_iter and stop.max_seconds."""


@dataclass(frozen=True, slots=True)
class Fingerprint:
    """The canonical text of a solver, policy or problem, from which the hashes of its runs are computed."""

    settings: str
    """The name, the class and the keys that differ from their defaults."""
    code: str = ""
    """The revision of the class, and the digest of the user's own source."""

    @property
    def version(self) -> str:
        """`code` in short form: r2, or r1.1-9f3c02ab for a user's class. Without code, it is `settings`."""
        revision, _, source = self.code.partition(":")
        return f"r{revision}-{source[:8]}".rstrip("-") if self.code else self.settings


def canonical(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> str:
    """Return sorted JSON of the keys that differ from their defaults, so that a key added later changes no hash."""
    texts = {key: _json(value) for key, value in values.items()}
    changed = sorted(key for key, text in texts.items() if key not in defaults or text != _json(defaults[key]))
    return "{" + ",".join(f"{json.dumps(key)}:{texts[key]}" for key in changed) + "}"


@dataclass
class Controls:
    """The keys that control a run's loop. Many runs share one such object."""

    stop: Mapping[str, Any]
    stop_defaults: Mapping[str, Any]
    others: str
    """The canonical text of the keys outside `stop`."""

    def __post_init__(self) -> None:
        self._texts: dict[Limit | None, str] = {}

    def text(self, limit: Limit | None) -> str:
        if limit not in self._texts:
            changed = {} if limit is None else {"max_iter": limit[0], "max_seconds": limit[1]}
            self._texts[limit] = canonical({**self.stop, **changed}, self.stop_defaults) + self.others
        return self._texts[limit]


class Identity(NamedTuple):
    """Everything that affects the result of a run."""

    solver: Fingerprint
    policy: Fingerprint
    problem: Fingerprint
    seed: int
    controls: Controls
    metrics: Fingerprint

    def keys(self, limit: Limit | None = None) -> tuple[str, str, str]:
        """Return the hashes of the run, of its lineage and of its instance; with `limit` in place of the run's own."""
        solver, policy, problem, seed, controls, metrics = self
        instance = f"{problem.settings}\n{seed}"
        lineage = f"{instance}\n{solver.settings}\n{policy.settings}\n{controls.text(limit)}{metrics.settings}"
        run = f"{lineage}\n{problem.code}\n{solver.code}\n{policy.code}{metrics.code}"
        return digest(run), digest(lineage), digest(f"{instance}\n{problem.code}")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def _json(value: Any) -> str:
    return json.dumps(_normalised(value), sort_keys=True, separators=(",", ":"), default=repr)


def _normalised(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, Mapping):
        return {str(key): _normalised(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_normalised(item) for item in value]
    return value
