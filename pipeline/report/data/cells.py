"""Give the runs the names that a reader sees, and group those that differ only in their seeds."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis import _labels
from ...analysis._costs import Costs, summary_table
from ...analysis._labels import file_name, group_ids, in_order, method_names, value_texts, varies_within
from ...analysis._runs import Runs
from ...analysis._targets import OWN_RULE, Target, last_values, quantities, trace_columns
from ...analysis._versions import texts
from ...report_options import Options
from ...spec import InputError
from ...tuning.record import Choice
from ..formats import status_text

CASE = ["problem", "setting", "problem_n"]
CELL = [*CASE, "method"]
FEWEST_SWEPT_VALUES = 3


class Cells:
    """The runs of a study (`frame`), grouped into `cells`. The whole report uses these terms:

    - A setting is a problem with its file, its parameters and its stopping rule. A case is a setting at one size.
    - A cell is one method on one case, so its runs differ only in their seeds.
    - A family is a method without those of its own parameters that were swept or tuned.

    `members` and `first` hold the positions of each cell's runs and of its first run, and `cell_of` each run's cell.
    """

    def __init__(self, study: xr.Dataset, options: Options, tuned: Sequence[Choice] = ()) -> None:
        self.study, self.options = study, options
        self.runs = Runs(study, "method")
        self.frame = frame = self.runs.frame
        self.ran = (frame["status"] != "skipped").to_numpy()
        self.swept = self._swept(tuned)
        """For each swept or tuned parameter, a mask of the runs whose family omits it from its name."""
        self.plain = pd.DataFrame({"method": frame["method"].to_numpy(object), "problem": frame["problem"]})
        """The names before the option `labels` replaces them."""
        self.plain["family"] = self._families(method_names(frame))
        frame["method"] = self._labelled("method", self.names())
        frame["family"] = self._labelled("family", self._families(self._bases))
        frame["problem"] = self._labelled("problem", frame["problem"].to_numpy(object))
        fixed = ("problem", "problem_n", "problem_path", "seed")
        self.shown = {name: varies_within(frame, name, ["problem"]) for name in self.runs.others if name not in fixed}
        frame["setting"] = in_order(self.settings())
        self.cells, self.members = self.runs.cells(CELL)
        self.first = np.array([rows[0] for rows in self.members])
        self.cell_of = group_ids(frame, CELL)
        statuses = frame["status"].to_numpy(object)
        self.cells["statuses"] = [status_text(statuses[rows]) for rows in self.members]
        self.methods: list[str] = list(frame["method"].cat.categories)
        self.problems: list[str] = list(frame["problem"].cat.categories)
        self._medians: dict[str, pd.DataFrame] = {}

    def _swept(self, tuned: Sequence[Choice]) -> dict[str, np.ndarray]:
        frame, swept = self.frame, {}
        kind = group_ids(frame, ["solver", "policy"])
        for name, shown in self.runs.shown.items():
            if shown.any() and name.startswith(("solver_", "policy_")) and frame[name].dtype.kind == "f":
                values = frame[name].groupby([kind, self.runs.contests]).transform("nunique")
                swept[name] = np.isin(kind, kind[values >= FEWEST_SWEPT_VALUES]) & frame[name].notna().to_numpy()
        for choice in tuned:
            own = (frame[["problem", "solver", "policy"]] == list(choice.family)).all(axis=1).to_numpy()
            for name in (key.replace(".", "_") for key in choice.grid):
                swept[name] = swept.get(name, False) | own
        return {name: mask for name, mask in swept.items() if mask.any()}

    @cached_property
    def _bases(self) -> np.ndarray:
        """Each run's solver and policy under the user's labels, without any parameter."""
        labels, frame = self.options.labels, self.frame
        bases = method_names(frame)
        parts = zip(bases, frame["solver"], frame["policy"], strict=True)
        return np.array([_label_of(labels, *part) for part in parts], object) if labels else bases

    def names(self, without: str | None = None) -> np.ndarray:
        """Return the name of each run's method, omitting the parameter `without`."""
        return self._bases + self.runs.suffixes({without: True} if without else None)

    def _families(self, bases: np.ndarray) -> np.ndarray:
        names = bases + self.runs.suffixes(self.swept)
        case = group_ids(pd.DataFrame({"name": names, "problem": self.plain["problem"]}), ["name", "problem"])
        for name, mask in self.swept.items():
            # The method may also have run with this parameter left to its default.
            clashes = mask & np.isin(names, names[mask & np.isin(case, case[~mask])])
            names = names + np.where(clashes, f" best {_labels.short_key(name)}", "")
        return names

    def _labelled(self, column: str, names: np.ndarray) -> pd.Categorical:
        plain = self.plain[column]
        labels = np.array([self.options.labels.get(*pair) for pair in zip(plain, names, strict=True)], object)
        _require_apart(plain.to_numpy(object), labels)
        return in_order(labels)

    def settings(self, without: str | None = None, stems: bool = False) -> np.ndarray:
        """Return the name of each run's setting, omitting `without`. With `stems`, files lose their extensions."""
        paths = self.frame["problem_path"].to_numpy(object)
        names = _file_names(list(dict.fromkeys(paths)), self.options.labels, stems)
        files = np.array([names[path] for path in paths], object)
        files = np.where((paths == "") & varies_within(self.frame, "problem_path", ["problem"]), "built-in", files)
        shown = {name: mask for name, mask in self.shown.items() if name != without}
        return np.array([label.strip() for label in files + _labels.suffixes(self.frame, shown)], object)

    def rows_of(self, problem: str | None) -> np.ndarray:
        """Mark the runs of a problem, or all runs for None."""
        return (self.frame["problem"] == problem).to_numpy() | (problem is None)

    def medians(self, measure: str) -> pd.DataFrame:
        """Return the statistics of `analysis.summary`, with one row for each cell."""
        if measure not in self._medians:
            self._medians[measure] = summary_table(
                self.runs, Costs.among(self.runs, measure, self.target(self.options.tol)), CELL
            )
        return self._medians[measure]

    def target(self, tol: float | None) -> Target:
        """Return what counts as solved at a tolerance. Without one, the option `metric` has no bearing on costs."""
        return Target(tol, self.options.metric) if tol else OWN_RULE

    @cached_property
    def quantities(self) -> np.ndarray:
        """For each run, the name of the quantity to which tolerances refer."""
        return quantities(self.study, self.options.metric)

    @cached_property
    def quantity_name(self) -> str:
        names = set(self.quantities[self.ran])
        return names.pop() if len(names) == 1 else "the stopping rule's quantity"

    @cached_property
    def curve(self) -> str:
        """The column of the trace that shows convergence: the runs' common quantity if it is traced, or `error`."""
        return self.quantity_name if self.quantity_name in trace_columns(self.study) else "error"

    @cached_property
    def finals(self) -> np.ndarray:
        """For each cell, the median of the last values of the option `metric`, or else of the final errors."""
        if self.options.metric in (None, "error") or self.curve != self.options.metric:
            return self.medians("seconds")["final_error"].to_numpy()
        last = pd.Series(last_values(self.study, self.curve))
        last[self.frame["status"].isin(["failed", "diverged"])] = np.inf
        return last.where(self.runs.distinct).groupby(self.cell_of).median().to_numpy()

    @property
    def final_name(self) -> str:
        """The name of the quantity in `finals`."""
        return self.curve if self.options.metric else "error"

    @cached_property
    def targets(self) -> np.ndarray:
        """For each run, the condition under which it counts as solved, as text."""
        atols = self.frame.reindex(columns=["stop_atol"])["stop_atol"]
        absolute = np.where(atols > 0, " with atol " + value_texts(atols), "")
        if self.options.tol:
            return self.quantities + f" <= {self.options.tol:g}" + np.where(self.quantities == "error", absolute, "")
        if "stop_rule" not in self.frame or "stop_tol" not in self.frame:
            return np.full(len(self.frame), "", dtype=object)
        return self.frame["stop_rule"].to_numpy(object) + " <= " + value_texts(self.frame["stop_tol"]) + absolute

    @cached_property
    def stop_levels(self) -> np.ndarray:
        """The value of its quantity at which each run stops, or 0 if another rule stops it."""
        stop = self.frame.reindex(columns=["stop_tol"])["stop_tol"]
        return np.where(texts(self.study, "stop_rule") == self.quantities, stop, 0.0)

    @cached_property
    def tolerances(self) -> np.ndarray:
        """The value of `curve` up to which each run's cost is counted, or 0."""
        return np.where(self.quantities == self.curve, self.options.tol or self.stop_levels, 0.0)


