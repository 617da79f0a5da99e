"""The statistics of a comparison under one measure of cost."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...analysis._costs import Costs
from ...analysis._pairwise import HeadToHead, Pairs, Speedup, speedup_table
from ...analysis._ranking import contested, ranking_table, ratios_to_best
from ...analysis._scaling import scaling_table
from .cells import CELL, Cells


class Results:
    """Medians, speed-ups and fits cover every method. Rankings, scores and profiles use only the `selected` runs."""

    def __init__(
        self, cells: Cells, selected: np.ndarray, is_baseline: np.ndarray, measure: str, tol: float | None
    ) -> None:
        self._cells, self._runs, self._is_baseline, self._measure = cells, cells.runs, is_baseline, measure
        self.costs = Costs.among(self._runs, measure, cells.target(tol))
        self._positive = Costs.among(self._runs, measure, cells.target(tol), positive=True)
        self._selected = self._positive.only(selected)
        self._rankings: dict[tuple[str, ...], pd.DataFrame] = {}

    @cached_property
    def medians(self) -> pd.DataFrame:
        """The statistics of `analysis.summary`, with one row for each cell."""
        return self._cells.medians(self._measure).join(self._cells.cells[["contender", "selected"]])

    @cached_property
    def speedups(self) -> pd.DataFrame:
        """The statistics of `analysis.speedup`, with one row for each cell."""
        return speedup_table(self._runs, self._positive, CELL, self._is_baseline)

    def versus(self, rival: np.ndarray, rows: np.ndarray, by_instance: bool) -> Speedup:
        """Return the speed-up of the runs at `rows` over the runs that the mask `rival` selects."""
        return Pairs(self._runs, self._positive, rival, by_instance).over(rows)

    def head_to_head(self, problem: str | None = None) -> HeadToHead:
        rows = np.flatnonzero(self._cells.rows_of(problem))
        return HeadToHead(self._runs, self._selected, self._runs.frame["contender"], rows)

    @cached_property
    def fits(self) -> pd.DataFrame:
        return scaling_table(self._runs, self._positive, ["problem", "setting", "method"]).dropna(subset="exponent")

    @cached_property
    def ratios(self) -> np.ndarray:
        """Each run's cost divided by the best on its instance, for a performance profile."""
        return ratios_to_best(self._runs, self._selected)

    @cached_property
    def budgets(self) -> np.ndarray:
        """Each run's cost, or NaN if it had no rival, for a data profile."""
        return contested(self._runs, self._selected).value

    def ranking(self, problem: str | None = None) -> pd.DataFrame:
        """Return the contenders that met a rival on the problem, or on any problem, best first."""
        within = () if problem is None else ("problem",)
        if within not in self._rankings:
            table = ranking_table(self._runs, self._selected, "contender", within)
            self._rankings[within] = table[table["instances"] > 0].sort_values(["rank", "slowdown"], kind="stable")
        ranking = self._rankings[within]
        return ranking[ranking["problem"] == problem] if within else ranking

    def _counted(self, problem: str | None) -> np.ndarray:
        return ~np.isnan(self.ratios) & self._cells.rows_of(problem)

    def instances(self, problem: str | None = None, solved: bool = False) -> int:
        """Count the instances behind the ranking and the profiles, or with `solved` those that anyone solved."""
        return len(np.unique(self._runs.instances[self._counted(problem) & (np.isfinite(self.ratios) | (not solved))]))

    def unmet_rivals(self, problem: str | None = None) -> list[str]:
        """Return the ranked contenders that share no instance with the first, and so are not known to be worse."""
        ranked = self.ranking(problem).dropna(subset="rank")["contender"]
        names, contests = self._runs.frame["contender"], self._runs.instances
        counted = self._counted(problem)
        met = set(names[counted & np.isin(contests, contests[counted & names.isin(ranked[:1])])])
        return [name for name in ranked if name not in met]

    def leaders(self, problem: str | None = None) -> list[str]:
        """Return the contenders that rank first, provided that they solved something."""
        ranking = self.ranking(problem)
        return list(ranking["contender"][(ranking["rank"] == 1) & (ranking["converged"] > 0)])
