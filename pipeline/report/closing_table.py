"""The short table that ends every sweep."""

import itertools
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis._costs import MEASURES
from ..analysis._versions import LATEST, notice_of_measures, versions, with_shared_versions
from ..report_options import OptionsLike
from . import formats
from .data.comparison import Comparison
from .data.scope import refuse
from .formats import counted, listed, size_text, status_text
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


def summarize(study: xr.Dataset, runs: Collection[str] | None = None, options: OptionsLike = None) -> None:
    """Print the table that ends a sweep: the median costs by size and method, and who leads.

    Parameters
    ----------
    study : xarray.Dataset
        The result of `open_study`.
    runs : collection of str, optional
        The hashes of the runs to show, of which the first is the baseline. By default, all runs.
    options : Options or mapping, optional
        How to show the study.
    """
    stale, other_measures = 0, ""
    if runs is not None:
        positions = pd.Index(study["run"].to_numpy().astype(object)).get_indexer(list(dict.fromkeys(runs)))
        positions = positions[positions >= 0]
        older = {int(row) for column in versions(study).values() for row in np.flatnonzero(column != LATEST)}
        stale = len(older - set(positions))
        other_measures = notice_of_measures(study)
        study = with_shared_versions(study.isel(run=positions))
    terminal = Terminal()
    if not study.sizes.get("run"):
        terminal.say("No run has finished, so there is nothing to compare.")
        return
    # The options are for the whole study, and may name what these runs lack.
    unusable: list[str] = []
    comparison = Comparison(study, options, refuse if runs is None else unusable.append)
    cells = comparison.cells[comparison.cells["selected"]]
    by_setting = cells.groupby(["problem", "setting"], observed=True)
    largest = cells[~(cells["problem_n"] < by_setting["problem_n"].transform("max"))]
    room = _MOST_LINES - _LINES_AROUND_A_SETTING * by_setting.ngroups
    if len(largest) <= room:
        larger_sizes = by_setting["problem_n"].rank(method="dense", ascending=False).fillna(1) - 1
        stride = next(k for k in itertools.count(1) if (larger_sizes % k == 0).sum() <= room)
        shown = cells[larger_sizes % stride == 0]
        _print_cells(terminal, comparison, shown)
        if stride > 1:
            terminal.say(f"Only {'the largest size is' if len(shown) == len(largest) else 'some sizes are'} shown.")
    else:
        _print_ranking(terminal, comparison)
    remarks = [f"Not used in this table: {text}" for text in unusable]
    # A sweep has already printed the outcome of its own tuning.
    remarks += tuning_notices(comparison) if runs is None else []
    if stale:
        remarks.append(f"The study also holds {counted(stale, 'run')} of older code, which the report keeps apart.")
        remarks.append(other_measures)
    caveats = [*notices(comparison), timing_caveat(comparison)]
    for sentence in filter(None, [*headline(comparison), *_robustness(comparison), *caveats, *remarks]):
        terminal.say(sentence)
    _print_statuses(terminal, comparison)


def _robustness(comparison: Comparison) -> Iterator[str]:
    swept = list(dict.fromkeys(sweep.problem for sweep in comparison.sweeps if sweep.own))
    for problem in swept[:_MOST_SWEPT]:
        for sentence in robustness(comparison, problem):
            yield f"{problem}: " * (len(comparison.problems) > 1) + sentence
    if len(swept) > _MOST_SWEPT:
        yield f"The report has the robustness on {counted(len(swept) - _MOST_SWEPT, 'more problem')}."


