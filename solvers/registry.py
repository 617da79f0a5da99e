"""Built-in components by name: `balance` is the class that the package `policies` exports from a module `balance`."""

import functools
import importlib
import re
from importlib.resources import files
from typing import Any

from .runtime.errors import ParameterError, suggestion

_PACKAGES = {"solver": "methods", "policy": "policies", "problem": "problems"}


@functools.cache
def _exports(group: str) -> dict[str, str]:
    """Read from the package's list of exports, which spares importing them all."""
    stub = files(__package__).joinpath(_PACKAGES[group], "__init__.pyi").read_text("utf-8")
    return dict(sorted(re.findall(r"^from [\w.]*\.(\w+) import (\w+)", stub, re.MULTILINE)))


def names(group: str) -> tuple[str, ...]:
    """The built-in choices of `solver`, `policy` or `problem`."""
    return tuple(_exports(group))


def find(group: str, name: str) -> Any:
    if name not in names(group):
        raise ParameterError(group, f"cannot be {name!r}; {suggestion(name, names(group))}")
    return getattr(importlib.import_module(f".{_PACKAGES[group]}", __package__), _exports(group)[name])
