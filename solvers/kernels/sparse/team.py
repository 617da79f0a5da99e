"""A team of threads that shares the iterations of one run, for as long as that is faster than one thread."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ...runtime import clock

# In seconds: a trial with one thread, a period with all threads, and the longest time before the team is tried again.
_TRIAL, _PERIOD, _LONGEST = 0.003, 0.03, 2.0
_PERIODS_A_TRIAL = 16
_SLEEP = 5e-5


class Team:
    """Time the work with one thread and with all, and use the faster way. The choice changes no result.

    Threads synchronise twice an iteration, so on busy cores they would mostly wait for one that is not running.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        # Numba has one pool of threads for the whole process, which cannot serve two runs at once.
        self._pool = ThreadPoolExecutor(size - 1) if size > 1 else None
        self._is_together, self._span, self._backoff = False, _TRIAL, _PERIOD
        self._seconds = self._amount = 0.0
        self._cost_alone, self._wins = math.inf, 0

    def run(self, task: Callable[[int], bool], members: int, amount: Callable[[], float]) -> None:
        """Call `task(member)` until it returns True. One member alone can finish it. `amount` gives the work done."""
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

    def _choose(self, cost: float) -> None:
        self._seconds = self._amount = 0.0
        if not self._is_together:
            self._cost_alone, self._is_together, self._span = cost, True, _PERIOD
        elif cost > self._cost_alone:
            self._is_together, self._span = False, self._backoff
            self._backoff = min(2 * self._backoff, _LONGEST)
        else:
            self._backoff, self._wins = max(self._backoff / 2, _PERIOD), self._wins + 1
            if self._wins % _PERIODS_A_TRIAL == 0:
                self._is_together, self._span = False, _TRIAL


def _finish(task: Callable[[int], bool], member: int) -> None:
    while not task(member):
        time.sleep(_SLEEP)
