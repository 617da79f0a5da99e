"""Choose the contenders and the cases that a figure has room for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.comparison import Comparison
from ..formats import case_text, listed
from .rules import MOST_BANDS, evenly_spaced


@dataclass(frozen=True)
class Selection:
    """The contenders to draw for one problem, or for all."""

    comparison: Comparison
    problem: str | None
    contenders: list[str]
    notes: tuple[str, ...] = ()

    @classmethod
    def best(cls, comparison: Comparison, problem: str | None) -> "Selection":
        contenders, count = comparison.featured(problem), len(comparison.participants(problem))
        notes = [f"{len(contenders)} of {count}: the baseline and the best"] * (count > len(contenders))
        drawn = comparison.measured(contenders, comparison.measure)
        if absent := [name for name in contenders if name not in drawn]:
            notes.append(f"without {listed(absent)} (seconds only)")
        if not comparison.selected[comparison.rows_of(problem)].all():
            notes.append(f"each at its best {listed(comparison.chosen_keys())}")
        return cls(comparison, problem, drawn, tuple(notes))

    def cells(self) -> pd.DataFrame:
        cells = self.comparison[self.comparison.measure].medians
        own = (cells["problem"] == self.problem) & cells["contender"].isin(self.contenders)
        return cells[own & cells["selected"] & (cells["runs"] > 0)]

    def banded(self) -> list[str]:
        """Return the contenders whose range over seeds is shaded: all if they are few, or else the focus."""
        few = len(self.contenders) <= MOST_BANDS
        return [name for name in self.contenders if few or name == self.comparison.focus]


def cases(cells: pd.DataFrame, most: int) -> tuple[dict[str, pd.DataFrame], str]:
    """Return the cells of each panel by its title, and a note if some cases found no room.

    Cases that nobody solved are dropped first, and then each setting's smaller sizes.
    """

    def panels(cells: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        grouped = cells.groupby(["setting", "problem_n"], observed=True, dropna=False)
        return [(case_text(*key), case) for key, case in grouped]

    shown = every = panels(cells)
    if len(shown) > most:
        shown = [(title, case) for title, case in every if np.isfinite(case["median"]).any()] or every
    if len(shown) > most and cells["setting"].nunique() > 1:
        shown = list({case["setting"].iloc[0]: (title, case) for title, case in shown}.values())
    shown = evenly_spaced(shown, most)
    return dict(shown), share_note(len(shown), len(every), "cases")


def share_note(shown: int, total: int, what: str) -> str:
    return f"{shown} of {total} {what} shown" * (shown < total)
