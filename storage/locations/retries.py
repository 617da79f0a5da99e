"""Which errors of a disk or a server may pass, and how long to wait for that."""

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
# Each backend has exceptions of its own, from libraries that may not be installed, and they are named alike.
_BROKEN_LINK_WORDS = ("Connection", "Timeout", "Disconnected", "Payload", "IncompleteRead", "HTTPClientError")


def is_busy(error: BaseException) -> bool:
    """The place answered that it cannot do this just now."""
    for cause in _causes(error):
        if status := _http_status(cause):
            return status in (408, 429) or (status >= 500 and status != 501)
    return getattr(error, "errno", None) in _BUSY


def is_unreachable(error: BaseException) -> bool:
    return any(
        getattr(cause, "errno", None) in _UNREACHABLE
        or any(word in cls.__name__ for cls in type(cause).__mro__ for word in _BROKEN_LINK_WORDS)
        for cause in _causes(error)
    )


def pause(waited: float) -> None:
    """Longer the longer a fault has lasted, and uneven, so that many workers do not come back at once."""
    # Not the module's own generator, which a user's code may have seeded.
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
