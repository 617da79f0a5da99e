"""What a chart has room for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from ...analysis._ranking import shares
from ..data.comparison import Comparison
from ..data.style import MOST_BANDS
from ..formats import case_text, listed
from ..text.notices import chosen_keys

MOST_POINTS = 400
MOST_TOLERANCES = 3

Item = TypeVar("Item")


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spaced, the last among them."""
    return [items[i] for i in np.unique(np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int))]


@dataclass(frozen=True)
class Selection:
    """The contenders to draw for one problem, or for all."""

    comparison: Comparison
    problem: str | None
    contenders: list[str]
    notes: tuple[str, ...] = ()

    @classmethod
    def best(cls, comparison: Comparison, problem: str | None) -> "Selection":
        contenders, count = comparison.featured(problem), len(comparison.entrants(problem))
        notes = [f"{len(contenders)} of {count}: the baseline and the best"] * (count > len(contenders))
        drawn = comparison.measured(contenders, comparison.measure)
        if absent := [name for name in contenders if name not in drawn]:
            notes.append(f"without {listed(absent)} (seconds only)")
        if not comparison.entered[comparison.rows_of(problem)].all():
            notes.append(f"each at its best {listed(chosen_keys(comparison))}")
        return cls(comparison, problem, drawn, tuple(notes))

    def cells(self) -> pd.DataFrame:
        cells = self.comparison[self.comparison.measure].medians
        own = (cells["problem"] == self.problem) & cells["contender"].isin(self.contenders)
        return cells[own & cells["entered"] & (cells["runs"] > 0)]

    def banded(self) -> list[str]:
        """Those whose range over seeds can be drawn."""
        few = len(self.contenders) <= MOST_BANDS
        return [name for name in self.contenders if few or name == self.comparison.focus]


def cases(cells: pd.DataFrame, most: int) -> tuple[dict[str, pd.DataFrame], str]:
    """The cells of each panel by its title, and a note if some cases found no room.

    The first to give way are the cases that nobody solved, and then each setting's smaller sizes.
    """

    def panels(cells: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        grouped = cells.groupby(["setting", "problem_n"], observed=True, dropna=False)
        return [(case_text(*key), case) for key, case in grouped]

    shown = every = panels(cells)
    if len(shown) > most:
        shown = [(title, case) for title, case in every if np.isfinite(case["median"]).any()] or every
    if len(shown) > most and cells["setting"].nunique() > 1:
        shown = list({case["setting"].iloc[0]: (title, case) for title, case in shown}.values())
    shown = spread(shown, most)
    return dict(shown), share_note(len(shown), len(every), "cases")


def share_note(shown: int, total: int, what: str) -> str:
    return f"{shown} of {total} {what} shown" * (shown < total)


def profile_steps(values: np.ndarray, start: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of one contender's profile, from `start` on."""
    corners = np.unique(np.append(values[np.isfinite(values)], start))
    corners = np.array([*corners[:1], *spread(corners[1:].tolist(), MOST_POINTS)])
    return corners, shares(values, corners)
