"""What a reader must know before trusting the numbers: what was left out or set apart, and what was unequal."""

import pandas as pd

from ...analysis._costs import CERTIFICATES, certified, unmeasured
from ...analysis._differences import unequal_reductions, unequal_timing
from ...analysis._labels import varies_within
from ...analysis._versions import LATEST, UNRECORDED, VERSIONS, texts
from ..data.comparison import Comparison
from ..data.loading import sweep_records
from ..formats import counted, listed, ratio_text

# Setting up costs some matvecs too, so a small excess or a short run is no reason for a warning.
_UNEQUAL_WORK = 1.5
_FEWEST_ITERATIONS = 20


def notices(comparison: Comparison) -> list[str]:
    checks = [_reductions, _versions, _unrecorded, _copies, _best_values, _unmeasured, _short_of_tolerance]
    checks += [_edited_metrics, _refuted, _uncounted_work, _outside]
    return [*comparison.scope.notices, *filter(None, (check(comparison) for check in checks))]


def _reductions(comparison: Comparison) -> str:
    return unequal_reductions(comparison.runs, comparison.frame["contender"], comparison.ran & comparison.selected)


def _unmeasured(comparison: Comparison) -> str:
    metric = comparison.options.metric
    lacking = unmeasured(comparison.study, metric)
    if not lacking.any():
        return ""
    names = listed(comparison.frame["contender"][lacking].unique())
    return (
        f"Left out wherever {metric} is shown: {counted(int(lacking.sum()), 'run')} that did not record it ({names})."
    )


def _edited_metrics(comparison: Comparison) -> str:
    runs = pd.DataFrame({name: texts(comparison.study, name) for name in ("trace_metrics", "metric_version")})
    runs = runs[(runs["metric_version"] != "") & (comparison.quantities != "error")]
    if not varies_within(runs, "metric_version", ["trace_metrics"]).any():
        return ""
    return "The code of a metric changed between sweeps, so its values may not compare. Run the older sweeps again."


def _outside(comparison: Comparison) -> str:
    names = comparison.frame["contender"][comparison.outside & comparison.ran].unique()
    if not len(names):
        return ""
    advice = " measure=seconds (in a sweep, report.measure=seconds) ranks all." * bool(comparison.left_out.any())
    return (
        f"Left out of every comparison by iterations or matvecs: {listed(names)}, since an outside solver has only "
        f"seconds.{advice}"
    )


def _versions(comparison: Comparison) -> str:
    frame = comparison.frame
    versions = frame[[name for name in VERSIONS if name in frame]]
    older = (versions != LATEST).any(axis=1)
    if not older.any():
        return ""
    unsure = versions.isin([LATEST, UNRECORDED]).all(axis=None)
    return (
        f"The code {'may have ' * bool(unsure)}changed between sweeps. The {counted(int(older.sum()), 'run')} of older "
        f"versions are named apart: {listed(frame['contender'][older].unique())}. "
        f"Run their sweep again{' with rerun=true' * bool(unsure)} to replace them."
    )


def _unrecorded(comparison: Comparison) -> str:
    unknown = int((texts(comparison.study, "solver_version") == "").sum())
    if not unknown or len({record.get("command") for record in sweep_records(comparison.study)}) < 2:
        return ""
    return (
        f"{counted(unknown, 'run')} did not record the version of their code, and several commands wrote this study. "
        "If a source was edited between them, its versions may be pooled; sweep into a new folder to be sure."
    )


def _copies(comparison: Comparison) -> str:
    copies = ~comparison.runs.distinct
    if not copies.any():
        return ""
    return (
        f"On {listed(comparison.frame['problem'][copies].unique())}, different seeds gave the very same run, which "
        f"counts once: {int(copies.sum()):,} of the {len(copies):,} runs only repeat a timing."
    )


def _best_values(comparison: Comparison) -> str:
    keys = comparison.chosen_keys()
    if not keys:
        return ""
    return (
        f"Each {comparison.noun} is ranked at its best {listed(keys)} for each problem. That was chosen on these same "
        f"instances, which flatters it; tune={','.join(keys)} chooses on others."
    )


def _short_of_tolerance(comparison: Comparison) -> str:
    tol, costs, name = comparison.options.tol, comparison["seconds"].costs, comparison.quantity_name
    short = (comparison.frame["status"] == "converged") & costs.ran & ~costs.solved & ~comparison.left_out
    if not tol or not short.any():
        return ""
    rule = f"stop.rule={name} " * (name in comparison.quantities)
    return (
        f"{counted(int(short.sum()), 'run')} met their own stopping rule before the {name.removeprefix('the ')} fell "
        f"below {tol:g}, and count as unsolved. For a fair comparison, sweep with {rule}stop.tol={tol:g}."
    )


def _refuted(comparison: Comparison) -> str:
    refuted = comparison.frame["status"].isin(CERTIFICATES) & ~certified(comparison.study) & ~comparison.left_out
    if not refuted.any():
        return ""
    return (
        f"{listed(comparison.frame['method'][refuted].unique())} called an instance infeasible or unbounded that "
        f"another run solved. That counts as unsolved ({counted(int(refuted.sum()), 'run')})."
    )


def _uncounted_work(comparison: Comparison) -> str:
    """Warn if the chosen measure misses some of a method's work."""
    runs = comparison.frame.assign(contest=comparison.runs.contests)[comparison.selected]
    runs = runs[runs["iterations"] >= _FEWEST_ITERATIONS]
    if comparison.measure == "matvecs" and (free := runs["contender"][~(runs["matvecs"] > 0)]).size:
        return f"{listed(free.unique())} counted no matvecs, so this ranking misses that work. Try measure=seconds."
    if comparison.measure != "iterations":
        return ""
    each = runs["matvecs"] / runs["iterations"]
    excess = (each / each.groupby(runs["contest"]).transform("min")).groupby(runs["contender"], observed=True).median()
    costly = excess.index[excess > _UNEQUAL_WORK]
    if costly.empty:
        return ""
    return (
        f"Iterations leave out work, such as pilot runs and rejected steps: {listed(costly)} "
        f"spent up to {ratio_text(excess.max())} times as many matvecs an iteration as a rival. "
        "measure=matvecs charges it all."
    )


def timing_caveat(comparison: Comparison) -> str:
    """Warn if rivals were timed in different kernels or on different machines, or else return ""."""
    return unequal_timing(comparison.runs, comparison.frame["contender"], comparison.ran & comparison.selected)
