"""Keep Python's garbage collector from going through the libraries again and again, in the processes that we own.

That would take a third of a second as a process starts, and as long again as it ends.
"""

import atexit
import gc

_SELDOM = 50_000
_usual: tuple[int, ...] = ()


def collect_seldom() -> None:
    """From now until the first run."""
    global _usual
    if not _usual:
        _usual = gc.get_threshold()
        gc.set_threshold(_SELDOM)
        atexit.register(_end_without_collecting)


def collect_as_usual() -> None:
    """A run's garbage may hold large arrays, or files to be closed. What was loaded before it is here to stay."""
    global _usual
    if _usual:
        gc.freeze()
        gc.set_threshold(*_usual)
        _usual = ()


def _end_without_collecting() -> None:
    if _usual:
        gc.freeze()
