"""Compute the hashes that identify a run, its lineage (the run in any version of the code) and its problem instance.

Stored studies depend on every byte that is hashed here: a change would make all their runs look missing.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_DIGITS = 20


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


def run_keys(
    solver: Fingerprint, policy: Fingerprint, problem: Fingerprint, seed: int, controls: str
) -> tuple[str, str, str]:
    """Return the hashes of the run, of its lineage and of its instance."""
    instance = f"{problem.settings}\n{seed}"
    lineage = f"{instance}\n{solver.settings}\n{policy.settings}\n{controls}"
    run = f"{lineage}\n{problem.code}\n{solver.code}\n{policy.code}"
    return _digest(run), _digest(lineage), _digest(f"{instance}\n{problem.code}")


def _digest(text: str) -> str:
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
