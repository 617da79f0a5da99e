"""The short table that ends every sweep."""

import itertools
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis._costs import MEASURES
from ..analysis._versions import LATEST, as_planned_together, notice_of_measures, versions
from .data.comparison import Comparison
from .data.scope import refuse
from .formats import (
    ABSENT,
    case_text,
    counted,
    error_text,
    listed,
    median_texts,
    ratio_text,
    size_text,
    speedup_texts,
    status_text,
)
from .options import Given
from .tables.terminal import Terminal
from .text.headline import headline
from .text.notices import notices, timing_caveat
from .text.robustness import robustness
from .text.tuning import tuning_notices

_MOST_LINES = 48
_LINES_AROUND_A_SETTING = 3
_MOST_RANKED = 12
_MOST_PROBLEMS = 24
_MOST_REASONS = 3
_MOST_SWEPT = 2


def summarize(study: xr.Dataset, runs: Collection[str] | None = None, options: Given = None) -> None:
    """Print the medians of these runs, or of all, by size and policy. The first of `runs` is the baseline."""
    stale, other_measures = 0, ""
    if runs is not None:
        positions = pd.Index(study["run"].to_numpy().astype(object)).get_indexer(list(dict.fromkeys(runs)))
        positions = positions[positions >= 0]
        older = {int(row) for column in versions(study).values() for row in np.flatnonzero(column != LATEST)}
        stale = len(older - set(positions))
        other_measures = notice_of_measures(study)
        study = as_planned_together(study.isel(run=positions))
    page = Terminal()
    if not study.sizes.get("run"):
        page.say("No run has finished, so there is nothing to compare.")
        return
    # The options are for the whole study, and may name what these runs lack.
    unfit: list[str] = []
    comparison = Comparison(study, options, refuse if runs is None else unfit.append)
    cells = comparison.cells[comparison.cells["entered"]]
    by_setting = cells.groupby(["problem", "setting"], observed=True)
    largest = cells[~(cells["problem_n"] < by_setting["problem_n"].transform("max"))]
    room = _MOST_LINES - _LINES_AROUND_A_SETTING * by_setting.ngroups
    if len(largest) <= room:
        larger_sizes = by_setting["problem_n"].rank(method="dense", ascending=False).fillna(1) - 1
        stride = next(k for k in itertools.count(1) if (larger_sizes % k == 0).sum() <= room)
        shown = cells[larger_sizes % stride == 0]
        _print_cells(page, comparison, shown)
        if stride > 1:
            page.say(f"Only {'the largest size is' if len(shown) == len(largest) else 'some sizes are'} shown.")
    else:
        _print_ranking(page, comparison)
    remarks = [f"Not used in this table: {text}" for text in unfit]
    # A sweep has told of its own tuning.
    remarks += tuning_notices(comparison) if runs is None else []
    if stale:
        remarks.append(f"The study also holds {counted(stale, 'run')} of older code, which the report keeps apart.")
        remarks.append(other_measures)
    caveats = [*notices(comparison), timing_caveat(comparison)]
    for sentence in filter(None, [*headline(comparison), *_robustness(comparison), *caveats, *remarks]):
        page.say(sentence)
    _print_statuses(page, comparison)


def _robustness(comparison: Comparison) -> Iterator[str]:
    swept = list(dict.fromkeys(sweep.problem for sweep in comparison.sweeps if sweep.own))
    for problem in swept[:_MOST_SWEPT]:
        for sentence in robustness(comparison, problem):
            yield f"{problem}: " * (len(comparison.problems) > 1) + sentence
    if len(swept) > _MOST_SWEPT:
        yield f"The report has the robustness on {counted(len(swept) - _MOST_SWEPT, 'more problem')}."


