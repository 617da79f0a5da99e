"""Fill the tables that the page and the exports share: medians, instances, wins, robustness and tuning."""

import numpy as np
import pandas as pd

from ...analysis._costs import certified
from ...analysis._labels import group_ids
from ...analysis._pairwise import SIGNIFICANCE
from ...analysis._ranking import means_table
from ...tuning.record import Choice
from .. import formats
from ..data.cells import CASE
from ..data.comparison import Comparison
from ..data.sweeps import Sweep
from ..formats import ABSENT, cost_text, counted, listed, number, size_text, value_text
from ..text.robustness import range_text
from ..text.tuning import budget_text, chosen_text, tuned_names
from .table import CERTIFIED, Table


def _pop_common(keys: dict[str, list[str]], names: tuple[str, ...] = ("problem", "setting", "target")) -> str:
    """Remove the columns of `names` in which all rows agree, and return their values as the start of a legend."""
    common = [keys.pop(name)[0] for name in names if len(set(keys.get(name, ()))) == 1]
    return "; ".join(filter(None, common)) + ". " if any(common) else ""


def _case_keys(comparison: Comparison, rows: np.ndarray, stems: bool) -> dict[str, list[str]]:
    """Return the columns that name the case of each row. With `stems`, a file has no extension and no size."""
    frame = comparison.frame.iloc[rows]
    keys = {"problem": list(frame["problem"]), "setting": list(comparison.settings(stems=stems)[rows])}
    if stems and (frame["problem_path"] != "").all():
        keys["file"] = keys.pop("setting")
    else:
        keys["n"] = [size_text(n) for n in frame["problem_n"]]
    return keys | {"target": list(comparison.targets[rows])}


def medians_table(comparison: Comparison, stems: bool) -> Table:
    """Return one row for each cell, with all three measures unless the options name one."""
    measure, medians = comparison.measure, comparison["seconds"].medians
    keys = _case_keys(comparison, comparison.first, stems)
    start = _pop_common(keys)
    keys[comparison.noun] = list(medians["method"])
    measures = [measure] if comparison.options.measure else ["iterations", "matvecs", "seconds"]
    values = {name: formats.median_texts(comparison[name].medians, name) for name in measures}
    values[f"speed-up in {measure}"] = formats.speedup_texts(comparison[measure].speedups)
    values[comparison.final_name] = [formats.error_text(value) for value in comparison.finals]
    outcome = "solved" if comparison.options.tol or certified(comparison.study).any() else "converged"
    values[outcome] = [f"{row.converged}/{row.runs}" if row.runs else "skipped" for row in medians.itertuples()]
    legend = (
        f"{start}Medians over seeds. A value after > is a bound set by unconverged runs. The speed-up is the median "
        f"ratio of the {measure} of {comparison.baseline_name} to these, on the same instance."
    )
    return Table.of(keys, values, legend)


def instances_table(comparison: Comparison, measure: str, contenders: list[str]) -> Table:
    """Return cases by contenders, above two rows with the solved counts and the shifted geometric means."""
    results, frame, contenders = comparison[measure], comparison.frame, comparison.measured(contenders, measure)
    cells = results.medians.assign(row=comparison.first)
    cells["proved"] = np.bincount(comparison.cell_of, certified(comparison.study)) > 0
    cells = cells[cells["selected"] & (cells["runs"] > 0) & cells["contender"].isin(contenders)]
    case = group_ids(cells, CASE)
    first = cells["row"].groupby(case).first().to_numpy()
    keys = _case_keys(comparison, first, stems=True)
    start = _pop_common(keys)
    costs = np.full((len(first) + 2, len(contenders)), np.nan)
    columns = pd.Index(contenders).get_indexer(cells["contender"].astype(object))
    costs[case, columns] = cells["median"]
    texts = [[cost_text(cost, measure) for cost in row] for row in costs[:-2]]
    proved = (cells["proved"] & np.isfinite(cells["median"])).to_numpy()
    for row, column in zip(case[proved], columns[proved], strict=True):
        texts[row][column] += CERTIFIED

    shown = results.costs.only(comparison.selected & frame["contender"].isin(contenders)).by_instance(comparison.runs)
    tally = pd.DataFrame({"solved": shown.solved, "ran": shown.ran}).groupby(frame["contender"].astype(object)).sum()
    tally = tally.loc[contenders]
    shift = comparison.shift(measure)
    means = means_table(comparison.runs, shown, "contender", [], shift).set_index("contender").loc[contenders]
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
        + f"SGM: the geometric mean with a shift of {shift:g}, over the "
        f"{counted(int(means['instances'].max()), 'instance')} that all ran and any solved; an unsolved run is charged "
        f"twice the most that any spent there.{comparison.tuning_note()}"
    )
    rows = [label + text for label, text in zip(labels, texts, strict=True)]
    bold = {(int(row), int(column) + len(keys)) for row, column in best}
    return Table([*keys, *contenders], rows, legend, len(keys), bold, totals=2, by_contender=True)


