"""Find the class of a solver, policy or problem (a component), check its keys, and compute its fingerprint."""

import hashlib
import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from .... import solvers
from ....solvers.runtime.parameters import defaults, validated
from ...messages import value_hint
from ...spec import InputError, as_input_error
from ...targets import arguments, targets_in
from ..catalog import COMPONENTS, Catalog, Choice, Config
from ..editing import has_interpolation, keys_of, value_at
from ..identity import Fingerprint, canonical
from .importing import Located, locate, source_of

_BASES = {"solver": "Method", "policy": "Policy", "problem": "Problem"}
# These options of Hydra's `instantiate` have no effect: we pass plain data, and call the class when a run needs it.
_IGNORED_KEYS = ("_convert_", "_partial_")


@dataclass(frozen=True)
class Component:
    name: str
    target: str
    located: Located
    values: dict[str, Any]
    """The checked value of every parameter of the class."""

    @cached_property
    def config(self) -> Config:
        return {"name": self.name, "_target_": self.target, **self.values}

    def fingerprint(self, values: Mapping[str, Any] | None = None, extra: str = "") -> Fingerprint:
        cls = self.located.cls
        # A built-in class is hashed by its name, so that it may move to another module.
        kind = getattr(cls, "name", cls.__name__) if self.located.builtin else self.target
        label = canonical({"name": self.name, "class": kind}, {})
        settings = canonical(self.values if values is None else values, defaults(cls))
        return Fingerprint(f"{label}{settings}{extra}", f"{_revision(cls)}:{self.located.source_digest}")


def _revision(cls: Any) -> str:
    """Return the revision of a class joined with those of its built-in bases, so that revising a base changes it."""
    builtin = next(base for base in cls.__mro__ if base.__module__.startswith("saddlebench."))
    own, *hidden = (vars(base)["revision"] for base in builtin.__mro__ if "revision" in vars(base))
    text = "+".join(map(str, [own, *(revision for revision in hidden if revision != 1)]))
    return text if builtin is cls else f"{text}.{cls.revision}"


def _storable_defaults(cls: type) -> dict[str, Any]:
    """Return the scalar defaults of a class. Others, such as a function, cannot be stored in a config."""
    plain = bool | int | float | str | None
    return {key: value for key, value in defaults(cls).items() if isinstance(value, plain)}


def _list_defaults(cls: type) -> dict[str, Any]:
    def is_plain(value: Any) -> bool:
        is_list = type(value) in (list, tuple)
        return all(map(is_plain, value)) if is_list else isinstance(value, int | float | str | None)

    return {key: value for key, value in defaults(cls).items() if type(value) in (list, tuple) and is_plain(value)}


@cache
def _text_parameters(cls: type) -> set[str]:
    found = set()
    for name, parameter in inspect.signature(getattr(cls, "instance", cls)).parameters.items():
        kinds = set(re.findall(r"\w+", str(parameter.annotation)))
        if ("str" in kinds or isinstance(parameter.default, str)) and not kinds & {"int", "float", "bool"}:
            found.add(name)
    return found


