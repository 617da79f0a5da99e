"""A study as a table of runs, and which of them may be compared or pooled."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ..spec import OUTSIDE
from ._copies import fingerprints, merge_contests, originals
from ._labels import GROUPS, group_ids, in_order, method_names, suffixes, varies_within
from ._versions import LATEST, VERSIONS, notice_of_measures, texts, versions

RESULTS = ("status", "message", "iterations", "seconds", "wall_seconds", "matvecs", "final_objective", "final_error")
_OWNERS = {"policy": ("policy",), "solver": ("solver",), "method": ("solver", "policy")}
_RUNTIME_KEYS = ("rescale", "kernel", "threads")
# These keys do not change the iterates, so they appear in a name only where two runs differ in nothing else.
_BUDGETS = ("stop_max_iter", "stop_max_seconds", "trace_every", "trace_snapshots", "trace_metrics", "repeat")
# Only runs with metrics have these keys. They keep runs apart only where they define a metric in two ways.
_METRIC_KEYS = ("metric_", "trace_reference_")
_LEADING = ("problem", "solver", "policy", "problem_path", "problem_n")

Names = str | Iterable[str]


def as_list(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def require(name: str, known: Iterable[object], what: str) -> None:
    choices = [str(choice) for choice in known]
    if name not in choices:
        nearest = get_close_matches(name, choices, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices)}."
        raise ValueError(f"The study has no {what} {name!r}. {hint}")


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}.")


def is_outside(study: xr.Dataset) -> np.ndarray:
    """Mark the runs of outside solvers (other libraries), including those that failed or were skipped."""
    return texts(study, "policy") == OUTSIDE


def left_out(study: xr.Dataset, measure: object) -> np.ndarray:
    """Mark the runs that have no cost in this measure: an outside solver has only seconds."""
    return is_outside(study) & (measure in ("iterations", "matvecs"))


def counted_iterations(study: xr.Dataset) -> xr.DataArray:
    """Return the iterations with NaN for outside solvers, whose single call is stored as one iteration."""
    outside = is_outside(study)
    return study["iterations"].where(~outside) if outside.any() else study["iterations"]


def parameter_columns(study: xr.Dataset) -> list[str]:
    """Return the names of the columns that come from the config, the most important first."""
    per_run = [str(name) for name, variable in study.variables.items() if variable.dims == ("run",)]
    listed = study.attrs.get("config_columns")
    if listed is None:  # Some xarray operations drop attributes.
        listed = [name for name in per_run if name.partition("_")[0] in (*GROUPS, "seed", *_RUNTIME_KEYS)]
    columns = [name for name in per_run if name in listed and name not in VERSIONS]
    return [name for name in _LEADING if name in columns] + sorted(set(columns) - set(_LEADING))


def run_table(study: xr.Dataset) -> pd.DataFrame:
    """Return the parameters and results with one row for each run, in the study's order."""
    if not study.sizes.get("run"):
        raise ValueError("The study has no runs. Select with a list or a mask, so that `run` stays a dimension.")
    names = ["run", *parameter_columns(study), *RESULTS, "instance", "input_digest"]
    columns = {name: study[name].to_numpy() for name in names if name in study.variables}
    if "iterations" in columns:
        columns["iterations"] = counted_iterations(study).to_numpy()
    return pd.DataFrame({name: v if v.dtype.kind in "fiu" else v.astype(object) for name, v in columns.items()})


