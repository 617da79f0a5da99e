"""The tables that the page, the terminal and the exports share, as text in rows."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...analysis._costs import certified
from ...analysis._labels import group_ids
from ...analysis._ranking import SHIFTS, means_table
from ..data.cells import CASE
from ..data.comparison import Comparison
from ..formats import ABSENT, counted, error_text, listed, median_texts, number, size_text, speedup_texts
from ..text.headline import SIGNIFICANCE
from ..text.notices import chosen_keys

CERTIFIED = "†"


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]
    legend: str
    """How to read it."""
    keys: int
    """How many leading columns say what a row is about."""
    bold: set[tuple[int, int]] = field(default_factory=set)
    totals: int = 0
    """How many of the last rows sum up the others."""
    by_contender: bool = False
    """Whether the columns after the keys are contenders."""

    def is_text(self, column: int) -> bool:
        return column < self.keys and self.header[column] != "n"

    @classmethod
    def of(cls, keys: dict[str, list[str]], values: dict[str, list[str]], legend: str) -> "Table":
        rows = [list(row) for row in zip(*keys.values(), *values.values(), strict=True)]
        return cls([*keys, *values], rows, legend, len(keys))


def without_common(keys: dict[str, list[str]], names: tuple[str, ...] = ("problem", "setting", "target")) -> str:
    """Take out the columns that all rows share, and give their values as the start of a legend."""
    common = [keys.pop(name)[0] for name in names if len(set(keys.get(name, ()))) == 1]
    return "; ".join(filter(None, common)) + ". " if any(common) else ""


def _case_keys(comparison: Comparison, rows: np.ndarray, stems: bool) -> dict[str, list[str]]:
    """With `stems`, files go by their bare names, and without their sizes."""
    frame = comparison.frame.iloc[rows]
    keys = {"problem": list(frame["problem"]), "setting": list(comparison.settings(stems=stems)[rows])}
    if stems and (frame["problem_path"] != "").all():
        keys["file"] = keys.pop("setting")
    else:
        keys["n"] = [size_text(n) for n in frame["problem_n"]]
    return keys | {"target": list(comparison.targets[rows])}


def _entered_as(comparison: Comparison) -> str:
    if keys := chosen_keys(comparison):
        return f" Each {comparison.noun} has its best {listed(keys)} on these instances."
    tuned = dict.fromkeys(key for choice in comparison.scope.choices for key in choice.grid)
    return f" Tuned: {listed(tuned)}." if tuned else ""


def medians_table(comparison: Comparison, stems: bool) -> Table:
    """One row a cell. A measure that was asked for is the only one shown."""
    measure, medians = comparison.measure, comparison["seconds"].medians
    keys = _case_keys(comparison, comparison.first, stems)
    start = without_common(keys)
    keys[comparison.noun] = list(medians["method"])
    measures = [measure] if comparison.options.measure else ["iterations", "matvecs", "seconds"]
    values = {name: median_texts(comparison[name].medians, name) for name in measures}
    values[f"speed-up in {measure}"] = speedup_texts(comparison[measure].speedups)
    values["error"] = [error_text(error) for error in medians["final_error"]]
    outcome = "solved" if comparison.options.tol or certified(comparison.study).any() else "converged"
    values[outcome] = [f"{row.converged}/{row.runs}" if row.runs else "skipped" for row in medians.itertuples()]
    legend = (
        f"{start}Medians over seeds. A value after > is a bound set by unconverged runs. The speed-up is the median "
        f"ratio of the {measure} of {comparison.baseline_name} to these, on the same instance."
    )
    return Table.of(keys, values, legend)


def instances_table(comparison: Comparison, measure: str, contenders: list[str]) -> Table:
    """Cases by contenders, over the solved counts and the shifted geometric means."""
    results, frame, contenders = comparison[measure], comparison.frame, comparison.measured(contenders, measure)
    cells = results.medians.assign(row=comparison.first)
    cells["proved"] = np.bincount(comparison.cell_of, certified(comparison.study)) > 0
    cells = cells[cells["entered"] & (cells["runs"] > 0) & cells["contender"].isin(contenders)]
    case = group_ids(cells, CASE)
    first = cells["row"].groupby(case).first().to_numpy()
    keys = _case_keys(comparison, first, stems=True)
    start = without_common(keys)
    costs = np.full((len(first) + 2, len(contenders)), np.nan)
    columns = pd.Index(contenders).get_indexer(cells["contender"].astype(object))
    costs[case, columns] = cells["median"]
    texts = [[cost_text(cost, measure) for cost in row] for row in costs[:-2]]
    proved = (cells["proved"] & np.isfinite(cells["median"])).to_numpy()
    for row, column in zip(case[proved], columns[proved], strict=True):
        texts[row][column] += CERTIFIED

    shown = results.costs.only(comparison.entered & frame["contender"].isin(contenders)).by_instance(comparison.runs)
    tally = pd.DataFrame({"solved": shown.solved, "ran": shown.ran}).groupby(frame["contender"].astype(object)).sum()
    tally = tally.loc[contenders]
    means = means_table(comparison.runs, shown, "contender", [], SHIFTS[measure]).set_index("contender").loc[contenders]
    costs[-2], costs[-1] = (-tally["solved"] / tally["ran"]).where(tally["solved"] > 0), means["mean"].round(9)
    texts.append([f"{solved}/{ran}" for solved, ran in tally.to_numpy()])
    texts.append([number(mean, measure) for mean in costs[-1]])
    labels = [*map(list, zip(*keys.values(), strict=True))]
    labels += [[name, *[""] * (len(keys) - 1)] for name in ("solved", "SGM")]
    least = np.min(costs, axis=1, keepdims=True, initial=np.inf, where=np.isfinite(costs))
    best = np.argwhere((costs == least) & np.isfinite(costs) & (len(contenders) > 1))
    seeds = bool(cells["runs"].max() > 1)
    legend = (
        f"{start}Cost in {measure}{', as medians over seeds' * seeds}; the best is in bold. "
        f"A dash: not solved{' on half the seeds or more' * seeds}. "
        + "A blank: not run. " * bool(np.isnan(costs[:-2]).any())
        + f"{CERTIFIED}: proved infeasible or unbounded. " * bool(proved.any())
        + f"SGM: the geometric mean with a shift of {SHIFTS[measure]:g}, over the "
        f"{counted(int(means['instances'].max()), 'instance')} that all ran and any solved; an unsolved run is charged "
        f"twice the most that any spent there.{_entered_as(comparison)}"
    )
    rows = [label + text for label, text in zip(labels, texts, strict=True)]
    bold = {(int(row), int(column) + len(keys)) for row, column in best}
    return Table([*keys, *contenders], rows, legend, len(keys), bold, totals=2, by_contender=True)


def cost_text(cost: float, measure: str) -> str:
    return "" if np.isnan(cost) else ABSENT if np.isinf(cost) else number(cost, measure)


def wins_table(comparison: Comparison, measure: str, contenders: list[str]) -> Table:
    """The best first."""
    contenders = comparison.measured(contenders, measure)
    ranked = [name for name in comparison[measure].ranking()["contender"] if name in contenders]
    names, duels = list(dict.fromkeys([*ranked, *contenders])), comparison[measure].duels()
    rows, bold = [], set()
    for row, name in enumerate(names):
        scores = [duels.score(name, rival) for rival in names]
        texts = [f"{s.wins}:{s.losses}" if s.instances and column != row else "" for column, s in enumerate(scores)]
        bold |= {
            (row, 1 + column) for column, s in enumerate(scores) if s.wins > s.losses and s.p_value <= SIGNIFICANCE
        }
        rows.append([name, *texts])
    start = without_common({"problem": comparison.problems, "target": list(comparison.targets)})
    legend = (
        f"{start}Wins and losses of the row against the column, by {measure} on the same instance. Ties, and instances "
        f"that neither solved, are in neither count. Bold: ahead by a sign test at {SIGNIFICANCE:.0%}, with no "
        f"correction for the number of pairs.{_entered_as(comparison)}"
    )
    return Table([comparison.noun, *names], rows, legend, 1, bold, by_contender=True)