def _print_cells(terminal: Terminal, comparison: Comparison, cells: pd.DataFrame) -> None:
    frame = comparison.frame
    compared = len(comparison.methods) > 1 and comparison[comparison.measure].costs.solved.any()
    columns = [("n", [size_text(n) for n in comparison.cells["problem_n"]])]
    columns.append((comparison.noun, list(comparison.cells["method"])))
    for measure in MEASURES:
        columns.append((measure, formats.median_texts(comparison[measure].medians, measure)))
        if compared and measure == comparison.measure:
            columns.append(("speedup", formats.speedup_texts(comparison[measure].speedups)))
    columns.append((comparison.final_name, [formats.error_text(value) for value in comparison.finals]))
    columns.append(("status", [_outcome(frame["status"].iloc[rows]) for rows in comparison.members]))
    for (problem, setting), block in cells.groupby(["problem", "setting"], observed=True):
        target = comparison.targets[comparison.members[block.index[0]][0]]
        seeds = sorted({int(comparison.runs.distinct[comparison.members[cell]].sum()) for cell in block.index})
        medians_of = f"medians of {seeds[-1]} seeds" if len(seeds) == 1 else "medians over seeds"
        # A single size goes into the heading, which leaves more room for long names.
        start = int(block["problem_n"].nunique(dropna=False) == 1)
        terminal.say()
        case = formats.case_text(setting, block["problem_n"].iloc[0]) if start else setting
        facts = [problem, case, target and f"until {target}", medians_of * (seeds[-1] > 1)]
        terminal.say(", ".join(filter(None, facts)), bold=True)
        rows = [[column[cell] for _, column in columns[start:]] for cell in block.index]
        terminal.table([title for title, _ in columns[start:]], rows, name=1 - start)
    terminal.say()
    if compared:
        terminal.say(
            f"Speedup: the {comparison.measure} of {comparison.baseline_name} over these, as a median by instance."
        )


def _outcome(statuses: pd.Series) -> str:
    counts = statuses.value_counts()
    if len(counts) == 1:
        return counts.index[0]
    return ", ".join(f"{count}/{len(statuses)} {status}" for status, count in counts.items() if status != "converged")


def _print_ranking(terminal: Terminal, comparison: Comparison) -> None:
    results, frame = comparison[comparison.measure], comparison.frame
    terminal.say()
    if len(comparison.problems) > 1:
        rows = []
        for problem in comparison.problems[:_MOST_PROBLEMS]:
            leaders = results.leaders(problem)
            statuses = status_text(frame["status"][frame["problem"] == problem])
            rows.append([problem, listed(leaders, most=1) if len(leaders) else "-", statuses])
        terminal.table(["problem", f"first by {comparison.measure}", "status"], rows, name=0, words=(1,))
        if len(comparison.problems) > _MOST_PROBLEMS:
            terminal.say(f"... and {len(comparison.problems) - _MOST_PROBLEMS} more")
        terminal.say()
    ranking = results.ranking()
    rows = []
    for row in ranking.head(_MOST_RANKED).itertuples():
        slowdown = formats.ABSENT if pd.isna(row.slowdown) else formats.ratio_text(row.slowdown)
        solved = f"{row.converged} of {row.instances}"
        rows.append([size_text(row.rank), row.contender, slowdown, str(row.wins), solved])
    terminal.table(["rank", comparison.noun, "slowdown", "wins", "solved"], rows, name=1)
    if len(ranking) > _MOST_RANKED:
        terminal.say(f"... and {len(ranking) - _MOST_RANKED} more")
    terminal.say()
    terminal.say(f"Slowdown: {comparison.measure} over the best on the same instance, geometric mean.")
    if unsolved := results.instances() - results.instances(solved=True):
        terminal.say(f"It leaves out {counted(unsolved, 'instance')} that nobody solved.")


def _print_statuses(terminal: Terminal, comparison: Comparison) -> None:
    frame = comparison.frame
    terminal.say(f"{counted(len(frame), 'run')}: {status_text(frame['status'])}.")
    # A single run has nothing to be compared with, so its message is shown, which says what to try.
    explained = ["failed", "skipped", "inaccurate"] if len(frame) > 1 else list(set(frame["status"]) - {"converged"})
    for status in explained:
        reasons = frame["message"][frame["status"] == status].value_counts()
        for message, count in reasons.head(_MOST_REASONS).items():
            terminal.say(f"{count:,} {status}: {message if len(message) <= 300 else message[:300] + '...'}")
        if len(reasons) > _MOST_REASONS:
            terminal.say(f"... and {counted(len(reasons) - _MOST_REASONS, 'other reason')}")
