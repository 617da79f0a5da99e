"""Build a run's problem, method and policy from its config."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

from ....solvers import solve
from ....solvers.runtime.parameters import build_problem, defaults, validated
from ...spec import RunSpec
from ...targets import arguments, as_class

_WARM_UP_SIZE = 16


def class_named(target: str) -> Any:
    module, _, name = target.rpartition(".")
    return as_class(getattr(import_module(module), name))


def copied_arguments(section: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Return a class's arguments with lists and dicts copied, since runs share them and a class may change them."""
    copies = {key: copy.deepcopy(value) for key, value in section.items() if isinstance(value, list | dict)}
    return arguments({**section, **copies}, *others)


def component(section: Mapping[str, Any]) -> Any:
    """Return a new method or policy, or None for a section without a class, such as the policy `builtin`."""
    return class_named(section["_target_"])(**copied_arguments(section)) if "_target_" in section else None


def solve_arguments(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `solve` for a run, apart from its problem and its metrics."""
    trace = config["trace"]
    return {
        "solver": component(config["solver"]),
        "policy": component(config["policy"]),
        **config["stop"],
        "trace_every": trace["every"],
        **{key: value for key, value in trace.items() if key not in ("every", "metrics", "reference")},
        "rescale": config.get("rescale"),
        **{key: config[key] for key in ("seed", "kernel", "threads")},
    }


_warmed: set[tuple[str, str]] = set()


def warm_up(spec: RunSpec) -> None:
    """Solve a tiny instance, so that one process compiles its kernels and the others load them."""
    config = spec.config
    targets = config["problem"]["_target_"], config["solver"]["_target_"]
    if targets in _warmed or not all(target.startswith("saddlebench.") for target in targets):
        return
    _warmed.add(targets)
    from ....solvers.runtime.jit import taking_turns

    # The run itself will meet any error again, and report it.
    with suppress(Exception):
        cls = class_named(targets[0])
        problem = build_problem(cls, validated(cls, defaults(cls) | {"n": _WARM_UP_SIZE}), 0, None)
        with taking_turns():
            solve(problem, solver=component(config["solver"]), max_iter=1, kernel=config["kernel"])
