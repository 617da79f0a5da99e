"""Which runs were made by an older version of a solver, a policy or a problem."""

import numpy as np
import pandas as pd
import xarray as xr

from ..measures import error_revision, measure_notice

VERSIONS = {"problem_version": "problem", "solver_version": "solver", "policy_version": "policy"}
"""Each variable that records a version, and the one that names what it is the version of."""
LATEST, UNRECORDED = "latest", "unrecorded"
_SETTLED = "settled_"
# Of every built-in class, in the release that recorded no versions.
_FIRST_REVISION = "r1"


def texts(study: xr.Dataset, name: str) -> np.ndarray:
    """A text variable, empty where the study lacks it."""
    if name not in study.variables:
        return np.full(study.sizes["run"], "", dtype=object)
    return study[name].to_numpy().astype(object)


def versions(study: xr.Dataset) -> dict[str, np.ndarray]:
    """For each variable that shows several versions of one thing: each run's version, or LATEST for the last stored.

    A problem's version is also older if any other problem in the study was judged by a later definition of `error`.
    """
    found = {}
    for name, owner in VERSIONS.items():
        if _SETTLED + name in study.variables:
            found[name] = texts(study, _SETTLED + name)
            continue
        runs = pd.DataFrame({key: texts(study, key) for key in (name, owner, "created", "instance")})
        # An object nested in a config brings source of its own, so each choice of one has its own versions.
        nested = [str(key) for key in study.variables if str(key).startswith(owner) and str(key).endswith("_target")]
        things = [runs[owner], *(texts(study, key) for key in nested)]
        runs["thing"] = runs.groupby(things).ngroup()
        if owner == "policy":
            runs.loc[runs[owner] == "builtin", name] = ""
        unchanged = (runs[name] == _FIRST_REVISION).groupby(runs["thing"]).transform("any")
        runs.loc[unchanged & (runs[name] == ""), name] = _FIRST_REVISION
        if owner == "problem":
            runs[name] = _completed_by_instance(runs)
        if "requested" in study.variables:
            runs["created"] = study["requested"].to_numpy()
        measures = runs[name].map(error_revision) if owner == "problem" else pd.Series(0, runs.index)
        ages = runs.assign(measure=measures, recorded=runs[name] != "")
        by_age = ages.sort_values(["measure", "recorded", "created"], kind="stable")
        older = (runs[name] != by_age.groupby("thing")[name].transform("last").sort_index()).to_numpy()
        older = older | (measures < measures.max()).to_numpy()
        found[name] = np.where(older, runs[name].replace("", UNRECORDED).to_numpy(object), LATEST)
    return {name: column for name, column in found.items() if (column != LATEST).any()}


def notice_of_measures(study: xr.Dataset) -> str:
    """Return a notice if the study's runs were not all judged by the same `error`, or else ""."""
    return measure_notice(texts(study, "problem_version"))


def with_settled_versions(study: xr.Dataset) -> xr.Dataset:
    """So that an older solver or policy does not pass for the latest in a part of the study that lacks the newer."""
    older = {name: column for name, column in versions(study).items() if VERSIONS[name] != "problem"}
    return study.assign({_SETTLED + name: ("run", column) for name, column in older.items()})


def as_planned_together(study: xr.Dataset) -> xr.Dataset:
    """Runs that one command planned have the same code, also those that it found stored without a version."""
    filled = {}
    for name, owner in VERSIONS.items():
        version = pd.Series(texts(study, name))
        known = version.where(version != "")
        filled[name] = (
            "run",
            known.fillna(known.groupby(texts(study, owner)).transform("last")).fillna("").to_numpy(object),
        )
    return study.assign(filled)


def _completed_by_instance(runs: pd.DataFrame) -> pd.Series:
    """The hash of an instance covers its problem's version, so a run that shares one shows what was not recorded."""
    version = runs["problem_version"].where(runs["problem_version"] != "")
    shared = version.groupby(runs["instance"].where(runs["instance"] != "")).transform("first").where(version.isna())
    return version.fillna(shared.groupby(runs["thing"]).transform("first")).fillna("")
