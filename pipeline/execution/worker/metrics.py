"""Build a run's metrics from its config, with the reference solution that the study keeps for its instance."""

import functools
import math
import pkgutil
from collections.abc import Callable
from typing import Any

from ....solvers import Problem, Unsuitable, solve
from ....solvers.metrics.choice import Metric, needs_reference
from ....solvers.metrics.reference import PARTS, Accuracy, checked_reference, computed, with_reference
from ....storage.formats.reference import load_reference, save_reference
from ....storage.locations import Location
from ...spec import RunSpec
from .building import copied_arguments

_FAILURE = "failure"
_ADVICE = "change trace.reference.tol or trace.reference.max_iter, or give trace.reference.path"


class Pulse:
    """A checkpoint for `solve` that keeps nothing, and only calls `beat` to show that the solve is alive."""

    def __init__(self, beat: Callable[[], object]) -> None:
        self._beat = beat

    def load(self) -> None:
        return None

    def due(self) -> bool:
        self._beat()
        return False

    def save(self, saved: Any) -> None:
        pass


def reference_parts(
    location: Location, spec: RunSpec, problem: Callable[[], Problem], beat: Callable[[], object] = lambda: None
) -> dict[str, Any]:
    """Return the arrays of the run's reference, which is computed and stored if the study lacks it.

    A solve that misses its accuracy is stored too, so that no later run repeats it.
    """
    if spec.reference is None:
        return {}
    if (stored := load_reference(location, spec.reference)) is not None:
        return stored
    if spec.reference_file:
        raise FileNotFoundError(f"The study has lost its copy of {spec.reference_file}. Run the command again.")
    try:
        result = computed(solve, problem(), Accuracy(**spec.config["trace"]["reference"]), checkpoint=Pulse(beat))
        parts = {name: getattr(result, name) for name in PARTS}
    except Unsuitable as reason:
        parts = {_FAILURE: str(reason)}
    save_reference(location, spec.reference, parts)
    return parts


def built_metrics(spec: RunSpec, problem: Problem, reference: dict[str, Any]) -> tuple[dict[str, Metric], str]:
    """Return the run's metrics by name, and a notice if some are NaN for want of a reference."""
    metrics: dict[str, Metric] = {}
    for name, section in spec.config.get("metric", {}).items():
        function = pkgutil.resolve_name(section["_target_"])
        metrics[name] = functools.partial(function, **copied_arguments(section, "average"))
        vars(metrics[name])["average"] = section["average"]
    if _FAILURE not in reference:
        return with_reference(metrics, checked_reference(problem, reference)) if reference else metrics, ""
    lacking, cause = [name for name in metrics if needs_reference(metrics[name])], f"{reference[_FAILURE]}; {_ADVICE}"
    if spec.config["stop"]["rule"] in lacking:
        raise Unsuitable(cause)
    return metrics | dict.fromkeys(lacking, _unknown), f"{' and '.join(lacking)} could not be measured: {cause}"


def _unknown(problem: Problem, point: Any) -> float:
    return math.nan
