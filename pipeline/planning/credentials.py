"""Keep credentials out of what is stored or printed."""

import re
from collections.abc import Mapping
from typing import Any

HIDDEN = "***"

_SECRET_WORD = re.compile(r"secret|token|passw|credential|access_?key|account_?key|api_?key", re.IGNORECASE)
_USER_IN_URL = re.compile(r"(?<=://)[^/\s]*@")
_QUERY_IN_URL = re.compile(r"(://[^\s?]*\?)\S*=\S*")


def is_secret(key: str) -> bool:
    """Whether a config key, by its name, may hold a credential. A misspelt `storage_options` counts too."""
    return key.lstrip("+~").startswith("storage") or key.endswith(".key") or bool(_SECRET_WORD.search(key))


def public_urls(text: str) -> str:
    """`text` without the user, password and signed query of any URL in it."""
    return _QUERY_IN_URL.sub(rf"\1{HIDDEN}", _USER_IN_URL.sub(f"{HIDDEN}@", text))


def public_argument(argument: str) -> str:
    """A command-line argument as it may be stored."""
    key, equals, value = argument.partition("=")
    # A job script's prologue is a common place to export a key.
    if equals and (is_secret(key) or (key.lstrip("+").startswith("cluster") and _SECRET_WORD.search(value))):
        return f"{key}={HIDDEN}"
    return public_urls(argument)


def public_config(value: Any, key: str = "") -> Any:
    """A config as it may be printed."""
    if isinstance(value, Mapping):
        return {name: public_config(item, f"{key}.{name}" if key else str(name)) for name, item in value.items()}
    if isinstance(value, list):
        return [public_config(item, key) for item in value]
    if value is not None and is_secret(key):
        return HIDDEN
    return public_argument(f"{key}={value}").removeprefix(f"{key}=") if isinstance(value, str) else value
