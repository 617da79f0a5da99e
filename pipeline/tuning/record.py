"""Read what a study records of its tuning. Each sweep's record holds a list of choices under the key `tuning`."""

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
    """The tuning of one contender on one problem, over all its sizes and files.

    Attributes
    ----------
    problem, solver, policy, contender : str
        The three names, and a label for the contender.
    grid : dict
        The values of each tuned key, or the ends of its interval. It is empty for a contender without these keys.
    chosen : dict or None
        The best value of each key, or None until the trials have ended.
    at_edge : list of str
        The keys whose best value is the least or the greatest of the grid, or in the outer 5% of an interval.
    candidates, instances, solved : int
        The number of points tried, of tuning instances, and of those instances that the chosen values solved.
    measure, seeds, files
        The cost that decided, and the seeds and files of the trials.
    held_out : bool
        False if the judged runs solve an instance that the trials solved too.
    trials, judged : list of str
        The hashes of the runs of the two stages.
    settings : str
        A digest of the contender's other keys.
    error_revision : int
        The `Problem.revision` of its runs. The choice does not apply to runs with a later definition of `error`.
    searched : list of str
        The keys of `grid` that are intervals.
    """

    problem: str
    solver: str
    policy: str
    contender: str
    grid: dict[str, list[Any]]
    chosen: dict[str, Any] | None = None
    at_edge: list[str] = field(default_factory=list)
    candidates: int = 0
    instances: int = 0
    solved: int = 0
    measure: str = "matvecs"
    seeds: list[int] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    held_out: bool = True
    trials: list[str] = field(default_factory=list)
    judged: list[str] = field(default_factory=list)
    settings: str = ""
    error_revision: int = _UNNAMED_REVISION
    searched: list[str] = field(default_factory=list)

    @property
    def budget(self) -> int:
        """The number of trial runs."""
        return self.candidates * self.instances

    @property
    def family(self) -> tuple[str, str, str]:
        return self.problem, self.solver, self.policy

    def as_record(self) -> dict[str, Any]:
        return asdict(self)


def choices(study: "xr.Dataset") -> list[Choice]:
    """Return the tuning that is in effect for each contender and problem: the last one that finished.

    Parameters
    ----------
    study : xarray.Dataset
        The result of `open_study`.
    """
    return _in_effect(_recorded(study))


def roles(study: "xr.Dataset") -> np.ndarray:
    """Return the part that each run played in tuning.

    Parameters
    ----------
    study : xarray.Dataset
        The result of `open_study`.

    Returns
    -------
    numpy.ndarray of str
        "trial" for a run that helped to choose a value, "judged" for a run with the chosen value, "spare" for any
        other run of a tuned contender on that problem, and "" for the rest.
    """
    runs = study["run"].to_numpy().tolist()
    recorded = _recorded(study)
    if not recorded:
        return np.full(len(runs), "", dtype=object)
    current = _in_effect(recorded)
    role = {run: "trial" for choice in recorded for run in choice.trials}
    role |= {run: "judged" for choice in current for run in choice.judged}
    tuned = {choice.family: choice.error_revision for choice in current if choice.grid}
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


def _in_effect(recorded: list[Choice]) -> list[Choice]:
    """Drop each choice that a later one replaces. An unfinished tuning does not replace a finished one."""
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
