"""A study's results in a few computed sentences, none of which says more than the runs show."""

from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np
import pandas as pd

from ...analysis._costs import CERTIFICATES, unmeasured
from ...analysis._labels import config_key, varies_within
from ...analysis._pairwise import Speedup
from .. import formats
from ..data.comparison import Comparison
from ..formats import bound_text, counted, listed, median_text
from .headline import headline
from .robustness import robustness


def findings(comparison: Comparison, problem: str | None = None) -> list[str]:
    """Return the sentences about one problem, or about the whole study."""
    if problem is None and len(comparison.problems) == 1:
        problem = comparison.problems[0]
    frame = comparison.frame.assign(solved=comparison[comparison.measure].costs.solved)
    is_unknown = unmeasured(comparison.study, comparison.target(comparison.options.tol).metric) & ~frame["solved"]
    frame = frame[comparison.rows_of(problem) & ~comparison.left_out & ~is_unknown]
    sentences = [*headline(comparison, problem)]
    if problem is None:
        sentences += [_overall_margin(comparison, None), _problems_led(comparison), _retuned(comparison)]
    else:
        cell = comparison.main_cell(problem)
        # A single file does not represent a collection, so the margin is then taken over all files.
        many_files = frame["problem_path"].nunique() > 1
        sentences.append(_overall_margin(comparison, problem) if many_files else _margin(comparison, cell))
        sentences += [_growth(comparison, cell), *robustness(comparison, problem), _unequal_limits(frame)]
    sentences += [_unsolvable(comparison, problem), _outcomes(comparison, frame), _other_rules(comparison, frame)]
    return [sentence for sentence in sentences if sentence]


def _margin(comparison: Comparison, cell: int) -> str:
    measure = comparison.measure
    medians = comparison[measure].medians.iloc[cell]
    if not np.isfinite(medians["median"]):
        return ""
    place = formats.case_text(medians["setting"], medians["problem_n"])
    cost = f"{median_text(medians['median'], 0, measure)} {measure}"
    if measure != "seconds":
        cost += f" and {median_text(comparison['seconds'].medians['median'][cell], 0, 'seconds')} s"
    sentence = f"For {place}, {medians['method']} took {'a median of ' * bool(medians['runs'] > 1)}{cost}"
    rival = _rival(comparison, cell)
    rivals = (comparison.frame["method"] == rival).to_numpy()
    margin = _versus(comparison, rival, rivals, comparison.members[cell], "seeds") if rival else ""
    return f"{sentence}. That is {margin}." if margin else sentence + "."


def _overall_margin(comparison: Comparison, problem: str | None) -> str:
    subject = comparison.subject(problem)
    rival = next((name for name in comparison.preferred(problem) if name != subject), None)
    if subject is None or rival is None:
        return ""
    names, selected = comparison.frame["contender"], comparison.selected & comparison.rows_of(problem)
    rows, rivals = np.flatnonzero(selected & (names == subject)), selected & (names == rival).to_numpy()
    margin = _versus(comparison, rival, rivals, rows, "instances")
    return margin and f"Across the {'files' if problem else 'problems'}, {subject} has {margin}."


def _versus(comparison: Comparison, rival: str, rivals: np.ndarray, rows: np.ndarray, unit: str) -> str:
    """Describe the speed-up of the runs at `rows` over `rivals`, or return "" if unconverged runs leave it open."""
    measure = comparison.measure
    paired, timed = (comparison[name].versus(rivals, rows, unit == "instances") for name in (measure, "seconds"))
    if not 0 < paired.at_least < np.inf:
        return ""
    evidence = f"better on {paired.wins} of {paired.pairs} {unit}" if paired.pairs > 1 else "one instance"
    if paired.low > 0:
        evidence += f"; {int(100 * paired.coverage + 1e-9)}% interval {formats.span_text(paired.low, paired.high)}"
    text = f"a {'median ' * (paired.pairs > 1)}speed-up over {rival} of {_factor(paired)} in {measure} ({evidence})"
    return text + f" and {_factor(timed)} in seconds" * (measure != "seconds" and 0 < timed.at_least < np.inf)


def _factor(paired: Speedup) -> str:
    if paired.at_least == paired.at_most:
        return formats.ratio_text(paired.at_least) + "×"
    least = bound_text(paired.at_least, ROUND_FLOOR)
    if np.isinf(paired.at_most):
        return f"more than {least}×"
    return f"{least}× to {bound_text(paired.at_most, ROUND_CEILING)}×"


