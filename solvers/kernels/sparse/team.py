"""Threads that share the iterations of one run, for as long as that is faster than one alone."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ...runtime import clock

# Seconds: of a trial alone, of a spell together between two verdicts, and of the longest time alone.
_TRIAL, _SPELL, _LONGEST = 0.003, 0.03, 2.0
_SPELLS_A_TRIAL = 16
_NAP = 5e-5


class Team:
    """Threads meet twice an iteration, so on busy cores they would mostly wait for whichever is not running.

    Both ways are therefore timed. The choice changes no result.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        # Threads of our own: Numba's pool is one for the process, and cannot serve two runs at once.
        self._pool = ThreadPoolExecutor(size - 1) if size > 1 else None
        self._is_together, self._span, self._retreat = False, _TRIAL, _SPELL
        self._seconds = self._amount = 0.0
        self._pace_alone, self._wins = math.inf, 0

    def run(self, task: Callable[[int], bool], members: int, amount: Callable[[], float]) -> None:
        """Any one member can finish the task, and returns False to rest. `amount` then tells the work done."""
        began = clock.now()
        if self._pool and self._is_together:
            for member in range(1, members):
                self._pool.submit(_finish, task, member)
        _finish(task, 0)
        self._seconds += clock.now() - began
        self._amount += amount()
        if self._seconds >= self._span:
            self._choose(self._seconds / self._amount)

    def both(self, first: Callable[[], None], second: Callable[[], None]) -> None:
        other = self._pool.submit(second) if self._pool and self._is_together else None
        first()
        if other is None or other.cancel():
            second()
        else:
            other.result()

    def _choose(self, pace: float) -> None:
        self._seconds = self._amount = 0.0
        if not self._is_together:
            self._pace_alone, self._is_together, self._span = pace, True, _SPELL
        elif pace > self._pace_alone:
            self._is_together, self._span = False, self._retreat
            self._retreat = min(2 * self._retreat, _LONGEST)
        else:
            self._retreat, self._wins = max(self._retreat / 2, _SPELL), self._wins + 1
            if self._wins % _SPELLS_A_TRIAL == 0:
                self._is_together, self._span = False, _TRIAL


def _finish(task: Callable[[int], bool], member: int) -> None:
    while not task(member):
        time.sleep(_NAP)
