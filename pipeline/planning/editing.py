"""Apply overrides and interpolations to a config of plain dicts, as Hydra would. Unchanged parts are shared."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from omegaconf import OmegaConf

from ..spec import InputError
from .hydra.session import hydra_errors
from .nested import Config

_ABSENT = object()
_INDEX = re.compile(r"-?[0-9]+")
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf)", re.IGNORECASE)
_WORDS = {"true": True, "false": False, "null": None}
_REFERENCE = re.compile(r"\$\{(\w+(?:\.\w+)*)\}")


def has_key(config: Config, key: str) -> bool:
    return value_at(config, key) is not _ABSENT


def value_at(config: Config, key: str) -> Any:
    value: Any = config
    for name in key.split("."):
        place = _subscript(value, name)
        if place is _ABSENT:
            return _ABSENT
        value = value[place]
    return value


def _subscript(node: Any, name: str) -> Any:
    """Return the dict key or list index in `node` that the text `name` refers to, or _ABSENT."""
    if isinstance(node, dict) and name in node:
        return name
    if not _INDEX.fullmatch(name):
        return _ABSENT
    if isinstance(node, list | tuple):
        return int(name) if -len(node) <= int(name) < len(node) else _ABSENT
    return int(name) if isinstance(node, dict) and int(name) in node else _ABSENT


def require_index(config: Config, key: str) -> None:
    """Raise InputError if `key` leads into a list, but not to one of its entries."""
    names = key.split(".")
    for depth in range(1, len(names)):
        parent = ".".join(names[:depth])
        node = value_at(config, parent)
        if isinstance(node, list | tuple) and _subscript(node, names[depth]) is _ABSENT:
            raise InputError(f"{key}: {parent} is a list of {len(node)}, counted from 0. Give it whole as [a,b,c].")


def keys_of(config: Config, prefix: str = "") -> Iterator[str]:
    for name, value in config.items():
        yield f"{prefix}{name}"
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{name}.")


def edited(config: Config, prefix: str, key: str, value: Any) -> Config:
    """Return a copy of `config` with one override applied. A dict is merged into an existing dict."""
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
    """Return the given sections of `config`, with ${...} filled in."""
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


def typed(written: Any, value: Any, is_text: Callable[[str], bool], key: str) -> Any:
    """Convert interpolated text to numbers and booleans, as on the command line. `value` is `written`, resolved."""
    if isinstance(written, dict) and isinstance(value, dict):
        return {name: typed(written.get(name), item, is_text, f"{key}.{name}") for name, item in value.items()}
    if isinstance(written, list) and isinstance(value, list):
        return [typed(*pair, is_text, key) for pair in zip(written, value, strict=True)]
    if not (isinstance(value, str) and has_interpolation(written)) or is_text(key):
        return value
    text = value.strip()
    if _NUMBER.fullmatch(text):
        return int(text) if _INDEX.fullmatch(text.removeprefix("+")) else float(text)
    return _WORDS.get(text.lower(), value)


def _with_references(value: Any, config: Config) -> Any:
    """Fill in each value that is just ${key}. This saves most runs the milliseconds that OmegaConf would take."""
    if isinstance(value, dict):
        return {name: _with_references(item, config) for name, item in value.items()}
    if isinstance(value, str) and (match := _REFERENCE.fullmatch(value)):
        found = value_at(config, match[1])
        if found is not _ABSENT and found != "???" and not has_interpolation(found):
            return found
    return value


def _reachable(config: Config, sections: list[str]) -> Config:
    """Return `sections` and all that they may refer to. OmegaConf's time grows with the config that it is given."""
    found = {name: config[name] for name in sections}
    while True:
        text = repr(list(found.values()))
        more = {name: value for name, value in config.items() if name not in found and name in text}
        if not more:
            return found
        found |= more


def _with(node: Any, path: list[Any], value: Any) -> Any:
    result: Any = list(node) if isinstance(node, list | tuple) else dict(node) if isinstance(node, dict) else {}
    place = _subscript(result, str(path[0]))
    if place is _ABSENT and isinstance(result, list):
        raise InputError(f"A list of {len(result)} has no entry {path[0]}.")
    present = None if place is _ABSENT else result[place]
    name = path[0] if place is _ABSENT else place
    if len(path) > 1:
        result[name] = _with(present, path[1:], value)
    elif value is _ABSENT:
        if place is not _ABSENT:
            del result[place]
    elif isinstance(value, dict) and isinstance(present, dict):
        for inner, item in value.items():
            result[name] = _with(result[name], [inner], item)
    else:
        result[name] = value
    return result
