"""Keep credentials out of what is stored or printed."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...storage.locations.credentials import secrets_of
from .nested import map_scalars

HIDDEN = "***"

_SECRET_WORD = re.compile(r"secret|token|passw|credential|access_?key|account_?key|api_?key", re.IGNORECASE)
_USER_IN_URL = re.compile(r"(?<=://)[^/\s]*@")
_QUERY_IN_URL = re.compile(r"(://[^\s?]*\?)\S*=\S*")
_CREDENTIAL = r"(?:secret|token|password|passwd|credentials?|(?:access|account|api|secret)_?key)(?![a-z])"
_IN_SOURCE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"""({_CREDENTIAL}\w*["']?\]?\s*(?::\s*str\s*)?[:=]\s*b?["'])[^"'\s]{{6,}}(?=["'])""",
        rf"(#.*?{_CREDENTIAL}\w*[ \t]*[:=][ \t]*)\S{{6,}}",
        r"""(://)[^/\s"'{}:]+:[^/\s"'{}]+(?=@)""",
    )
]
_FROM_ENVIRONMENT = re.compile(r"([\w.+]+=)?\$\{oc\.env:\w+\}")
_SHORTEST_KNOWN = 8


def is_secret(key: str) -> bool:
    """Return whether a config key may hold a credential, judged by its name. A misspelt `storage_options` may."""
    return key.lstrip("+~").startswith("storage") or key.endswith(".key") or bool(_SECRET_WORD.search(key))


def public_urls(text: str) -> str:
    """Return `text` without the user name, password and signed query of any URL in it."""
    return _QUERY_IN_URL.sub(rf"\1{HIDDEN}", _USER_IN_URL.sub(f"{HIDDEN}@", text))


def public_argument(argument: str) -> str:
    """Return a command-line argument with its credentials hidden."""
    key, equals, value = argument.partition("=")
    # A job script's prologue is a common place to export a key.
    if equals and (is_secret(key) or (key.lstrip("+").startswith("cluster") and _SECRET_WORD.search(value))):
        return f"{key}={HIDDEN}"
    return public_urls(argument)


def public_config(config: Any) -> Any:
    """Return a copy of a config with its credentials hidden."""
    return map_scalars(_public_value, config)


def _public_value(key: str, value: Any) -> Any:
    if value is not None and is_secret(key):
        return HIDDEN
    return public_argument(f"{key}={value}").removeprefix(f"{key}=") if isinstance(value, str) else value


def names_a_credential(name: str) -> bool:
    """Return whether a name clearly means a credential. Unlike `is_secret`, this does not match `tokenizer`."""
    return bool(re.search(_CREDENTIAL, name, re.IGNORECASE))


def known_secrets(out: str, storage_options: Mapping[str, Any]) -> list[str]:
    """Return the credentials in the arguments and the environment that are long enough to search for in text."""
    values = [value for name, value in os.environ.items() if names_a_credential(name) and not value.startswith("/")]
    values += secrets_of(out, storage_options)
    return sorted({value for value in values if len(value) >= _SHORTEST_KNOWN}, key=len, reverse=True)


def public_source(text: str, secrets: Sequence[str]) -> str:
    """Return source code with `secrets` hidden, and also anything else that looks like a credential."""
    for secret in secrets:
        text = text.replace(secret, HIDDEN)
    for pattern in _IN_SOURCE:
        text = pattern.sub(rf"\g<1>{HIDDEN}", text)
    return text


def public_yaml(content: Any, secrets: Sequence[str]) -> Any:
    """Return the content of a YAML file with its credentials hidden. Any string in it may be an override."""

    def public(key: str, value: Any) -> Any:
        if not isinstance(value, str):
            return _public_value(key, value)
        is_reference = _FROM_ENVIRONMENT.fullmatch(value)
        return value if is_reference else _public_value(key, public_source(public_argument(value), secrets))

    return map_scalars(public, content)