def _rival(comparison: Comparison, cell: int) -> str | None:
    """Return the method to compare a cell with: the baseline, or the best other one if the cell is the baseline's."""
    cells = comparison[comparison.measure].medians
    own = cells.iloc[cell]
    same = (cells["problem"] == own["problem"]) & (cells["setting"] == own["setting"])
    case = cells[same & (cells["problem_n"] == own["problem_n"]) & (cells["runs"] > 0)]
    baseline = case["method"][comparison.is_baseline[comparison.first[case.index]]]
    names = [*baseline, *case[case["selected"]].sort_values(["median", "final_error"])["method"]]
    return next((name for name in names if name != own["method"]), None)


def _growth(comparison: Comparison, cell: int) -> str:
    problem, setting, method = comparison.cells.loc[cell, ["problem", "setting", "method"]]
    fits = comparison[comparison.measure].fits
    fits = fits[(fits["problem"] == problem) & (fits["setting"] == setting)]
    parts = []
    for name in dict.fromkeys([method, _rival(comparison, cell)]):
        for fit in fits[fits["method"] == name].itertuples():
            interval = f"95% interval {fit.low:z.2f} to {fit.high:z.2f}"
            notes = ["too few runs for an interval" if np.isnan(fit.low) else interval]
            if fit.converged < fit.runs:
                notes.append(f"{counted(fit.runs - fit.converged, 'run')} censored")
            parts.append(f"{fit.exponent:z.2f} for {name} ({'; '.join(notes)})")
    return f"The fitted exponent of {comparison.measure} against n is {' and '.join(parts)}." if parts else ""


def _problems_led(comparison: Comparison) -> str:
    results = comparison[comparison.measure]
    contested = [problem for problem in comparison.problems if len(results.ranking(problem)) > 1]
    led = Counter(method for problem in contested for method in results.leaders(problem))
    if not led:
        return ""
    names = listed([f"{method} ({count})" for method, count in led.most_common()])
    return f"First places on the {counted(len(contested), 'problem')} compared, ties included: {names}."


def _retuned(comparison: Comparison) -> str:
    keys = comparison.retuned()
    return f"The ranking pools problems on which a {comparison.noun} had different {listed(keys)}." if keys else ""


def _unequal_limits(frame: pd.DataFrame) -> str:
    limits = [name for name in ("stop_max_iter", "stop_max_seconds") if name in frame]
    unequal = [config_key(name) for name in limits if varies_within(frame, name, ["setting", "problem_n"]).any()]
    if unequal and frame["status"].isin(["max_iter", "time_limit"]).any():
        return f"Runs of one size had different limits ({listed(unequal)}), so some had more chance to converge."
    return ""


def _unsolvable(comparison: Comparison, problem: str | None) -> str:
    results = comparison[comparison.measure]
    total, solved = results.instances(problem), results.instances(problem, solved=True)
    if len(results.ranking(problem)) < 2 or solved in (0, total):
        return ""
    return (
        f"Nobody solved {total - solved} of the {total} instances, so slowdowns and means rest on the other {solved}."
    )


def _outcomes(comparison: Comparison, frame: pd.DataFrame) -> str:
    ran = frame[frame["status"] != "skipped"]
    missed = ran[~ran["solved"]]
    skipped, proved = len(frame) - len(ran), int((ran["solved"] & ran["status"].isin(CERTIFICATES)).sum())
    aside = f" {counted(proved, 'run')} proved the instance infeasible or unbounded, which is an answer." * (proved > 0)
    aside += f" {counted(skipped, 'run')} {'was' if skipped == 1 else 'were'} skipped as unsuitable." * (skipped > 0)
    tol, name = comparison.options.tol, comparison.quantity_name
    did, do = (f"reached {name} {tol:g}", f"reach {name} {tol:g}") if tol else ("converged", "converge")
    if missed.empty:
        count, other = len(ran) - proved, "other " * (proved > 0)
        every = {0: "", 1: f"The {other}run {did}."}.get(count, f"All {count:,} {other}runs {did}.")
        return f"{aside} {every}".strip() if proved else (every + aside).strip()
    names = listed([f"{name} ({count})" for name, count in Counter(missed["contender"]).most_common()])
    return (
        f"{len(missed):,} of {counted(len(ran), 'run')} did not {do} ({formats.status_text(missed['status'])}): "
        f"{names}. They count as slower than any run that did.{aside}"
    )


def _other_rules(comparison: Comparison, frame: pd.DataFrame) -> str:
    if "stop_rule" not in frame or (comparison.options.tol and comparison.quantity_name == "error"):
        return ""
    stopped = frame[(frame["status"] == "converged") & (frame["stop_rule"] != "error")].dropna(subset="final_error")
    if stopped.empty:
        return ""
    worst = stopped.loc[stopped["final_error"].idxmax()]
    return (
        f"For {counted(len(stopped), 'run')}, “converged” refers to a rule that does not bound the error "
        f"({listed(stopped['stop_rule'].unique())}). Their largest final error is "
        f"{formats.error_text(worst['final_error'])} ({worst['method']} on {worst['problem']})."
    )