def _print_cells(page: Terminal, comparison: Comparison, cells: pd.DataFrame) -> None:
    frame = comparison.frame
    compared = len(comparison.methods) > 1 and comparison[comparison.measure].costs.solved.any()
    columns = [("n", [size_text(n) for n in comparison.cells["problem_n"]])]
    columns.append((comparison.noun, list(comparison.cells["method"])))
    for measure in MEASURES:
        columns.append((measure, median_texts(comparison[measure].medians, measure)))
        if compared and measure == comparison.measure:
            columns.append(("speedup", speedup_texts(comparison[measure].speedups)))
    columns.append(("error", [error_text(error) for error in comparison["seconds"].medians["final_error"]]))
    columns.append(("status", [_outcome(frame["status"].iloc[rows]) for rows in comparison.members]))
    for (problem, setting), block in cells.groupby(["problem", "setting"], observed=True):
        target = comparison.targets[comparison.members[block.index[0]][0]]
        seeds = sorted({int(comparison.runs.distinct[comparison.members[cell]].sum()) for cell in block.index})
        medians_of = f"medians of {seeds[-1]} seeds" if len(seeds) == 1 else "medians over seeds"
        # With one size, its column gives way to long names.
        start = int(block["problem_n"].nunique(dropna=False) == 1)
        page.say()
        facts = [
            problem,
            case_text(setting, block["problem_n"].iloc[0]) if start else setting,
            target and f"until {target}",
            medians_of * (seeds[-1] > 1),
        ]
        page.say(", ".join(filter(None, facts)), bold=True)
        rows = [[texts[cell] for _, texts in columns[start:]] for cell in block.index]
        page.table([title for title, _ in columns[start:]], rows, name=1 - start)
    page.say()
    if compared:
        page.say(
            f"Speedup: the {comparison.measure} of {comparison.baseline_name} over these, as a median by instance."
        )


def _outcome(statuses: pd.Series) -> str:
    counts = statuses.value_counts()
    if len(counts) == 1:
        return counts.index[0]
    return ", ".join(f"{count}/{len(statuses)} {status}" for status, count in counts.items() if status != "converged")


def _print_ranking(page: Terminal, comparison: Comparison) -> None:
    results, frame = comparison[comparison.measure], comparison.frame
    page.say()
    if len(comparison.problems) > 1:
        rows = []
        for problem in comparison.problems[:_MOST_PROBLEMS]:
            leaders = results.leaders(problem)
            statuses = status_text(frame["status"][frame["problem"] == problem])
            rows.append([problem, listed(leaders, most=1) if len(leaders) else "-", statuses])
        page.table(["problem", f"first by {comparison.measure}", "status"], rows, name=0, words=(1,))
        if len(comparison.problems) > _MOST_PROBLEMS:
            page.say(f"... and {len(comparison.problems) - _MOST_PROBLEMS} more")
        page.say()
    ranking = results.ranking()
    rows = [
        [
            size_text(row.rank),
            row.contender,
            ABSENT if pd.isna(row.slowdown) else ratio_text(row.slowdown),
            str(row.wins),
            f"{row.converged} of {row.instances}",
        ]
        for row in ranking.head(_MOST_RANKED).itertuples()
    ]
    page.table(["rank", comparison.noun, "slowdown", "wins", "solved"], rows, name=1)
    if len(ranking) > _MOST_RANKED:
        page.say(f"... and {len(ranking) - _MOST_RANKED} more")
    page.say()
    page.say(f"Slowdown: {comparison.measure} over the best on the same instance, geometric mean.")
    if unsolved := results.instances() - results.instances(solved=True):
        page.say(f"It leaves out {counted(unsolved, 'instance')} that nobody solved.")


def _print_statuses(page: Terminal, comparison: Comparison) -> None:
    frame = comparison.frame
    page.say(f"{counted(len(frame), 'run')}: {status_text(frame['status'])}.")
    # A lone run has no table to speak for it, so its own message says what to try.
    explained = ["failed", "skipped", "inaccurate"] if len(frame) > 1 else list(set(frame["status"]) - {"converged"})
    for status in explained:
        reasons = frame["message"][frame["status"] == status].value_counts()
        for message, count in reasons.head(_MOST_REASONS).items():
            page.say(f"{count:,} {status}: {message if len(message) <= 300 else message[:300] + '...'}")
        if len(reasons) > _MOST_REASONS:
            page.say(f"... and {counted(len(reasons) - _MOST_REASONS, 'other reason')}")