def wins_table(comparison: Comparison, measure: str, contenders: list[str]) -> Table:
    """Return the wins and losses of each contender against each other, the best contender first."""
    contenders = comparison.measured(contenders, measure)
    ranked = [name for name in comparison[measure].ranking()["contender"] if name in contenders]
    names, head_to_head = list(dict.fromkeys([*ranked, *contenders])), comparison[measure].head_to_head()
    rows, bold = [], set()
    for row, name in enumerate(names):
        scores = [head_to_head.score(name, rival) for rival in names]
        texts = [f"{s.wins}:{s.losses}" if s.instances and column != row else "" for column, s in enumerate(scores)]
        bold |= {
            (row, 1 + column) for column, s in enumerate(scores) if s.wins > s.losses and s.p_value <= SIGNIFICANCE
        }
        rows.append([name, *texts])
    start = _pop_common({"problem": comparison.problems, "target": list(comparison.targets)})
    legend = (
        f"{start}Wins and losses of the row against the column, by {measure} on the same instance. Ties, and instances "
        f"that neither solved, are in neither count. Bold: ahead by a sign test at {SIGNIFICANCE:.0%}, with no "
        f"correction for the number of pairs.{comparison.tuning_note()}"
    )
    return Table([comparison.noun, *names], rows, legend, 1, bold, by_contender=True)


def robustness_table(comparison: Comparison, measure: str, lines: list[Sweep]) -> Table:
    """Return one row for each sweep: its best cost, and the range of values that cost at most twice that."""
    lines = [line for line in lines if line.medians(measure)["runs"].any()]
    keys = {"problem": [line.problem for line in lines], "case": [line.case for line in lines]}
    keys |= {comparison.noun: [line.name for line in lines], "key": [line.key for line in lines]}
    start = _pop_common(keys, ("problem", "case", "key"))
    ranges = [line.robust_range(measure) for line in lines]
    values = {
        f"best {measure}": [cost_text(robust.best, measure) for robust in ranges],
        "at": [value_text(robust.at) for robust in ranges],
        "within twice that": [range_text(robust) for robust in ranges],
        "decades": [(ABSENT if np.isnan(r.decades) else f"{r.decades:.2g}") + "+" * bool(r.edges) for r in ranges],
        "values": [f"{robust.within} of {robust.tried}" for robust in ranges],
    }
    legend = (
        f"{start}The best median over the values tried, and the unbroken range of values that cost at most twice that. "
        "A + marks a range that reaches the end of the grid, and may go on."
    )
    if any(line.source is not comparison for line in lines):
        legend += " Tuned methods are shown on their tuning runs."
    return Table.of(keys, values, legend)


def tuning_table(comparison: Comparison) -> Table:
    choices = comparison.scope.choices
    names = [tuned_names(comparison, choice) for choice in choices]
    keys = {"problem": [problem for _, problem in names], comparison.noun: [name for name, _ in names]}
    keys["chosen"] = [chosen_text(choice) + " (at the edge)" * bool(choice.at_edge) or ABSENT for choice in choices]
    keys["grid"] = ["; ".join(_grid_text(choice, key) for key in choice.grid) or ABSENT for choice in choices]
    values = {
        "budget": [budget_text(choice) if choice.grid else "none" for choice in choices],
        "solved in tuning": [f"{choice.solved} of {choice.instances}" if choice.grid else ABSENT for choice in choices],
    }
    measures = listed(dict.fromkeys(choice.measure for choice in choices if choice.grid) or [choices[0].measure])
    legend = f"The chosen value solved the most tuning instances, and then took the fewest {measures}."
    return Table.of(keys, values, legend)


def _grid_text(choice: Choice, key: str) -> str:
    values = choice.grid[key]
    if key in choice.searched:
        return f"searched from {value_text(values[0])} to {value_text(values[1])}"
    if len(values) > 3 and all(isinstance(value, int | float) for value in values):
        return f"{value_text(min(values))} to {value_text(max(values))}"
    return ", ".join(map(value_text, values))
