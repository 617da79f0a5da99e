"""Walk through a config that is held as nested dicts and lists."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

Config = dict[str, Any]


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of every entry that is not itself a dict."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from leaves(item, f"{key}.{name}" if key else str(name))
    else:
        yield key, value


def map_scalars(function: Callable[[str, Any], Any], value: Any, key: str = "") -> Any:
    """Return a copy of `value` with `function(dotted key, scalar)` in place of each scalar, also inside lists."""
    if isinstance(value, Mapping):
        return {name: map_scalars(function, item, f"{key}.{name}".removeprefix(".")) for name, item in value.items()}
    return [map_scalars(function, item, key) for item in value] if isinstance(value, list) else function(key, value)