class Runs:
    """The table of a study's runs (`frame`), in which the column `by` names the contenders.

    `owned` lists the contenders' own parameters. A contender's name includes those that were swept, and its version
    unless that is the latest; `shown` marks, for each such parameter, the runs whose name includes it.
    `others` lists the remaining parameters: two runs are compared only if they agree on all of them.
    """

    def __init__(self, study: xr.Dataset, by: str | None = None) -> None:
        self.study = study
        self.frame = frame = run_table(study)
        older = versions(study)
        if "problem_version" in older and (notice := notice_of_measures(study)):
            warnings.warn(f"{notice} Their `problem_version` tells them apart.", stacklevel=3)
        for name, column in older.items():
            frame[name] = column
        self.parameters = [*parameter_columns(study), *older]
        _identify_files(frame)
        frame["repeat"] = frame.groupby(group_ids(frame, self.parameters)).cumcount() + 1
        self.by = [] if by is None else [by]
        alike = [name for name in self.parameters if name.startswith(_METRIC_KEYS) and _has_one_value(frame[name])]
        self.others = [name for name in self.parameters if name not in (*_BUDGETS, *alike)]
        self.owned: list[str] = []
        self.shown: dict[str, np.ndarray] = {}
        twins = frame.assign(twin=group_ids(frame, self.others))
        budgets = {name: varies_within(twins, name, ["twin"]) for name in _BUDGETS if name in frame}
        if by in _OWNERS:
            self._name_contenders(by, budgets)
        else:
            self.others += [name for name, differs in budgets.items() if differs.any()]
            if by is not None:
                require(by, [*self.parameters, "method"], "parameter")
                self.owned = [by]
        self.others = [name for name in self.others if name not in self.owned]

    def _name_contenders(self, by: str, budgets: dict[str, np.ndarray]) -> None:
        frame, owners = self.frame, _OWNERS[by]
        shown = {}
        for name in self.others:
            group = name.partition("_")[0]
            if group in owners or (by == "method" and name in _RUNTIME_KEYS):
                self.owned.append(name)
                if name not in owners:
                    shown[name] = varies_within(frame, name, ["problem", group] if group in owners else ["problem"])
        # The same parameters get the same name on every problem, even where they were not swept.
        same = group_ids(frame, self.owned)
        shown = {name: np.isin(same, same[swept]) for name, swept in shown.items()}
        shown |= {name: (frame[name] != LATEST).to_numpy() for name in shown if name in VERSIONS}
        family = group_ids(frame, ["problem", *self.owned])
        shown |= {name: np.isin(family, family[differs]) for name, differs in budgets.items()}
        self.shown = shown
        frame[by] = in_order(self.names(by))

    def names(self, by: str, without: Mapping[str, np.ndarray | bool] | None = None) -> np.ndarray:
        """Return each run's contender. `without` maps parameters to masks of the runs whose names omit them."""
        base = method_names(self.frame) if by == "method" else self.study[by].to_numpy().astype(object)
        return base + self.suffixes(without)

    def suffixes(self, without: Mapping[str, np.ndarray | bool] | None = None) -> np.ndarray:
        hidden = without or {}
        shown = {name: mask & np.logical_not(hidden.get(name, False)) for name, mask in self.shown.items()}
        return suffixes(self.frame, shown)

    def axes(self, pool: Names = (), always: Sequence[str] = ()) -> list[str]:
        """Return the dimensions of a result: `by`, `always`, and each swept parameter that is not in `pool`."""
        pooled = as_list(pool)
        for name in pooled:
            require(name, self.parameters, "parameter")
        axes = list(self.by)
        for name in self.others:
            if name in pooled or name == "seed":
                continue
            # A parameter that differs only between problems was not swept. A file determines its own size.
            given = axes if name == "problem" else ["problem", *axes]
            from_file = name == "problem_n" and "problem_path" in axes
            if name in VERSIONS or varies_within(self.frame, name, given).any() or (name in always and not from_file):
                axes.append(name)
        return axes

    @cached_property
    def contests(self) -> np.ndarray:
        """A number for each run, shared by the runs that solve one instance under one stopping rule and seed."""
        return group_ids(self.frame, [*self.others, *(["instance"] if "instance" in self.frame else [])])

    @cached_property
    def original(self) -> np.ndarray:
        """For each run, the position of the first run that differs only in its seed and has the same results."""
        keys = [name for name in (*self.by, *self.owned, *self.others) if name != "seed" or name in self.by]
        return originals(group_ids(self.frame, keys), fingerprints(self.study))

    @cached_property
    def distinct(self) -> np.ndarray:
        """A mask of the runs that are not copies of another seed's run."""
        return self.original == np.arange(len(self.frame))

    @cached_property
    def instances(self) -> np.ndarray:
        """The numbers of `contests`, merged where a copied run shows that two seeds give the same instance."""
        return merge_contests(self.contests, self.original)

    def require_number(self, name: str) -> None:
        require(name, [key for key in self.parameters if self.frame[key].dtype.kind in "fi"], "numeric parameter")

    def cells(self, axes: Sequence[str]) -> tuple[pd.DataFrame, list[np.ndarray]]:
        """Return the distinct combinations of `axes` in order, and the positions of the runs of each."""
        members = split(group_ids(self.frame, axes))
        return self.frame.iloc[[rows[0] for rows in members]][list(axes)].reset_index(drop=True), members

    def pooled(self, axes: Sequence[str]) -> list[str]:
        """Return the parameters that vary among runs which agree on `axes`."""
        cell = self.frame.assign(cell=group_ids(self.frame, axes))
        return [name for name in self.parameters if varies_within(cell, name, ["cell"]).any()]


def _has_one_value(column: pd.Series) -> bool:
    """Return whether all runs that have this key agree on it."""
    return column[column != ""].nunique() <= 1


def split(ids: np.ndarray) -> list[np.ndarray]:
    """Return the positions of each distinct id, in the order of the ids."""
    order = np.argsort(ids, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(ids[order])) + 1)


def _identify_files(frame: pd.DataFrame) -> None:
    """Make `problem_path` stand for a file's content: one name for copies, two names for two versions."""
    if "input_digest" not in frame or "problem_path" not in frame or not (frame["input_digest"] != "").any():
        return
    files = frame[frame["input_digest"] != ""]
    paths = files.groupby("input_digest")["problem_path"].transform("min")
    edited = files.groupby(paths)["input_digest"].transform("nunique") > 1
    frame.loc[files.index, "problem_path"] = paths.where(~edited, paths + " @" + files["input_digest"].str[:6])
    # A run that failed before it read the file does not know its size.
    alike = [name for name in files if name.startswith(("problem", "read", "input"))]
    same_instance = group_ids(files, [name for name in alike if name not in ("problem_n", "problem_path")])
    sizes = files["problem_n"]
    frame.loc[files.index, "problem_n"] = sizes.fillna(sizes.groupby(same_instance).transform("first"))
