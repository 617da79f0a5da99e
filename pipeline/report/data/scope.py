"""Which of a study's runs are compared, and what was left out."""

from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis import _versions
from ...analysis._labels import config_key, file_name, group_ids, value_texts
from ...analysis._runs import parameter_columns
from ...analysis._versions import LATEST, UNRECORDED, VERSIONS, texts, versions
from ...report_options import Options, nearest
from ...spec import InputError
from ...tuning.record import choices, roles
from ..formats import counted, listed


def refuse(message: str) -> None:
    raise InputError(message)


class Scope:
    """A study split into the runs to compare (`ranked`) and the tuning `trials`. `notices` explain what is left out.

    `on_bad_option` is called with a message for each option that does not fit the study.
    """

    def __init__(self, study: xr.Dataset, options: Options, on_bad_option: Callable[[str], None] = refuse) -> None:
        self.notices: list[str] = []
        self.whole = study = _versions.with_frozen_versions(_with_whole_versions(study))
        if options.only:
            study = subset(study, options.only, on_bad_option)
            chosen = " ".join(f"{key}={','.join(map(str, values))}" for key, values in options.only.items())
            self.notices.append(
                f"Only {study.sizes['run']:,} of the {counted(self.whole.sizes['run'], 'run')} are shown: {chosen}."
            )
        study = self._without_older_problems(study)
        self._note_older_problems(study)
        role = roles(study)
        families = set(zip(*(texts(study, name) for name in ("problem", "solver", "policy")), strict=True))
        self.choices = [choice for choice in choices(study) if choice.family in families]
        ranked = np.isin(role, ("", "judged"))
        if not ranked.any():
            self.notices.append("No tuned value has been judged here, so these are the runs that tuning chose from.")
            self.choices, self.ranked, self.trials = [], study, None
            return
        self.ranked = study if ranked.all() else study.isel(run=ranked)
        self.trials = study.isel(run=role == "trial") if "trial" in role else None
        if spare := int((role == "spare").sum()):
            self.notices.append(
                f"Left out: {counted(spare, 'other run')} of tuned methods, which the tuning did not ask for."
            )

    def _without_older_problems(self, study: xr.Dataset) -> xr.Dataset:
        """Leave out the runs on older versions of a problem, which may measure the error in another way."""
        version = versions(study).get("problem_version")
        if version is None:
            return study
        older = version != LATEST
        # The notice suggests one version of each problem, since a second would be left out again.
        one_each = dict(zip(texts(study, "problem")[older][::-1], version[older][::-1], strict=True))
        chosen = ",".join(sorted(set(one_each.values())))
        self.notices.append(
            f"Left out: {counted(int(older.sum()), 'run')} on an older version of "
            f"{listed(dict.fromkeys(texts(study, 'problem')[older]))}. Run their sweep again to bring them up to date, "
            f"or report them alone with only.problem.version={chosen}."
        )
        self.notices += filter(None, [_versions.notice_of_measures(study)])
        return study.isel(run=~older)

    def _note_older_problems(self, study: xr.Dataset) -> None:
        """Add a notice if the option `only` has selected runs on an older version of a problem."""
        version = versions(self.whole).get("problem_version", LATEST)
        older = (version != LATEST) & pd.Series(texts(self.whole, "run")).isin(texts(study, "run")).to_numpy()
        if older.any():
            names = listed(dict.fromkeys(texts(self.whole, "problem")[older]))
            self.notices.append(f"These runs are on an older version of {names} than the study's latest.")


def _with_whole_versions(study: xr.Dataset) -> xr.Dataset:
    """Drop the superseded runs of each version that has no other runs.

    A version that still has current runs keeps its superseded ones, so that it is not judged on an arbitrary remainder.
    """
    if "superseded" not in study.variables or not study["superseded"].any():
        return study
    study = _with_inferred_versions(study)
    superseded = study["superseded"].to_numpy().astype(bool)
    code = pd.DataFrame({name: texts(study, name) for name in (*VERSIONS, *VERSIONS.values(), "lineage")})
    version = group_ids(code, [*VERSIONS, *VERSIONS.values()])
    same_run = group_ids(code, list(code))
    whole = np.isin(version, version[~superseded]) & ~np.isin(same_run, same_run[~superseded])
    return study.isel(run=~superseded | whole)


