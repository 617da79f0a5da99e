"""Tables of a paper's published numbers beside those of the study that reproduces them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...analysis._labels import short_key
from ...spec import NO_POLICY
from ..data.comparison import Comparison
from ..data.loading import sweep_records
from ..data.scope import matches
from ..formats import ABSENT, median_text

_MEASURES = ("iterations", "matvecs", "seconds", "final_objective")


@dataclass
class Entry:
    text: str
    value: float = np.nan
    ratio: str = ""
    """The ratio to the first column. Unlike the values, ratios can be compared between instances and machines."""


@dataclass
class PaperTable:
    """One measure of one published table, with a column for each contender."""

    source: str
    note: str
    measure: str
    columns: list[str] = field(default_factory=list)
    rows: dict[str, dict[str, tuple[list[Entry], Entry]]] = field(default_factory=dict)
    """By row and column: our values (several if the paper's description fits several settings), and the paper's."""

    def add_ratios(self) -> None:
        for cells in self.rows.values():
            if self.columns[0] in cells:
                first_ours, first_theirs = cells[self.columns[0]]
                for ours, theirs in (cells[column] for column in self.columns[1:] if column in cells):
                    _relate(theirs, first_theirs)
                    if len(ours) == len(first_ours) == 1:
                        _relate(ours[0], first_ours[0])


def _relate(entry: Entry, first: Entry) -> None:
    if 0 < entry.value < np.inf and 0 < first.value < np.inf:
        entry.ratio = f"×{float(f'{entry.value / first.value:.2g}'):g}"


def paper_tables(comparison: Comparison) -> list[PaperTable]:
    published = {
        table["source"]: table for sweep in sweep_records(comparison.study) for table in sweep.get("paper") or ()
    }
    return [table for entry in published.values() for table in _tables(comparison, entry)]


def _tables(comparison: Comparison, entry: Mapping[str, Any]) -> Iterator[PaperTable]:
    rows = entry.get("rows") or []
    keys = list(dict.fromkeys(key for row in rows for key in row["where"]))
    varying = [key for key in keys if len({str(row["where"].get(key)) for row in rows}) > 1]
    across = [key for key in keys if key in ("solver", "policy") and key in varying]
    down = [key for key in varying or keys if key not in across]
    for measure in _MEASURES:
        table = PaperTable(str(entry["source"]), str(entry.get("note") or ""), measure.replace("_", " "))
        for row in (row for row in rows if row.get(measure) is not None):
            column, label = _label(row["where"], across, "/"), _label(row["where"], down, ", ")
            if column not in table.columns:
                table.columns.append(column)
            ours = _ours(comparison, row["where"], measure)
            table.rows.setdefault(label, {})[column] = ours, _published(row[measure])
        if any(ours for cells in table.rows.values() for ours, _ in cells.values()):
            if measure != "final_objective":
                table.add_ratios()
            yield table


def _label(where: Mapping[str, Any], keys: list[str], separator: str) -> str:
    parts = []
    for key in (key for key in keys if where.get(key) not in (None, *NO_POLICY)):
        value = f"{where[key]:.4g}" if isinstance(where[key], float) else str(where[key])
        parts.append(value if key in ("problem", "solver", "policy") else f"{short_key(key, keys)}={value}")
    return separator.join(parts)


def _published(value: Any) -> Entry:
    return Entry(f"{value:,.12g}", value) if isinstance(value, int | float) else Entry(str(value))


def _ours(comparison: Comparison, where: Mapping[str, Any], measure: str) -> list[Entry]:
    """Return this study's median for each cell that matches `where`, so that different settings are not pooled."""
    frame = comparison.frame.assign(problem=comparison.plain["problem"])
    chosen = comparison.ran & comparison.runs.distinct
    for key, value in where.items():
        chosen &= matches(frame[key], key, value) if key in frame else False
    cells = np.unique(comparison.cell_of[chosen])
    found = comparison.cells.iloc[cells]
    differing = [name for name in ("problem", "setting", "problem_n", "method") if found[name].nunique() > 1]
    entries = []
    for cell in cells:
        runs = frame[chosen & (comparison.cell_of == cell)]
        solved = (runs["status"] == "converged").to_numpy()
        if measure == "final_objective":
            value = runs[measure].dropna().median()
            text = ABSENT if np.isnan(value) else f"{value:,.8g}"
        else:
            costs = comparison.at(measure, None).costs
            value = np.median(costs.value[runs.index])
            text = median_text(value, np.median(costs.at_least[runs.index]), measure)
        notes = [f"n={v:.0f}" if name == "problem_n" else v for name, v in found.loc[cell, differing].items()]
        notes += [] if solved.all() else [f"{solved.sum()}/{len(solved)} converged"]
        entries.append(Entry(f"{text} ({', '.join(notes)})" if notes else text, value))
    return entries
