"""Carry out a tuned sweep: first the trials, then the runs of each contender's best candidate."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...storage import StoreError
from ..messages import counted, notice
from ..planning.tuning_design import Design
from ..spec import InputError, RunSpec, Tally
from .choosing import Results, choice_of
from .record import Choice

if TYPE_CHECKING:
    import xarray as xr

Stage = Callable[[Sequence[RunSpec], Mapping[str, Any]], Tally]
"""Carries out runs, with these further keys in the sweep's record."""


def tune(
    design: Design, stage: Stage, open_study: Callable[[], "xr.Dataset"], options: Mapping[str, Any], dry_run: bool
) -> tuple[Tally, list[RunSpec]]:
    """Return the tally of both stages, and the judged runs. The choice is always made anew from the stored trials."""
    measure = options.get("measure", "matvecs")
    trials = [run.spec() for run in design.trials]
    begun = [choice_of(contender, measure) for contender in design.contenders]
    timed = any(choice.grid and choice.measure != measure for choice in begun)
    print(f"Tuning by {measure}{', and outside solvers by seconds' * timed}.", file=sys.stderr)
    first = stage(trials, _record(begun))
    if dry_run:
        count = sum(len(contender.first.judged) for contender in design.contenders)
        print(f"These are the trials. Then {counted(count, 'run')} with the best values would be judged.")
    if dry_run or first.stopped_by:
        return first, []

    results = Results(open_study(), measure, options.get("tol"))
    best = [results.best(contender) for contender in design.contenders]
    choices = [choice_of(contender, measure, *found) for contender, found in zip(design.contenders, best, strict=True)]
    for choice in choices:
        _show(choice)
    judged = [run.spec() for run in design.judged(candidate for candidate, _ in best)]
    try:
        return first + stage(judged, _record(choices)), judged
    except InputError as error:
        # An InputError tells the user that nothing ran, but the trials did.
        raise StoreError(f"The trials are stored, but the judged runs could not start. {error}") from error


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
        notice(f"the best {key} of {where} lies at the edge of its grid. Widen the grid, and run the command again.")


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "null" if value is None else str(value)
