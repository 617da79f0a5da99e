"""Carry out a tuned sweep: first the trials, then the runs of each contender's best candidate."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...storage import StoreError
from ..analysis._targets import OWN_RULE, Target
from ..messages import counted, notice
from ..planning.checks.runs import Run
from ..planning.tuning_design import Design
from ..spec import InputError, RunSpec, Tally
from .choosing import Results, choice_of
from .record import Choice

if TYPE_CHECKING:
    import xarray as xr

    from .search import Search

Stage = Callable[[Sequence[RunSpec], Mapping[str, Any]], Tally]
"""Carries out runs, with these further keys in the sweep's record."""


def tune(
    design: Design, stage: Stage, open_study: Callable[[], "xr.Dataset"], options: Mapping[str, Any], dry_run: bool
) -> tuple[Tally, list[RunSpec]]:
    """Return the tally of both stages, and the judged runs. The choice is always made anew from the stored trials."""
    measure = options.get("measure", "matvecs")
    target = Target(options["tol"], options.get("metric")) if "tol" in options else OWN_RULE
    timed = any(each.grid and choice_of(each, measure).measure != measure for each in design.contenders)
    print(f"Tuning by {measure}{', and outside solvers by seconds' * timed}.", file=sys.stderr)
    searches = _searches(design)

    def proposed() -> list[Run]:
        return [run for search in searches for candidate in search.propose() for run in candidate.trials]

    trials, tally = design.trials + proposed(), Tally(0, 0, 0, 0)
    while trials:
        begun = [choice_of(contender, measure) for contender in design.contenders]
        tally += stage([run.spec() for run in trials], _record(begun))
        if dry_run:
            _show_the_rest(design)
        if dry_run or tally.stopped_by:
            return tally, []
        try:
            results = Results(open_study(), measure, target)
        except InputError as error:
            raise StoreError(f"The trials are stored, but cannot be compared. {error}") from error
        for search in searches:
            search.learn(results)
        trials = proposed()

    best = [results.best(contender) for contender in design.contenders]
    choices = [choice_of(contender, measure, *found) for contender, found in zip(design.contenders, best, strict=True)]
    for choice in choices:
        _show(choice)
    judged = [run.spec() for run in design.judged(candidate for candidate, _ in best)]
    try:
        return tally + stage(judged, _record(choices)), judged
    except InputError as error:
        # An InputError tells the user that nothing ran, but the trials did.
        raise StoreError(f"The trials are stored, but the judged runs could not start. {error}") from error


def _searches(design: Design) -> list["Search"]:
    searched = [contender for contender in design.contenders if contender.intervals]
    if not searched:
        return []
    from .search import Search  # it needs Optuna, which is optional

    return [Search(design, contender) for contender in searched]


def _show_the_rest(design: Design) -> None:
    """Say what would follow the trials that a dry run has listed."""
    each = design.contenders
    later = sum((design.candidate_count(one) - len(one.candidates)) * len(one.first.trials) for one in each)
    listed = f"first trials, and the search would choose {later:,} more" if later else "trials"
    judged = counted(sum(len(one.first.judged) for one in each), "run")
    print(f"These are the {listed}. Then {judged} with the best values would be judged.")


def _record(choices: list[Choice]) -> dict[str, Any]:
    return {"tuning": [choice.as_record() for choice in choices]}


def _show(choice: Choice) -> None:
    if not choice.chosen:
        return
    values = " ".join(f"{key}={_shown(value)}" for key, value in choice.chosen.items())
    instances = counted(choice.instances, "instance")
    outcome = f"solved {choice.solved}" if choice.solved else "none solved any, and this came nearest"
    where = f"{choice.contender} on {choice.problem}"
    print(f"Tuned {where}: {values} (best of {choice.candidates} on {instances}; {outcome})", flush=True)
    for key in choice.at_edge:
        span = "interval" if key in choice.searched else "grid"
        notice(
            f"the best {key} of {where} lies at the edge of its {span}. Widen the {span}, and run the command again."
        )


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "null" if value is None else str(value)
