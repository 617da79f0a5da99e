"""Check the values of the keys that belong to the pipeline, and not to a solver, policy or problem."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..messages import suggestion, value_hint
from ..spec import Execution, InputError
from .editing import resolved, typed
from .nested import Config

_TEXTS = ("out", "tune", "tune_files", "cluster.walltime", "cluster.queue", "cluster.account")


def resolved_settings(config: Config, names: Sequence[str]) -> Config:
    """Return these sections with ${...} filled in. Interpolated digits become a number, unless the key takes text."""

    def is_text(key: str) -> bool:
        return key in _TEXTS or (key.startswith("storage_options.") and not key.endswith((".anon", ".port")))

    return {name: typed(config[name], value, is_text, name) for name, value in resolved(config, names).items()}


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


def whole_number(key: str, value: Any, lowest: int, highest: int = 2**53) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or not lowest <= value <= highest:
        bound = f"at most {highest}" if isinstance(value, int) and value > highest else f"{lowest} or more"
        raise InputError(f"{key} must be a whole number, {bound}, not {value!r}.{value_hint(key, value)}")
    return value


def section(config: Config, name: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """Return `config[name]`, after checking that it is a mapping and, if `keys` is given, has no other keys."""
    values = config.get(name, {})
    if not isinstance(values, dict):
        raise InputError(f"{name} is a set of keys, not a value: write {name}.KEY=VALUE.")
    unknown = [] if keys is None else [key for key in values if key not in keys]
    if unknown:
        hint = suggestion(str(unknown[0]), keys or (), listing="Its keys are")
        raise InputError(f"{name}.{unknown[0]}: {name} has no such key.{hint}")
    return values


def execution_settings(config: Config, default_out: str, storage_options: Mapping[str, Any]) -> Execution:
    out = config.get("out")
    if out is not None and (isinstance(out, bool | dict | list) or not str(out).strip()):
        raise InputError("out must be a folder or a URL.")
    if not section(config, "cluster"):
        raise InputError("A sweep needs a cluster, such as cluster=local.")
    return Execution(
        out=default_out if out is None else str(out),
        cluster=section(config, "cluster"),
        run=section(config, "run"),
        storage_options={**section(config, "storage_options"), **storage_options},
        rerun=flag("rerun", config.get("rerun", False)),
        fail_fast=flag("fail_fast", config.get("fail_fast", False)),
        dry_run=flag("dry_run", config.get("dry_run", False)) or bool(section(config, "run").get("debug")),
    )