def _with_inferred_versions(study: xr.Dataset) -> xr.Dataset:
    """Number the unrecorded versions: a run that superseded another shows when the code had changed."""
    names = (*VERSIONS, *VERSIONS.values(), "lineage", "instance")
    runs = pd.DataFrame({name: texts(study, name) for name in names}).assign(requested=study["requested"].to_numpy())
    runs = runs[(runs[list(VERSIONS)] == "").all(axis=1)].sort_values("requested", kind="stable")
    before = runs.groupby("lineage")["instance"].shift()
    part = np.select(
        [before.isna(), before != runs["instance"], runs["policy"] == "builtin"], ["", "problem", "solver"], "policy"
    )
    for name, owner in VERSIONS.items():
        version = texts(study, name).copy()
        for component, changes in runs[part == owner].groupby(owner)["requested"]:
            own = runs["requested"][runs[owner] == component]
            count = np.searchsorted(np.unique(changes), own, side="right")
            version[own.index] = [f"{UNRECORDED}-{number + 1}" for number in count]
        study = study.assign({name: ("run", version)})
    return study


def subset(
    study: xr.Dataset, only: Mapping[str, Sequence[Any]], on_bad_option: Callable[[str], None] = refuse
) -> xr.Dataset:
    """Return the runs that have, for each key of `only`, one of its values."""
    columns = {config_key(name): name for name in (*parameter_columns(study), *VERSIONS)}
    kept = np.ones(study.sizes["run"], dtype=bool)
    for key, values in only.items():
        column = columns.get(config_key(key.removesuffix(".name").replace(".", "_")))
        if column is None:
            on_bad_option(f"only.{key}: the study has no such key.{nearest(key, columns)}")
            continue
        stored = _stored(study, column)
        split = [part for value in values for part in _parts(stored, column, value)]
        found = [matches(stored, column, value) for value in split]
        for value in (value for value, mask in zip(split, found, strict=True) if not mask.any()):
            shown = [file_name(text) if column == "problem_path" else text for text in value_texts(stored, 15)]
            hint = nearest(str(value), [text or "null" for text in shown])
            on_bad_option(f"only.{key}: no run has the value {value}.{hint}")
        kept &= np.any(found, axis=0)
    if not kept.any():
        on_bad_option(f"No run has all of {listed(f'only.{key}' for key in only)} at once.")
        return study
    return study.isel(run=kept)


def _stored(study: xr.Dataset, column: str) -> pd.Series:
    if column in VERSIONS:
        return pd.Series(texts(study, column)).replace("", UNRECORDED)
    values = study[column].to_numpy()
    return pd.Series(values if values.dtype.kind in "fi" else values.astype(object))


def _parts(stored: pd.Series, column: str, value: Any) -> list[Any]:
    """Split a text at its commas, unless some run has the whole text as its value."""
    whole = not isinstance(value, str) or matches(stored, column, value).any()
    return [value] if whole else [part.strip() for part in value.split(",")]


def matches(stored: pd.Series, column: str, value: Any) -> np.ndarray:
    """Mark the runs whose config column holds a value as a user writes it. A file may be given by name or by glob."""
    absent = value is None or value == "null"
    if stored.dtype.kind in "fi":
        try:
            # A value copied from a report has four digits, and is good enough if it fits only one.
            number = np.nan if absent else float(value)
        except (TypeError, ValueError):
            return np.zeros(len(stored), dtype=bool)
        exact = np.isclose(stored, number, rtol=1e-9, atol=0, equal_nan=True)
        return exact if exact.any() else value_texts(stored) == f"{number:.15g}"
    text = str(value).lower() if isinstance(value, bool) else "" if absent else str(value)
    found = {text}
    if column == "problem_path" and text:
        found = {
            path
            for path in stored.unique()
            for name in (path, file_name(path), file_name(path).partition(".")[0])
            if path and (name == text or fnmatchcase(name, text))
        }
    return stored.isin(found).to_numpy()
