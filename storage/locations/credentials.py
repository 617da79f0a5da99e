"""Keep credentials out of text that is stored or shown."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote

_URL_LOGIN = re.compile(r"(?<=://)([^/\s]+)@")
_URL_PARAMETER = re.compile(r"[?&]([^=&\s]+)=([^&\s]+)")
_SECRET_NAME = re.compile(r"key|secret|token|passw|passphrase|credential|sig|auth|connection_string|cookie", re.I)
# Hiding a shorter value would mangle ordinary words and protect nothing.
_SHORTEST_SECRET = 4


def secrets_of(url: str, options: Mapping[str, Any]) -> list[str]:
    """Return the credentials in a URL and in fsspec's options, longest first."""
    found = list(_secret_values(options, False))
    for login in _URL_LOGIN.findall(url):
        found += [login.partition(":")[2], unquote(login.partition(":")[2])]
    if "://" in url:
        found += [value for name, value in _URL_PARAMETER.findall(url) if _SECRET_NAME.search(name)]
    return sorted({text for text in found if len(text) >= _SHORTEST_SECRET}, key=len, reverse=True)


def redact(text: str, secrets: list[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return _URL_LOGIN.sub(lambda login: "***@" if ":" in login[1] else login[0], text)


def _secret_values(value: Any, secret: bool) -> Iterator[str]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _secret_values(item, secret or bool(_SECRET_NAME.search(str(name))))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _secret_values(item, secret)
    elif secret and isinstance(value, str | int) and not isinstance(value, bool):
        yield str(value)
