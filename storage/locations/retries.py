"""Recognise transient errors of a disk or a server, and wait before a retry."""

import errno
import random
import time
from collections.abc import Iterator

PATIENCE_SECONDS = 120.0
_LONGEST_PAUSE_SECONDS = 5.0

_BUSY = {
    getattr(errno, name)
    for name in ("EIO", "EBUSY", "EAGAIN", "EINTR", "ESTALE", "EREMOTEIO", "ENOLCK", "ENFILE", "EMFILE")
    if hasattr(errno, name)
}
_UNREACHABLE = {errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENOTCONN}
# We match exceptions by name, because each backend has its own, from a library that may not be installed.
_CONNECTION_ERROR_WORDS = ("Connection", "Timeout", "Disconnected", "Payload", "IncompleteRead", "HTTPClientError")


def is_busy(error: BaseException) -> bool:
    """Return whether the disk or server answered that it is temporarily unable to serve the request."""
    for cause in _causes(error):
        if status := _http_status(cause):
            return status in (408, 429) or (status >= 500 and status != 501)
    return getattr(error, "errno", None) in _BUSY


def is_unreachable(error: BaseException) -> bool:
    return any(
        getattr(cause, "errno", None) in _UNREACHABLE
        or any(word in cls.__name__ for cls in type(cause).__mro__ for word in _CONNECTION_ERROR_WORDS)
        for cause in _causes(error)
    )


def pause(waited: float) -> None:
    """Sleep before a retry. The pause grows with the time waited, and is random to keep workers apart."""
    # The user's code may have seeded the global generator, so we do not use it.
    time.sleep(min(0.02 + waited / 2, _LONGEST_PAUSE_SECONDS) * random.SystemRandom().uniform(0.5, 1))


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _http_status(error: BaseException) -> int | None:
    response = getattr(error, "response", None)
    found = [getattr(error, name, None) for name in ("status", "status_code", "code")]
    if isinstance(response, dict):
        found.append(response.get("ResponseMetadata", {}).get("HTTPStatusCode"))
    return next((status for status in found if isinstance(status, int) and 400 <= status < 600), None)
