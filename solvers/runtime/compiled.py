"""The switch between the compiled loops of functions, operators and vector updates, and their NumPy forms."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import clock


class _Switch(threading.local):
    is_on = False


switch = _Switch()
"""On during a run with `kernel=True`. Outside a run it is off, so that building a problem never waits for Numba."""


@contextmanager
def using(is_on: bool) -> Iterator[None]:
    before, switch.is_on = switch.is_on, is_on
    try:
        yield
    finally:
        switch.is_on = before


class Loops:
    """A module of compiled loops, which is imported at first use, while the run's clock is paused."""

    def __init__(self, name: str, package: str | None) -> None:
        self._where = name, package

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        with clock.paused():
            setattr(self, name, getattr(importlib.import_module(*self._where), name))
        return getattr(self, name)
