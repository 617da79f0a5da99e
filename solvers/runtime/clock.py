"""A clock that stands still while Numba compiles or loads a kernel."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class _Pauses(threading.local):
    seconds = 0.0
    depth = 0
    since = 0.0


_pauses = _Pauses()


def now() -> float:
    return perf_counter() - _pauses.seconds


def pause() -> None:
    """Stop the clock of this thread. Pauses nest, and each is ended by one `resume`."""
    if _pauses.depth == 0:
        _pauses.since = perf_counter()
    _pauses.depth += 1


def resume() -> None:
    _pauses.depth -= 1
    if _pauses.depth == 0:
        _pauses.seconds += perf_counter() - _pauses.since


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clock inside a block, such as a slow import in the middle of a run."""
    pause()
    try:
        yield
    finally:
        resume()
