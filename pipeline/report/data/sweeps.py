"""Find the series of cells along which one numeric parameter was swept."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...analysis._labels import config_key, group_ids, in_order
from ...analysis._runs import split
from ...analysis._sensitivity import RobustRange, robust_range
from ..formats import case_text
from .cells import CASE, CELL, FEWEST_SWEPT_VALUES, Cells


@dataclass(frozen=True)
class Sweep:
    """Cells that differ only in one numeric parameter, in its rising order."""

    source: Cells
    problem: str
    case: str
    key: str
    name: str
    """The method's name without this parameter."""
    family: str
    own: bool
    """Whether the parameter belongs to the method, so that the sweep shows how robust the method is."""
    cells: np.ndarray
    values: np.ndarray

    @property
    def owner(self) -> str:
        """The family or method whose style the line gets."""
        return self.family if self.own else self.name

    def medians(self, measure: str) -> pd.DataFrame:
        return self.source.medians(measure).iloc[self.cells]

    def robust_range(self, measure: str) -> RobustRange:
        return robust_range(self.values, self.medians(measure)["median"].to_numpy())


def sweeps(source: Cells, measure: str) -> list[Sweep]:
    """Return every sweep of a parameter other than the size. Of a family's grid, keep those through its best point."""
    first, medians = source.first, source.medians(measure)
    costs, ran = medians["median"].to_numpy(), medians["runs"].to_numpy() > 0
    families = source.frame["family"].to_numpy(object)[first]
    found = []
    for column, shown in (source.runs.shown | source.shown).items():
        if not shown.any() or source.frame[column].dtype.kind != "f":
            continue
        values = source.frame[column].to_numpy()[first]
        lines = source.cells.assign(
            method=in_order(source.names(column)[first]), setting=source.settings(column)[first]
        )
        own = column in source.swept
        groups = [cells[np.isfinite(values[cells]) & ran[cells]] for cells in split(group_ids(lines, CELL))]
        groups = [cells[np.argsort(values[cells])] for cells in groups if len(cells) >= FEWEST_SWEPT_VALUES]
        if own:
            grid = group_ids(lines.assign(family=families), [*CASE, "family"])
            best = {grid[cells[0]]: cells for cells in sorted(groups, key=lambda cells: -costs[cells].min())}
            groups = [cells for cells in groups if best[grid[cells[0]]] is cells]
        labels = lines[CELL].to_numpy(object)
        for cells in groups:
            problem, setting, n, name = labels[cells[0]]
            case, key = case_text(setting, n), config_key(column)
            found.append(Sweep(source, problem, case, key, name, families[cells[0]], own, cells, values[cells]))
    return found


def main_sweeps(lines: list[Sweep], measure: str) -> list[Sweep]:
    """Return the sweeps on the largest case that some value of the parameter solves."""

    def sort_keys(sweep: Sweep) -> tuple[bool, float]:
        medians = sweep.medians(measure)
        return bool(np.isfinite(medians["median"]).any()), np.nan_to_num(medians["problem_n"].iloc[0])

    case = max(lines, key=sort_keys).case
    return [sweep for sweep in lines if sweep.case == case]
