"""Find out whether the instance of a problem depends on the seed."""

import dis
import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any

import cloudpickle

from ....solvers.runtime.parameters import build_problem
from ...targets import arguments

_SMALL = 32


@cache
def mentions_seed(cls: Any) -> bool:
    """Return False if the class takes no seed, or if its bytecode never reads the seed."""
    factory = getattr(cls, "instance", cls)
    if "seed" not in inspect.signature(factory).parameters:
        return False
    function = cls.__init__ if factory is cls else factory
    if hasattr(function, "__wrapped__") or not hasattr(function, "__code__"):
        return True
    # One instruction may name two variables. locals, vars and eval can read any variable without naming it.
    names = [
        step.argval if isinstance(step.argval, tuple) else (step.argval,) for step in dis.get_instructions(function)
    ]
    return any(name in named for named in names for name in ("seed", "locals", "vars", "eval"))


def is_same_for_two_seeds(cls: Any, values: Mapping[str, Any], data: Any) -> bool:
    """Return whether seeds 0 and 1 give the same small instance, and False if it cannot be built."""
    small = {**values, "n": min(values["n"], _SMALL)} if isinstance(values.get("n"), int) else values
    try:
        first, second = (cloudpickle.dumps(build_problem(cls, arguments(small), seed, data)) for seed in (0, 1))
    except Exception:
        return False
    return first == second
