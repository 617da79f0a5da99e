"""Write a problem, a method and a policy as lines of Python that a user can paste."""

import dataclasses
import inspect
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np


class Call:
    """A call of a constructor that can be both made and printed, so that the printed problem is the one that ran."""

    def __init__(self, target: type, *arguments: Any, **keywords: Any) -> None:
        self.target = target
        self.arguments = [_plain(each) for each in arguments]
        defaults = {name: each.default for name, each in inspect.signature(target).parameters.items()}
        self.keywords = {name: _plain(each) for name, each in keywords.items() if _plain(each) != defaults[name]}

    def make(self) -> Any:
        def made(value: Any) -> Any:
            return value.make() if isinstance(value, Call) else value

        return self.target(*map(made, self.arguments), **{name: made(each) for name, each in self.keywords.items()})

    def __repr__(self) -> str:
        words = [*map(repr, self.arguments), *(f"{name}={value!r}" for name, value in self.keywords.items())]
        return f"{_name(self.target)}({', '.join(words)})"


def _plain(value: Any) -> Any:
    """Return an array as lists of round numbers. Twelve digits drop what a change of units leaves of rounding."""
    if isinstance(value, np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, np.floating):
        number = float(f"{value:.12g}")
        return int(number) if number.is_integer() else number
    return value


def _name(cls: type) -> str:
    """Return the public name of a built-in class, such as `policies.Balance`, or the bare name of a user's."""
    for package in ("functions", "methods", "policies", "problems"):
        if cls.__module__.startswith("saddlebench.") and cls.__name__ in dir(_solvers(package)):
            return f"{package}.{cls.__name__}"
    return cls.__name__


def _solvers(name: str) -> Any:
    return getattr(sys.modules["saddlebench.solvers"], name)


def written(component: Any) -> str:
    """Return the constructor's call of a method or policy, without the fields that have their defaults."""
    fields = [each for each in dataclasses.fields(component) if each.init]
    changed = [each.name for each in fields if repr(getattr(component, each.name)) != repr(each.default)]
    return f"{_name(type(component))}({', '.join(f'{name}={getattr(component, name)!r}' for name in changed)})"


def script(problem: Call, components: list[Any], function: str, options: str) -> str:
    """Return a script that prints `function(problem, *components, options)`."""
    call = f"print({function}(problem, {', '.join(map(written, components))}, {options}))"
    body = f"problem = {problem!r}\n{call}"
    names = [name for name in ("Problem(", "functions.", "methods.", "policies.", "problems.") if name in body]
    lines = ["from math import inf"] * ("inf" in repr(problem))
    lines.append(f"from saddlebench.solvers import {', '.join(sorted([function, *(name[:-1] for name in names)]))}")
    for cls in map(type, components):
        if not cls.__module__.startswith("saddlebench.") and cls.__module__ != "__main__":
            lines += [*_path_to(cls.__module__), f"from {cls.__module__} import {cls.__name__}"]
    return "\n".join([*dict.fromkeys(lines), body])


def _path_to(module: str) -> list[str]:
    """Return the line that lets Python find a user's module, unless it is installed or in the current folder."""
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "module.py").absolute()
    root = file.parents[min(module.count(".") + (file.name == "__init__.py"), len(file.parents) - 1)]
    if root == Path.cwd() or root.is_relative_to(sys.prefix):
        return []
    return [f"import sys; sys.path.append({os.path.relpath(root)!r})"]
