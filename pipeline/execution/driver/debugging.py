"""`run.debug`: do one run that failed or diverged again, in this process and under Python's debugger."""

import pdb
import traceback
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....solvers import Need, solve
from ....solvers._solve import fresh_stepper
from ....solvers.run.post_mortem import advance_to
from ....solvers.runtime import compiled
from ....storage.locations import Location
from ....storage.studies.catalogue import Catalogue
from ...spec import InputError, RunSpec
from ..protocol import Job
from ..worker.building import solve_arguments
from ..worker.instances import Instances
from ..worker.metrics import built_metrics, reference_parts
from .progress import label, say


def debug(specs: Sequence[RunSpec], location: Location, choice: bool | str) -> None:
    """Stop at the exception of a run that raises one, and else before the iteration in which it diverges."""
    spec, instances = _chosen(specs, location, choice), Instances()
    say(f"Debugging run {spec.run} ({label(Job(spec))}). Its result is not stored.")
    try:
        reference = reference_parts(location, spec, lambda: instances.get(spec))
        metrics, _ = built_metrics(spec, problem := instances.get(spec), reference)
        result = solve(problem, **solve_arguments(spec.config), metrics=metrics)
    except (Exception, KeyboardInterrupt) as error:
        traceback.print_exc()
        pdb.post_mortem(error.__traceback__)
        return
    say(f"{result.status}: {result.message}")
    if result.status == "diverged" and "pilot_iterations" not in result.extras:
        _step_into(spec, instances.get(spec), max(result.extras.get("first_nan", result.iterations), 1))


def _chosen(specs: Sequence[RunSpec], location: Location, choice: bool | str) -> RunSpec:
    """Find the run by its lineage, since the user may have edited the code since it was stored."""
    entries = sorted(Catalogue(location).entries.values(), key=lambda entry: entry.requested)
    if choice is True:
        latest = {entry.lineage: entry.status for entry in entries}
        wanted = {lineage for lineage, status in latest.items() if status in ("failed", "diverged")}
    else:
        wanted = {entry.lineage for entry in entries if entry.run.startswith(str(choice))}
    spec = next((spec for spec in specs if spec.lineage in wanted), None)
    if spec is None:
        what = "as failed or diverged" if choice is True else f"under a name that begins with {choice}"
        raise InputError(f"run.debug: no run of this command is stored in {location} {what}.")
    return spec


def _step_into(spec: RunSpec, problem: Any, iteration: int) -> None:
    arguments = solve_arguments(spec.config)
    with np.errstate(over="ignore", invalid="ignore"), compiled.using(arguments["kernel"]):
        keys = ("solver", "policy", "seed", "threads", "kernel", "rescale", "tol")
        stepper = fresh_stepper(problem, *(arguments[key] for key in keys))
        advance_to(stepper, iteration - 1, lambda: None)
        say(f"Stopped before iteration {iteration}. See self.steps, self.policy and self.method.point(); s steps in.")
        pdb.runcall(stepper.advance, 1, Need.NOTHING)
