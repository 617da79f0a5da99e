"""The statistics that the closing table, the report and the exports all show."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis._costs import Costs, summary_table
from ..analysis._labels import config_key, group_ids, in_order, suffixes, value_texts, varies_within
from ..analysis._ranking import ranking_table, ratios_to_best
from ..analysis._runs import Runs, split
from ..analysis._scaling import scaling_table
from ..analysis._speedup import Pairs, Speedup, speedup_table
from ._formats import case_text, status_text
from ._options import Given, Options
from ._style import MOST_LINES, Style, styles

CELL = ["problem", "setting", "problem_n", "method"]


@dataclass(frozen=True)
class Sweep:
    """Cells that differ only in one numeric parameter."""

    problem: str
    key: str
    name: str
    case: str
    cells: np.ndarray
    values: np.ndarray


class Comparison:
    """Methods compared within each setting: a problem with its file, its parameters and its stopping rule.

    A cell is one method in one setting at one size, so its runs differ only in their seeds.
    """

    def __init__(self, study: xr.Dataset, options: Given = None) -> None:
        self.study, self.options = study, Options.of(options)
        self.runs = Runs(study, "method")
        self.frame = frame = self.runs.frame
        frame["problem"] = in_order(frame["problem"].to_numpy(object))
        fixed = ("problem", "problem_n", "problem_path", "seed")
        self._shown = {name: varies_within(frame, name, ["problem"]) for name in self.runs.others if name not in fixed}
        frame["setting"] = in_order(self._settings())
        self.ran = (frame["status"] != "skipped").to_numpy()
        self.cells, self.members = self.runs.cells(CELL)
        self.cell_of = group_ids(frame, CELL)
        statuses = frame["status"].to_numpy(object)
        self.cells["statuses"] = [status_text(statuses[rows]) for rows in self.members]
        self.methods: list[str] = list(frame["method"].cat.categories)
        self.problems: list[str] = list(frame["problem"].cat.categories)
        one_solver = frame["solver"].nunique() == 1
        self.noun = "policy" if one_solver and (frame["policy"] != "builtin").all() else "method"
        # An iteration means something else to each solver, and a matvec does not.
        self.measure = self.options.measure or ("iterations" if one_solver else "matvecs")
        self._results: dict[str, Results] = {}

    def __getitem__(self, measure: str) -> "Results":
        if measure not in self._results:
            self._results[measure] = Results(self, measure)
        return self._results[measure]

    def _settings(self, without: str | None = None) -> np.ndarray:
        paths = self.frame["problem_path"].to_numpy(object)
        short = {path: re.split(r"[/\\]", path)[-1] for path in set(paths)}
        files = np.array([short[path] for path in paths], object) if len(set(short.values())) == len(short) else paths
        files = np.where((paths == "") & varies_within(self.frame, "problem_path", ["problem"]), "built-in", files)
        labels = files + suffixes(self.frame, {name: mask for name, mask in self._shown.items() if name != without})
        return np.array([label.strip() for label in labels], object)

    @cached_property
    def is_baseline(self) -> np.ndarray:
        """Marks the runs of each setting's baseline: the first method of the sweep that ran there."""
        order = self.frame["method"].cat.codes.where(self.ran)
        return (order == order.groupby(group_ids(self.frame, CELL[:2])).transform("min")).to_numpy()

    @cached_property
    def targets(self) -> np.ndarray:
        """What "converged" means for each run."""
        if "stop_rule" not in self.frame or "stop_tol" not in self.frame:
            return np.full(len(self.frame), "", dtype=object)
        return self.frame["stop_rule"].to_numpy(object) + " <= " + value_texts(self.frame["stop_tol"])

    @cached_property
    def tolerances(self) -> np.ndarray:
        """The error at which each run stops, or 0 if another rule stops it."""
        stop = self.frame.reindex(columns=["stop_rule", "stop_tol"])
        return np.where(stop["stop_rule"] == "error", stop["stop_tol"], 0.0)

    @cached_property
    def sweeps(self) -> list[Sweep]:
        """Every line of three or more cells along a parameter other than the size."""
        first = [rows[0] for rows in self.members]
        found = []
        for column, shown in (self.runs.shown | self._shown).items():
            if not shown.any() or self.frame[column].dtype.kind != "f":
                continue
            values = self.frame[column].to_numpy()[first]
            names = self.runs.names("method", without=column)[first]
            lines = self.cells.assign(method=in_order(names), setting=self._settings(without=column)[first])
            for cells in split(group_ids(lines, CELL)):
                cells = cells[np.isfinite(values[cells])]
                if len(cells) >= 3:
                    cells = cells[np.argsort(values[cells])]
                    problem, setting, n, name = lines.loc[cells[0], CELL]
                    found.append(Sweep(problem, config_key(column), name, case_text(setting, n), cells, values[cells]))
        return found

    def entrants(self, problem: str | None = None) -> list[str]:
        """The methods that ran on a problem, or on any, in the sweep's order."""
        rows = self.ran if problem is None else self.ran & (self.frame["problem"] == problem)
        return list(self.frame["method"][rows].sort_values().unique())

    def featured(self, problem: str | None = None) -> list[str]:
        """As many as one chart has room for: the baseline and the best."""
        entrants = self.entrants(problem)
        ranked = list(self[self.measure].ranking(problem).dropna(subset="rank")["method"])
        rest = entrants if len(entrants) <= MOST_LINES or len(ranked) < 2 else []
        chosen = list(dict.fromkeys([*entrants[:1], *ranked, *rest]))[:MOST_LINES]
        return [method for method in entrants if method in chosen]

    @cached_property
    def looks(self) -> dict[str, Style]:
        return styles(self.methods, [self.featured(problem) for problem in (None, *self.problems)])

    def retuned(self) -> list[str]:
        """Parameters that one method name stands for with different values on different problems."""
        return [config_key(name) for name in self.runs.owned if varies_within(self.frame, name, ["method"]).any()]

    def config_texts(self) -> dict[str, np.ndarray]:
        return {config_key(name): value_texts(self.frame[name], digits=15) for name in self.runs.parameters}


