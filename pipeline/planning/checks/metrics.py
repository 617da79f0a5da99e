"""Check the metrics of a run and the keys of their reference solution, and compute their part of the run's hash."""

import hashlib
import inspect
import pkgutil
import typing
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ....solvers import ParameterError, registry
from ....solvers.metrics.choice import check_name, needs_reference
from ....solvers.metrics.reference import Accuracy
from ....solvers.run.stopping import RULES
from ....solvers.runtime.parameters import checked, defaults
from ...messages import suggestion
from ...spec import InputError
from ...user_files import read_reference
from ..catalog import Catalog, Config
from ..editing import has_interpolation, resolved, typed
from ..identity import Fingerprint, canonical, digest
from ..values import flag
from .components import Components, checked_keys, config_error
from .data_files import file_digest

GROUP = "metric"
TRACE_KEYS = ("metrics", "reference")
_NOTHING = Fingerprint("")


@dataclass(frozen=True)
class Metrics:
    """The checked metrics of a run. Without any, it adds nothing to the run's config or hash."""

    sections: Config = field(default_factory=dict)
    trace: Config = field(default_factory=dict)
    """The keys `metrics` and, if one of them needs it, `reference`."""
    fingerprint: Fingerprint = _NOTHING
    """Its code is the digest of the user's source, and the revision of the solver that computes the reference."""
    files: tuple[str, ...] = ()
    version: str = ""
    reference: str = ""
    """Identifies the reference among those of one instance."""
    reference_file: str | None = None

    def reference_of(self, instance: str) -> str | None:
        """Return the name under which the study keeps the reference of an instance."""
        return digest(f"{instance}\n{self.reference}") if self.reference else None


NO_METRICS = Metrics()


def metric_sections(catalog: Catalog, config: Config, written: Config) -> Config:
    """Return the config of each metric that `trace.metrics` or `stop.rule` names, with its overrides applied."""
    trace, stop = config.get("trace"), config.get("stop")
    if not (isinstance(trace, dict) and isinstance(stop, dict)):
        return {}  # the check of those sections says what is wrong
    names, rule = trace.get("metrics") or [], stop.get("rule", "error")
    if not names and rule in RULES:
        return {}
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"trace.metrics must be a list of names, such as 'trace.metrics=[distance]', not {names!r}.")
    given = written.get(GROUP)
    given = given if isinstance(given, dict) else {}
    if rule not in RULES and rule not in names:
        if rule not in (options := catalog.options(GROUP)):
            hint = suggestion(str(rule), [*RULES, *options], listing="Choose from")
            raise InputError(f"stop.rule cannot be {rule!r}, which is neither a rule nor a metric.{hint}")
        names = [*names, rule]
    sections = {}
    for name in sorted(set(names)):
        own = given.get(name, {})
        # A stored run's config holds the whole section.
        base = {} if isinstance(own, dict) and "_target_" in own else catalog.load(GROUP, name)
        if not (isinstance(base, dict) and isinstance(own, dict) and "_target_" in base | own):
            raise InputError(f"The metric {name} needs lines of `key: value`, with `_target_: MODULE.FUNCTION`.")
        sections[name] = base | own
    if has_interpolation(sections):
        return typed(sections, resolved(written | {GROUP: sections}, [GROUP])[GROUP], lambda key: False, GROUP)
    return sections


def checked_metrics(components: Components, config: Config) -> Metrics:
    """Check the sections that `metric_sections` gave, and `trace.reference`."""
    sections, texts, sources, wants_reference = {}, [], [], False
    files: tuple[str, ...] = ()
    for name, section in config[GROUP].items():
        target = str(section["_target_"])
        source, own_files = components.source(GROUP, target, f"the metric {name}")
        function = pkgutil.resolve_name(target)
        try:
            check_name(name, "; rename its file")
        except ParameterError as error:
            raise config_error(error, "trace", None) from error
        values, usual = _checked_keys(name, function, section)
        sections[name] = {"_target_": target, **values}
        texts.append(f"{name}={target}{canonical(values, usual)}")
        sources.append(source or _installed_digest(function))
        files += own_files
        wants_reference |= needs_reference(function)
    trace: Config = {"metrics": list(sections)}
    code, reference, file = "".join(sources), "", None
    version = f"r1-{digest(code)[:8]}" if code else "r1"
    if wants_reference:
        trace["reference"], text, file = _reference(config["trace"].get("reference") or {})
        solver = "" if file else "".join(f":{registry.find('solver', name).revision}" for name in ("auto", "halpern"))
        texts.append(text)
        code, reference = code + solver, text + solver
    fingerprint = Fingerprint("".join(texts), code)
    return Metrics(sections, trace, fingerprint, tuple(dict.fromkeys(files)), version, reference, file)


def _checked_keys(name: str, function: Any, section: Mapping[str, Any]) -> tuple[Config, Config]:
    """Return the values of a metric's keys, which are its parameters after the first two, and their defaults."""
    parameters = list(inspect.signature(function).parameters.values()) if inspect.isfunction(function) else []
    if len(parameters) < 2:
        raise InputError(f"The metric {name}: {section['_target_']} must be a function (problem, point) -> float.")
    hints = {}
    with suppress(NameError):
        hints = typing.get_type_hints(function, include_extras=True)
    named = (each for each in parameters[2:] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    usual = {each.name: each.default for each in named if each.name != "reference"}
    usual["average"] = getattr(function, "average", False)
    values = {key: value for key, value in usual.items() if isinstance(value, int | float | str | None)}
    for key, value in section.items():
        if key in usual:
            try:
                values[key] = checked(key, value, hints.get(key, Any))
            except ParameterError as error:
                raise config_error(error, f"{GROUP}.{name}", None) from error
        elif key != "_target_":
            hint = suggestion(str(key), usual, listing="Its keys are")
            raise InputError(f"{GROUP}.{name}.{key}: the metric {name} has no such key.{hint}")
    if missing := [key for key, value in usual.items() if value is inspect.Parameter.empty and key not in values]:
        raise InputError(f"The metric {name} needs a value: {GROUP}.{name}.{missing[0]}=VALUE.")
    flag(f"{GROUP}.{name}.average", values["average"])
    return values, usual


def _installed_digest(function: Any) -> str:
    """Return the digest of the module of a metric from an installed package, or "" for a built-in metric."""
    if function.__module__.startswith("saddlebench."):
        return ""
    with suppress(OSError):
        return hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).hexdigest()
    return ""


def _reference(given: Any) -> tuple[Config, str, str | None]:
    """Return the checked keys of `trace.reference`, their canonical text, and the absolute path of its file."""
    if not isinstance(given, dict):
        raise InputError("trace.reference is a set of keys, not a value: write trace.reference.path=FILE.")
    accuracy = checked_keys(Accuracy, {key: value for key, value in given.items() if key != "path"}, "trace.reference")
    if given.get("path") is None:
        return accuracy, canonical(accuracy, defaults(Accuracy)), None
    file = str(Path(str(given["path"])).expanduser().absolute())
    read_reference(file)
    return {"path": str(given["path"])}, file_digest(file), file
