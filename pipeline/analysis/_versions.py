"""Which runs were made by an older version of a solver, a policy or a problem."""

import numpy as np
import pandas as pd
import xarray as xr

from ..measures import error_revision, measure_notice

VERSIONS = {"problem_version": "problem", "solver_version": "solver", "policy_version": "policy"}
"""Each variable that records a version, and the variable that names the solver, policy or problem."""
LATEST, UNRECORDED = "latest", "unrecorded"
_FROZEN = "frozen_"
# The revision that every built-in class had in the release that recorded no versions.
_FIRST_REVISION = "r1"


def texts(study: xr.Dataset, name: str) -> np.ndarray:
    """Return a text variable, or empty strings if the study lacks it."""
    if name not in study.variables:
        return np.full(study.sizes["run"], "", dtype=object)
    return study[name].to_numpy().astype(object)


def versions(study: xr.Dataset) -> dict[str, np.ndarray]:
    """Return each run's version, or LATEST for the one stored last, for those `VERSIONS` that show an older one.
    A problem's version is also older if any other problem in the study was judged by a later definition of `error`.
    """
    found = {}
    for name, owner in VERSIONS.items():
        if _FROZEN + name in study.variables:
            found[name] = texts(study, _FROZEN + name)
            continue
        runs = pd.DataFrame({key: texts(study, key) for key in (name, owner, "created", "instance")})
        # An object nested in a config brings source of its own, so each choice of one has its own versions.
        nested = [str(key) for key in study.variables if str(key).startswith(owner) and str(key).endswith("_target")]
        component = [runs[owner], *(texts(study, key) for key in nested)]
        runs["component"] = runs.groupby(component).ngroup()
        if owner == "policy":
            runs.loc[runs[owner] == "builtin", name] = ""
        unchanged = (runs[name] == _FIRST_REVISION).groupby(runs["component"]).transform("any")
        runs.loc[unchanged & (runs[name] == ""), name] = _FIRST_REVISION
        if owner == "problem":
            runs[name] = _completed_by_instance(runs)
        if "requested" in study.variables:
            runs["created"] = study["requested"].to_numpy()
        measures = runs[name].map(error_revision) if owner == "problem" else pd.Series(0, runs.index)
        ages = runs.assign(measure=measures, recorded=runs[name] != "")
        by_age = ages.sort_values(["measure", "recorded", "created"], kind="stable")
        older = (runs[name] != by_age.groupby("component")[name].transform("last").sort_index()).to_numpy()
        older = older | (measures < measures.max()).to_numpy()
        found[name] = np.where(older, runs[name].replace("", UNRECORDED).to_numpy(object), LATEST)
    return {name: column for name, column in found.items() if (column != LATEST).any()}


def notice_of_measures(study: xr.Dataset) -> str:
    """Return a notice if the study's runs were not all judged by the same `error`, or else ""."""
    return measure_notice(texts(study, "problem_version"))


def with_frozen_versions(study: xr.Dataset) -> xr.Dataset:
    """Record which solvers and policies are old, so that a subset without the newer ones still shows them as old."""
    older = {name: column for name, column in versions(study).items() if VERSIONS[name] != "problem"}
    return study.assign({_FROZEN + name: ("run", column) for name, column in older.items()})


def with_shared_versions(study: xr.Dataset) -> xr.Dataset:
    """Fill in the missing versions among the runs of one command, which all have the same code."""
    filled = {}
    for name, owner in VERSIONS.items():
        version = pd.Series(texts(study, name))
        known = version.where(version != "")
        latest = known.groupby(texts(study, owner)).transform("last")
        filled[name] = "run", known.fillna(latest).fillna("").to_numpy(object)
    return study.assign(filled)


def _completed_by_instance(runs: pd.DataFrame) -> pd.Series:
    """Fill in missing problem versions from runs with the same instance hash, which covers the version."""
    version = runs["problem_version"].where(runs["problem_version"] != "")
    shared = version.groupby(runs["instance"].where(runs["instance"] != "")).transform("first").where(version.isna())
    return version.fillna(shared.groupby(runs["component"]).transform("first")).fillna("")