class Components:
    """Checks the components of a sweep, and imports each class only once."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._located: dict[tuple[str, str], Located] = {}
        self._sources: dict[tuple[str, str], tuple[str, tuple[str, ...]]] = {}
        self._completed: dict[tuple[str, str | None, str], Config] = {}
        self._targets: dict[tuple[str, str], str] = {}

    @property
    def catalog(self) -> Catalog:
        return self._catalog

    def complete(self, config: Config, choices: Sequence[Choice]) -> Config:
        """Add the class defaults that a user's YAML file omits, so that they can be overridden too."""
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
        if isinstance(section, str):
            raise InputError(f"In a config, choose the {group} under `defaults`: `- override /{group}: {section}`.")
        if not isinstance(section, dict) or "_target_" not in section or "name" not in section:
            raise InputError(f"Every run needs a {group} with a `name` and a `_target_`. See saddlebench list.")
        name, target = str(section["name"]), str(section["_target_"])
        where = f"{group}={name}"
        located = self.located(group, target, where)
        if self._targets.setdefault((group, name), target) != target:
            raise InputError(f"{where} names both {self._targets[group, name]} and {target}. Give each its own `name`.")
        own_keys = ("name", "_target_", "path") if group == "problem" else ("name", "_target_")
        if missing := next((key for key in keys_of(section) if value_at(section, key) == "???"), None):
            raise InputError(f"{where} leaves {group}.{missing} open with ???. Give it: {group}.{missing}=VALUE.")
        # `complete` added the default lists only so that they could be overridden. Drop those that were not.
        offered = _list_defaults(located.cls)
        values = {
            key: value
            for key, value in section.items()
            if key not in (*own_keys, *_IGNORED_KEYS) and not (key in offered and value is offered[key])
        }
        if nested := dict.fromkeys(targets_in(values) if section.get("_recursive_", True) else ()):
            located = self._with_nested(located, group, list(nested), where)
        return Component(name, target, located, checked_keys(located.cls, values, group, where))

    def text_keys(self, group: str, section: Any) -> set[str]:
        """Return the keys whose value is text even when it looks like a number."""
        keys = {"name", "_target_", "path"}
        if isinstance(section, dict) and "_target_" in section:
            cls = self.located(group, str(section["_target_"]), f"{group}={section.get('name')}").cls
            keys |= _text_parameters(cls)
        return {f"{group}.{key}" for key in keys}

    def _with_nested(self, located: Located, group: str, targets: list[str], where: str) -> Located:
        """Add the user's files behind nested `_target_`s to the component's own files and source digest."""
        for target in targets:
            digest, files = self.source(group, target, where)
            if not set(files) <= set(located.files):
                joint = hashlib.sha256(f"{located.source_digest}{digest}".encode()).hexdigest()
                located = replace(located, source_digest=joint, files=tuple(dict.fromkeys(located.files + files)))
        return located

    def source(self, group: str, target: str, where: str) -> tuple[str, tuple[str, ...]]:
        """Import any callable, and return the digest and the files of the user's code behind it."""
        if (group, target) not in self._sources:
            with as_input_error(InputError, f"{where}: "):
                self._sources[group, target] = source_of(target, self._folders(group))
        return self._sources[group, target]

    def _folders(self, group: str) -> list[Path]:
        roots = self._catalog.user_folders
        folders = [*(root / group for root in roots), *roots, Path.cwd(), *(root.parent for root in roots)]
        return list(dict.fromkeys(folders))

    def located(self, group: str, target: str, where: str) -> Located:
        if (group, target) not in self._located:
            with as_input_error(InputError, f"{where}: "):
                located = locate(target, self._folders(group))
            if not issubclass(located.cls, getattr(solvers, _BASES[group])):
                raise InputError(f"{where}: {target} must be a subclass of saddlebench.solvers.{_BASES[group]}.")
            self._located[group, target] = located
        return self._located[group, target]

    def _completed_section(self, group: str, option: str | None, section: Config) -> Config:
        file = self._catalog.user_file(group, option) if option else None
        where = str(file or f"{group}={option}")
        if file and "name" not in self._catalog.load(group, str(option)):
            # With an inherited name, the study could not tell this config from the one that it builds on.
            section = section | {"name": option}
        if "_target_" not in section:
            raise InputError(f"{where}: add a line `_target_: MODULE.CLASS` that names the {group}'s class.")
        if has_interpolation(section["_target_"]):
            return section
        cls = self.located(group, str(section["_target_"]), where).cls
        offered = _storable_defaults(cls) | _list_defaults(cls)
        missing = {key: value for key, value in offered.items() if key not in section}
        if group == "problem" and getattr(cls, "reads", None) and "path" not in section:
            missing["path"] = None
        return {"name": option or cls.__name__} | section | missing


def checked_keys(cls: type, values: Mapping[str, Any], prefix: str, owner: str | None = None) -> dict[str, Any]:
    """Validate `values` as arguments of `cls`, and return them together with the remaining defaults."""
    try:
        # The nested objects of a problem may be large, so they are built only when the problem is.
        is_built = prefix != "problem" and values.get("_recursive_", True)
        checked = validated(cls, arguments({**values, "_recursive_": is_built}))
    except Exception as error:
        key = getattr(error, "parameter", "")
        hint = value_hint(f"{prefix}.{key}", values.get(key))
        raise InputError(f"{config_error(error, prefix, owner)}{hint}") from error
    as_written = {key: value for key, value in values.items() if key == "_recursive_" or any(targets_in(value))}
    return _storable_defaults(cls) | checked | as_written


def config_error(error: Exception, prefix: str, owner: str | None) -> InputError:
    """Convert an error that a class raised for its arguments into an InputError that names the config key."""
    if not isinstance(error, solvers.ParameterError):
        return InputError(f"{owner or prefix}: {error if isinstance(error, ValueError) else repr(error)}")
    text = f"{prefix}.{error.parameter} {error.cause}"
    return InputError(f"{owner + ': ' if owner else ''}{text}{'' if text.endswith(('.', '?')) else '.'}")
