"""What the `_target_`s of a config stand for, beyond a component's class."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any


@cache
def as_class(target: Callable[..., Any]) -> type:
    """A class is itself, and a function stands for a problem whose `instance` it is."""
    if isinstance(target, type):
        return target
    from ..solvers import Problem

    members = {"instance": staticmethod(target), "__module__": target.__module__, "__doc__": target.__doc__}
    return type(target.__name__, (Problem,), members | {"reads": getattr(target, "reads", None)})


def targets_in(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if "_target_" in value:
            yield str(value["_target_"])
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from targets_in(item)


def built(value: Any) -> Any:
    """`value` with new objects in place of its `_target_`s, as Hydra's `instantiate` makes them."""
    if not any(targets_in(value)):
        return value
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    try:
        return instantiate(value, _convert_="all")
    except InstantiationException as error:
        # The object's own complaint says more than Hydra's wrapping of it.
        raise (error.__cause__ or error) from None


def arguments(section: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """What the class of a solver, policy or problem is called with: the keys of its config, except `others`."""
    values = {key: value for key, value in section.items() if key not in ("name", "_target_", "_recursive_", *others)}
    return {key: built(value) for key, value in values.items()} if section.get("_recursive_", True) else values
