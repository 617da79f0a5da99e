"""Apply value overrides to a config held as plain dicts, as Hydra would, sharing what does not change."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from omegaconf import OmegaConf

from ..spec import InputError
from .catalog import Config
from .hydra_setup import hydra_errors

_ABSENT = object()
_REFERENCE = re.compile(r"\$\{(\w+(?:\.\w+)*)\}")


def has_key(config: Config, key: str) -> bool:
    return value_at(config, key) is not _ABSENT


def value_at(config: Config, key: str) -> Any:
    value: Any = config
    for name in key.split("."):
        if not isinstance(value, dict) or name not in value:
            return _ABSENT
        value = value[name]
    return value


def keys_of(config: Config, prefix: str = "") -> Iterator[str]:
    for name, value in config.items():
        yield f"{prefix}{name}"
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{name}.")


def edited(config: Config, prefix: str, key: str, value: Any) -> Config:
    """A copy of `config` after one override. A dict is merged into the one that is there."""
    path = key.split(".")
    if prefix != "~":
        return _with(config, path, value)
    present = value_at(config, key)
    if value is not None and value != present:
        raise InputError(f"~{key}: cannot delete it, because its value is not the one given.")
    return _with(config, path, _ABSENT)


def has_interpolation(value: Any) -> bool:
    return "${" in repr(value)


def resolved(config: Config, sections: Sequence[str]) -> Config:
    """These sections of `config`, with ${...} filled in."""
    result = {name: config[name] for name in sections if name in config}
    pending = [name for name, value in result.items() if has_interpolation(value)]
    result |= {name: _with_references(result[name], config) for name in pending}
    pending = [name for name in pending if has_interpolation(result[name])]
    if pending:
        with hydra_errors():
            whole = OmegaConf.create(_reachable(config, pending))
            for name in pending:
                value = whole[name]
                result[name] = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    return result


def _with_references(value: Any, config: Config) -> Any:
    """Fill in each value that merely names another, which spares most runs the milliseconds that OmegaConf takes."""
    if isinstance(value, dict):
        return {name: _with_references(item, config) for name, item in value.items()}
    if isinstance(value, str) and (match := _REFERENCE.fullmatch(value)):
        found = value_at(config, match[1])
        if found is not _ABSENT and found != "???" and not has_interpolation(found):
            return found
    return value


def _reachable(config: Config, sections: list[str]) -> Config:
    """The sections that these may refer to. OmegaConf's cost is in proportion to what it is given."""
    found = {name: config[name] for name in sections}
    while True:
        text = repr(list(found.values()))
        more = {name: value for name, value in config.items() if name not in found and name in text}
        if not more:
            return found
        found |= more


def _with(node: Any, path: list[str], value: Any) -> Config:
    result = dict(node) if isinstance(node, dict) else {}
    name = path[0]
    if len(path) > 1:
        result[name] = _with(result.get(name), path[1:], value)
    elif value is _ABSENT:
        result.pop(name, None)
    elif isinstance(value, dict) and isinstance(result.get(name), dict):
        for inner, item in value.items():
            result[name] = _with(result[name], [inner], item)
    else:
        result[name] = value
    return result
