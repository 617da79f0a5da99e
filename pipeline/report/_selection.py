"""What a chart has room for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from ..analysis._ranking import shares
from ._comparison import Comparison
from ._formats import case_text

MOST_PANELS = 6
MOST_POINTS = 400

Item = TypeVar("Item")


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spaced, the last among them."""
    return [items[i] for i in np.unique(np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int))]


@dataclass(frozen=True)
class Selection:
    """The methods to draw for one problem, or for all."""

    comparison: Comparison
    problem: str | None
    methods: list[str]
    note: str = ""

    @classmethod
    def best(cls, comparison: Comparison, problem: str | None) -> "Selection":
        methods, count = comparison.featured(problem), len(comparison.entrants(problem))
        note = f"{len(methods)} of {count}: the baseline and the best" if count > len(methods) else ""
        return cls(comparison, problem, methods, note)

    def cells(self) -> pd.DataFrame:
        cells = self.comparison[self.comparison.measure].medians
        return cells[(cells["problem"] == self.problem) & cells["method"].isin(self.methods) & (cells["runs"] > 0)]


def cases(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The cells of each panel, by its title. When room is short, a setting keeps only its largest size."""
    if cells["setting"].nunique() > 1 and len(cells.drop_duplicates(["setting", "problem_n"])) > MOST_PANELS:
        cells = cells[~(cells["problem_n"] < cells.groupby("setting", observed=True)["problem_n"].transform("max"))]
    grouped = cells.groupby(["setting", "problem_n"], observed=True, dropna=False)
    return dict(spread([(case_text(*key), case) for key, case in grouped], MOST_PANELS))


def profile_steps(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of one method's performance profile."""
    corners = np.array(spread(np.unique(np.append(ratios[np.isfinite(ratios)], 1.0)).tolist(), MOST_POINTS))
    return corners, shares(ratios, corners)
