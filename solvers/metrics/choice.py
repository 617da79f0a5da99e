"""Turn the `metrics` and the `rule` of a run into named functions."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..run.stopping import RULES
from ..runtime.errors import ParameterError, suggestion
from .builtin import distance, ergodic_error, suboptimality

Metric = Callable[..., float]
Metrics = Iterable[str | Metric] | Mapping[str, str | Metric]

BUILT_IN: dict[str, Metric] = {each.__name__: each for each in (distance, ergodic_error, suboptimality)}
_COLUMNS = ("iteration", "objective", "primal_residual", "dual_residual", "tau", "sigma", "elapsed", "work")


def named_metrics(given: Metrics, rule: str) -> dict[str, Metric]:
    """Return the metrics by name. A rule that names a built-in metric adds it."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ParameterError("metrics", f"must be a list or a dict of names and functions, not {given!r}")
    pairs: Iterable[tuple[Any, Any]] = (
        given.items() if isinstance(given, Mapping) else ((getattr(each, "__name__", each), each) for each in given)
    )
    metrics: dict[str, Metric] = {}
    for name, metric in pairs:
        if isinstance(metric, str) and metric not in BUILT_IN:
            raise ParameterError("metrics", f"has no built-in {metric!r}; {suggestion(metric, BUILT_IN)}")
        function = BUILT_IN[metric] if isinstance(metric, str) else metric
        if not callable(function):
            raise ParameterError("metrics", f"must hold names and functions (problem, point) -> float, not {metric!r}")
        check_name(name, "; a dict gives each metric a name of your choice")
        if metrics.setdefault(name, function) is not function:
            raise ParameterError("metrics", f"has two functions named {name}; a dict gives each a name of its own")
    if rule not in RULES and rule not in metrics:
        if rule not in BUILT_IN:
            raise ParameterError("rule", f"cannot be {rule!r}; {suggestion(rule, [*RULES, *BUILT_IN, *metrics])}")
        metrics[rule] = BUILT_IN[rule]
    return metrics


def check_name(name: Any, advice: str = "") -> None:
    """Raise unless a metric's name can be that of a column of the trace, and of a variable of a study."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)):
        raise ParameterError("metrics", f"needs names of letters, digits and _, not {name!r}{advice}")
    if name in (*RULES, *_COLUMNS):
        raise ParameterError("metrics", f"cannot have the name {name}, which a column or a stopping rule has{advice}")


def needs_reference(metric: Metric) -> bool:
    """Tell whether a metric has a parameter `reference` that is still open."""
    parameter = inspect.signature(metric).parameters.get("reference")
    return parameter is not None and (parameter.default is parameter.empty or parameter.default is None)
