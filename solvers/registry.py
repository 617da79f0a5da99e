"""Built-in components by name: `balance` is the class with that name in the module `policies.balance`."""

import functools
import importlib
import pkgutil
from typing import Any

from .errors import ParameterError, suggestion

_PACKAGES = {"solver": "methods", "policy": "policies", "problem": "problems"}


@functools.cache
def names(group: str) -> tuple[str, ...]:
    """The built-in choices of `solver`, `policy` or `problem`. Modules that start with `_` hold shared code."""
    package = importlib.import_module(f".{_PACKAGES[group]}", __package__)
    return tuple(module.name for module in pkgutil.iter_modules(package.__path__) if not module.name.startswith("_"))


def find(group: str, name: str) -> Any:
    if name not in names(group):
        raise ParameterError(group, f"cannot be {name!r}; {suggestion(name, names(group))}")
    module = importlib.import_module(f".{_PACKAGES[group]}.{name}", __package__)
    return next(each for each in vars(module).values() if isinstance(each, type) and vars(each).get("name") == name)