class Results:
    """The comparison under one measure of cost."""

    def __init__(self, comparison: Comparison, measure: str) -> None:
        self._comparison, self._runs = comparison, comparison.runs
        self.costs = Costs.of(comparison.study, measure)
        self._positive = Costs.of(comparison.study, measure, positive=True)

    @cached_property
    def medians(self) -> pd.DataFrame:
        """One row a cell."""
        return summary_table(self._runs, self.costs, CELL)

    @cached_property
    def speedups(self) -> pd.DataFrame:
        """One row a cell."""
        return speedup_table(self._runs, self._positive, CELL, self._comparison.is_baseline)

    def versus(self, rival: str, rows: np.ndarray) -> Speedup:
        """How much better these runs did than another method."""
        return Pairs(self._runs, self._positive, (self._runs.frame["method"] == rival).to_numpy()).over(rows)

    @cached_property
    def fits(self) -> pd.DataFrame:
        return scaling_table(self._runs, self._positive, ["problem", "setting", "method"]).dropna(subset="exponent")

    @cached_property
    def ratios(self) -> np.ndarray:
        return ratios_to_best(self._runs, self._positive)

    @cached_property
    def _overall(self) -> pd.DataFrame:
        return _best_first(ranking_table(self._runs, self._positive, ["method"]))

    @cached_property
    def _by_problem(self) -> pd.DataFrame:
        return _best_first(ranking_table(self._runs, self._positive, ["problem", "method"]))

    def ranking(self, problem: str | None = None) -> pd.DataFrame:
        """The methods that met a rival, best first."""
        return self._overall if problem is None else self._by_problem[self._by_problem["problem"] == problem]

    def _counted(self, problem: str | None) -> np.ndarray:
        return ~np.isnan(self.ratios) & (problem is None or (self._runs.frame["problem"] == problem).to_numpy())

    def instances(self, problem: str | None = None) -> int:
        """How many the ranking and the profiles rest on."""
        return len(np.unique(self._runs.contests[self._counted(problem)]))

    def strangers(self, problem: str | None = None) -> list[str]:
        """Ranked methods that never met the first on an instance, and so cannot be said to be behind it."""
        ranked = self.ranking(problem).dropna(subset="rank")["method"]
        frame, contests = self._runs.frame, self._runs.contests
        counted = self._counted(problem)
        met = set(frame["method"][counted & np.isin(contests, contests[counted & frame["method"].isin(ranked[:1])])])
        return [method for method in ranked if method not in met]

    def leaders(self, problem: str | None = None) -> pd.DataFrame:
        """Those that rank first, provided that they converged somewhere."""
        ranking = self.ranking(problem)
        return ranking[(ranking["rank"] == 1) & (ranking["converged"] > 0)]


def _best_first(ranking: pd.DataFrame) -> pd.DataFrame:
    return ranking[ranking["instances"] > 0].sort_values(["rank", "slowdown"], kind="stable")
