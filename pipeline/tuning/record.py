"""What a study remembers of its tuning, which each sweep's record holds under the key `tuning`."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures import error_revision

if TYPE_CHECKING:
    import xarray as xr

# Records that do not name the revision of `error` were written at this one, or before.
_UNNAMED_REVISION = 2


@dataclass(frozen=True)
class Choice:
    """The tuning of one contender on one problem, over all its sizes and files."""

    problem: str
    solver: str
    policy: str
    contender: str
    """A label."""
    grid: dict[str, list[Any]]
    """The values of each tuned key. Empty for a contender that has none of them."""
    chosen: dict[str, Any] | None = None
    """None until the trials have ended."""
    at_edge: list[str] = field(default_factory=list)
    """The keys whose best value is the least or the greatest of the grid."""
    candidates: int = 0
    instances: int = 0
    solved: int = 0
    """How many of the instances the chosen value solved. With none, it was chosen by its final error."""
    measure: str = "matvecs"
    seeds: list[int] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    held_out: bool = True
    """False where the judged runs solve an instance that the trials solved too."""
    trials: list[str] = field(default_factory=list)
    judged: list[str] = field(default_factory=list)
    settings: str = ""
    """A digest of the contender's other keys."""
    error_revision: int = _UNNAMED_REVISION
    """The `Problem.revision` of its runs. It has no bearing on runs that a later definition of `error` judged."""

    @property
    def budget(self) -> int:
        """In runs."""
        return self.candidates * self.instances

    @property
    def family(self) -> tuple[str, str, str]:
        return self.problem, self.solver, self.policy

    def as_record(self) -> dict[str, Any]:
        return asdict(self)


def choices(study: "xr.Dataset") -> list[Choice]:
    """The tuning that stands, for each contender and problem: the last that was finished."""
    return _standing(_recorded(study))


def roles(study: "xr.Dataset") -> np.ndarray:
    """What each run is to tuning.

    A "trial" ran to choose a value, and a "judged" run has the chosen one. Any other run of a tuned contender on that
    problem is "spare". The rest have "".
    """
    runs = study["run"].to_numpy().tolist()
    recorded = _recorded(study)
    if not recorded:
        return np.full(len(runs), "", dtype=object)
    standing = _standing(recorded)
    role = {run: "trial" for choice in recorded for run in choice.trials}
    role |= {run: "judged" for choice in standing for run in choice.judged}
    tuned = {choice.family: choice.error_revision for choice in standing if choice.grid}
    families = zip(*(study[name].to_numpy().tolist() for name in ("problem", "solver", "policy")), strict=True)
    is_tuned = [revision <= tuned.get(family, 0) for family, revision in zip(families, _revisions(study), strict=True)]
    found = [role.get(run, "spare" if spare else "") for run, spare in zip(runs, is_tuned, strict=True)]
    return np.array(found, dtype=object)


def _recorded(study: "xr.Dataset") -> list[Choice]:
    """Return the choices that were made under a definition of `error` that the study's runs have, oldest first."""
    records = json.loads(study.attrs.get("sweeps", "[]"))
    recorded = [_choice(entry) for record in records for entry in record.get("tuning") or ()]
    present = set(_revisions(study)) if recorded else set()
    return [choice for choice in recorded if choice.error_revision in present or not present]


def _revisions(study: "xr.Dataset") -> list[int]:
    """Return the revision of `error` of each run, as finely as a record can tell it."""
    versions = study["problem_version"].to_numpy().tolist() if "problem_version" in study else [""] * study["run"].size
    return [max(error_revision(version), _UNNAMED_REVISION) for version in versions]


def _choice(entry: Mapping[str, Any]) -> Choice:
    return Choice(**{known.name: entry[known.name] for known in fields(Choice) if known.name in entry})


def _standing(recorded: list[Choice]) -> list[Choice]:
    by_family: dict[tuple[str, str, str], dict[str, Choice]] = {}
    for choice in recorded:
        rivals = by_family.setdefault(choice.family, {})
        if choice.chosen is None and any(rival.chosen is not None for rival in rivals.values()):
            continue
        for settings, rival in list(rivals.items()):
            if rival.grid.keys() != choice.grid.keys():
                del rivals[settings]
        earlier = rivals.get(choice.settings)
        if earlier and earlier.chosen == choice.chosen:
            # The same value, judged on further seeds or sizes by a later command.
            known = {*choice.trials, *choice.judged}
            choice = replace(choice, judged=[run for run in earlier.judged if run not in known] + choice.judged)
        rivals[choice.settings] = choice
    return [choice for rivals in by_family.values() for choice in rivals.values()]