def _label_of(labels: Mapping[str, str], base: str, solver: str, policy: str) -> str:
    whole = f"{solver}/{policy}"
    if base in labels or whole in labels:
        return labels.get(whole) or labels[base]
    return f"{labels.get(solver, solver)}/{labels.get(policy, policy)}" if base == whole else base


def _file_names(paths: list[str], labels: Mapping[str, str], stems: bool) -> dict[str, str]:
    """Name the files in the shortest form that keeps them apart: stem, file name or whole path."""
    names = [file_name(path) for path in paths]
    forms = [[re.sub(r"(?<=.)\.[a-zA-Z]\w{0,3}(\.(gz|bz2|xz))?$", "", name) for name in names]] * stems + [names, paths]
    short = next(form for form in forms if len(set(form)) == len(form))
    labelled = [labels.get(path, labels.get(name, form)) for path, name, form in zip(paths, names, short, strict=True)]
    _require_apart(np.array(paths, object), np.array(labelled, object))
    return dict(zip(paths, labelled, strict=True))


def _require_apart(names: np.ndarray, labels: np.ndarray) -> None:
    seen: dict[str, str] = {}
    for name, label in zip(names, labels, strict=True):
        if seen.setdefault(label, name) != name:
            raise InputError(f"labels: {seen[label]} and {name} would both be called {label}.")
