"""Turn the `_target_` entries of a config into classes and objects."""

import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any


@cache
def as_class(target: Callable[..., Any]) -> type:
    """Return a class unchanged. Wrap a function in a Problem class whose `instance` method is that function."""
    if isinstance(target, type):
        return target
    from ..solvers import Problem

    members = {"instance": staticmethod(target), "__module__": target.__module__, "__doc__": target.__doc__}
    return type(target.__name__, (Problem,), members | {"reads": getattr(target, "reads", None)})


def as_problem(built: Any) -> Any:
    """Return what a problem's `_target_` has built, converted if it is a `cvxpy.Problem`."""
    if not isinstance(built, getattr(sys.modules.get("cvxpy"), "Problem", ())):
        return built
    from ..solvers import from_cvxpy

    return from_cvxpy(built)


def targets_in(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if "_target_" in value:
            yield str(value["_target_"])
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from targets_in(item)


def _instantiated(value: Any) -> Any:
    """Return `value` with each `_target_` in it replaced by a new object, through Hydra's `instantiate`."""
    if not any(targets_in(value)):
        return value
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    try:
        return instantiate(value, _convert_="all")
    except InstantiationException as error:
        # The original error is more informative than Hydra's wrapper.
        raise (error.__cause__ or error) from None


def arguments(section: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Return the keyword arguments for the class of a solver, policy or problem: its config keys except `others`."""
    values = {key: value for key, value in section.items() if key not in ("name", "_target_", "_recursive_", *others)}
    return {key: _instantiated(value) for key, value in values.items()} if section.get("_recursive_", True) else values
