"""Keep credentials out of what is stored or printed."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...storage.locations.credentials import secrets_of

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


def names_a_credential(name: str) -> bool:
    """Stricter than `is_secret`, for where a false alarm does harm: `tokenizer` is no token."""
    return bool(re.search(_CREDENTIAL, name, re.IGNORECASE))


def known_secrets(out: str, storage_options: Mapping[str, Any]) -> list[str]:
    """The credentials that this command was given or has in its environment, if long enough to be recognised."""
    values = [value for name, value in os.environ.items() if names_a_credential(name) and not value.startswith("/")]
    values += secrets_of(out, storage_options)
    return sorted({value for value in values if len(value) >= _SHORTEST_KNOWN}, key=len, reverse=True)


def public_source(text: str, secrets: Sequence[str]) -> str:
    """The text of a program without these secrets, nor what looks like one."""
    for secret in secrets:
        text = text.replace(secret, HIDDEN)
    for pattern in _IN_SOURCE:
        text = pattern.sub(rf"\g<1>{HIDDEN}", text)
    return text


def public_yaml(value: Any, secrets: Sequence[str], key: str = "") -> Any:
    """Like `public_config`, for the content of a file, in which a line of text may be an override."""
    if isinstance(value, Mapping):
        return {name: public_yaml(item, secrets, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, list):
        return [public_yaml(item, secrets, key) for item in value]
    if not isinstance(value, str):
        return public_config(value, key)
    return (
        value
        if _FROM_ENVIRONMENT.fullmatch(value)
        else public_config(public_source(public_argument(value), secrets), key)
    )
