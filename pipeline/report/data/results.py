"""The statistics of a comparison under one measure of cost."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis._costs import Costs
from ...analysis._ranking import contested, ranking_table, ratios_to_best
from ...analysis._scaling import scaling_table
from ...analysis._speedup import Pairs, Speedup, speedup_table
from ...analysis._wins import Duels
from .cells import CELL

if TYPE_CHECKING:
    from .comparison import Comparison


class Results:
    """Tables of cells cover every method. Rankings, scores and profiles are between the contenders as entered."""

    def __init__(self, comparison: "Comparison", measure: str, tol: float | None) -> None:
        self._comparison, self._runs, self._measure = comparison, comparison.runs, measure
        self.costs = Costs.among(self._runs, measure, tol)
        self._positive = Costs.among(self._runs, measure, tol, positive=True)
        self._entered = self._positive.only(comparison.entered)

    @cached_property
    def medians(self) -> pd.DataFrame:
        """One row a cell."""
        return self._comparison.medians(self._measure).join(self._comparison.cells[["contender", "entered"]])

    @cached_property
    def speedups(self) -> pd.DataFrame:
        """One row a cell."""
        return speedup_table(self._runs, self._positive, CELL, self._comparison.is_baseline)

    def versus(self, rival: np.ndarray, rows: np.ndarray, by_instance: bool) -> Speedup:
        """How much better the runs in `rows` did than those that `rival` marks."""
        return Pairs(self._runs, self._positive, rival, by_instance).over(rows)

    def duels(self, problem: str | None = None) -> Duels:
        rows = np.flatnonzero(self._comparison.rows_of(problem))
        return Duels(self._runs, self._entered, self._runs.frame["contender"], rows)

    @cached_property
    def fits(self) -> pd.DataFrame:
        return scaling_table(self._runs, self._positive, ["problem", "setting", "method"]).dropna(subset="exponent")

    @cached_property
    def ratios(self) -> np.ndarray:
        """What a performance profile counts, for each run."""
        return ratios_to_best(self._runs, self._entered)

    @cached_property
    def budgets(self) -> np.ndarray:
        """What a data profile counts, for each run."""
        return contested(self._runs, self._entered).value

    @cached_property
    def _overall(self) -> pd.DataFrame:
        return _best_first(ranking_table(self._runs, self._entered, "contender"))

    @cached_property
    def _by_problem(self) -> pd.DataFrame:
        return _best_first(ranking_table(self._runs, self._entered, "contender", ["problem"]))

    def ranking(self, problem: str | None = None) -> pd.DataFrame:
        """The contenders that met a rival, best first."""
        return self._overall if problem is None else self._by_problem[self._by_problem["problem"] == problem]

    def _counted(self, problem: str | None) -> np.ndarray:
        return ~np.isnan(self.ratios) & self._comparison.rows_of(problem)

    def instances(self, problem: str | None = None, solved: bool = False) -> int:
        """How many the ranking and the profiles rest on, or how many of those anyone solved."""
        return len(np.unique(self._runs.instances[self._counted(problem) & (np.isfinite(self.ratios) | (not solved))]))

    def strangers(self, problem: str | None = None) -> list[str]:
        """Ranked contenders that never met the first on an instance, and so cannot be said to be behind it."""
        ranked = self.ranking(problem).dropna(subset="rank")["contender"]
        names, contests = self._runs.frame["contender"], self._runs.instances
        counted = self._counted(problem)
        met = set(names[counted & np.isin(contests, contests[counted & names.isin(ranked[:1])])])
        return [name for name in ranked if name not in met]

    def leaders(self, problem: str | None = None) -> list[str]:
        """Those that rank first, provided that they solved something."""
        ranking = self.ranking(problem)
        return list(ranking["contender"][(ranking["rank"] == 1) & (ranking["converged"] > 0)])


def _best_first(ranking: pd.DataFrame) -> pd.DataFrame:
    return ranking[ranking["instances"] > 0].sort_values(["rank", "slowdown"], kind="stable")
