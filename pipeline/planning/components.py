"""A config's solver, policy or problem: its class, its checked keys, and its part of the run's identity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ... import solvers
from ...solvers.parameters import defaults, validated
from ..spec import InputError
from .catalog import COMPONENTS, Catalog, Choice, Config
from .editing import has_interpolation
from .identity import Fingerprint, canonical
from .user_code import Located, locate

_BASES = {"solver": "Method", "policy": "Policy", "problem": "Problem"}


@dataclass(frozen=True)
class Component:
    name: str
    target: str
    located: Located
    values: dict[str, Any]
    """Every key of the class, checked."""

    @cached_property
    def config(self) -> Config:
        return {"name": self.name, "_target_": self.target, **self.values}

    def fingerprint(self, values: Mapping[str, Any] | None = None, extra: str = "") -> Fingerprint:
        cls = self.located.cls
        # A built-in class goes by its name, so that it may move to another module.
        kind = getattr(cls, "name", cls.__name__) if self.located.builtin else self.target
        label = canonical({"name": self.name, "class": kind}, {})
        settings = canonical(self.values if values is None else values, defaults(cls))
        return Fingerprint(f"{label}{settings}{extra}", f"{_revision(cls)}:{self.located.source_digest}")


def _revision(cls: Any) -> str:
    """A user's subclass of a built-in component is also stale when that is revised."""
    builtin = next(base for base in cls.__mro__ if base.__module__.startswith("saddlebench."))
    return f"{builtin.revision}" if builtin is cls else f"{builtin.revision}.{cls.revision}"


def _storable_defaults(cls: type) -> dict[str, Any]:
    """A user's class may have a default that no config can hold, such as a function. The class keeps that one."""
    plain = bool | int | float | str | None
    return {key: value for key, value in defaults(cls).items() if isinstance(value, plain)}


class Components:
    """Finds each class once in a sweep."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._located: dict[tuple[str, str], Located] = {}
        self._completed: dict[tuple[str, str | None, str], Config] = {}
        self._targets: dict[tuple[str, str], str] = {}

    def complete(self, config: Config, choices: Sequence[Choice]) -> Config:
        """Add the keys that a user's YAML leaves to its class, so that they can be overridden too."""
        chosen = self._catalog.chosen(choices)
        result = dict(config)
        for group in COMPONENTS:
            section = config.get(group)
            if isinstance(section, dict):
                key = (group, chosen.get(group), repr(section))
                if key not in self._completed:
                    self._completed[key] = self._completed_section(group, chosen.get(group), section)
                result[group] = self._completed[key]
        return result

    def checked(self, group: str, section: Any) -> Component:
        if not isinstance(section, dict) or "_target_" not in section or "name" not in section:
            raise InputError(f"Every run needs a {group} with a `name` and a `_target_`. See saddlebench list.")
        name, target = str(section["name"]), str(section["_target_"])
        where = f"{group}={name}"
        located = self.located(group, target, where)
        if self._targets.setdefault((group, name), target) != target:
            raise InputError(f"{where} names both {self._targets[group, name]} and {target}. Give each its own `name`.")
        own_keys = ("name", "_target_", "path") if group == "problem" else ("name", "_target_")
        values = {key: value for key, value in section.items() if key not in own_keys}
        return Component(name, target, located, checked_keys(located.cls, values, group, where))

    def located(self, group: str, target: str, where: str) -> Located:
        if (group, target) not in self._located:
            roots = self._catalog.user_folders
            folders = [*(root / group for root in roots), *roots, Path.cwd(), *(root.parent for root in roots)]
            try:
                located = locate(target, list(dict.fromkeys(folders)))
            except InputError as error:
                raise InputError(f"{where}: {error}") from error
            if not issubclass(located.cls, getattr(solvers, _BASES[group])):
                raise InputError(f"{where}: {target} must be a subclass of saddlebench.solvers.{_BASES[group]}.")
            self._located[group, target] = located
        return self._located[group, target]

    def _completed_section(self, group: str, option: str | None, section: Config) -> Config:
        file = self._catalog.user_file(group, option) if option else None
        where = str(file or f"{group}={option}")
        if file and "name" not in self._catalog.load(group, str(option)):
            # Not the name of a config that it builds on, which the study could not tell it from.
            section = section | {"name": option}
        if "_target_" not in section:
            raise InputError(f"{where}: add a line `_target_: MODULE.CLASS` that names the {group}'s class.")
        if has_interpolation(section["_target_"]):
            return section
        cls = self.located(group, str(section["_target_"]), where).cls
        missing = {key: value for key, value in _storable_defaults(cls).items() if key not in section}
        if group == "problem" and getattr(cls, "reads", None) and "path" not in section:
            missing["path"] = None
        return {"name": option or cls.__name__} | section | missing


def checked_keys(cls: type, values: Mapping[str, Any], prefix: str, owner: str | None = None) -> dict[str, Any]:
    """All keys of `cls`, with these values in place of its defaults."""
    try:
        return _storable_defaults(cls) | validated(cls, values)
    except Exception as error:
        raise refusal(error, prefix, owner) from error


def refusal(error: Exception, prefix: str, owner: str | None) -> InputError:
    """What a class raised over its keys, as a message about the config."""
    if not isinstance(error, solvers.ParameterError):
        return InputError(f"{owner or prefix}: {error if isinstance(error, ValueError) else repr(error)}")
    text = f"{prefix}.{error.parameter} {error.cause}"
    return InputError(f"{owner + ': ' if owner else ''}{text}{'' if text.endswith(('.', '?')) else '.'}")
