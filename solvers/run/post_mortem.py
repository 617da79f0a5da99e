"""What is known of a run that went wrong: its trace so far, and the first iteration with a NaN."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..core.records import Need
from ..runtime.arrays import Array
from .stepper import Stepper
from .stopping import next_test


class Remains(NamedTuple):
    """The driver attaches this to an exception that ends a run, as its attribute `remains`."""

    iterations: int
    trace: dict[str, Array]
    snapshots: dict[str, Array]
    first_nan: "FirstNaN | None"


class FirstNaN(NamedTuple):
    iteration: int
    holder: str

    def __str__(self) -> str:
        return f"the first NaN or infinity is in {self.holder} after iteration {self.iteration}"


def holder_of_nan(stepper: Stepper) -> str:
    """Name those of x, y and the policy's next steps that are not finite."""
    x, y, _, _ = stepper.method.point()
    parts = {"x": x, "y": y} | ({} if stepper.policy is None else {"the policy's steps": stepper.steps[:2]})
    return " and ".join(name for name, values in parts.items() if not np.isfinite(values).all())


def advance_to(stepper: Stepper, iteration: int, keep_alive: Callable[[], object]) -> None:
    """Take a new stepper to an iteration, without measuring."""
    done = 0
    while done < iteration and stepper.method.outcome is None:
        done += stepper.advance(min(next_test(done), iteration) - done, Need.NOTHING)
        keep_alive()


def first_nan(
    stepper: Stepper, restart: Callable[[], Stepper], sound: int, last: int, keep_alive: Callable[[], object]
) -> FirstNaN | None:
    """Find the first iteration with a NaN, which lies after `sound` and at most at `last`.

    A test after each iteration would slow every run down, so we replay the few that need it. The answer is None if
    `stepper` holds no NaN, or if the replay does not meet it again.
    """
    with suppress(Exception):
        if not (holder := holder_of_nan(stepper)):
            return None
        if last == 0:
            return FirstNaN(0, holder)
        replay = restart()
        advance_to(replay, sound, keep_alive)
        for iteration in range(sound, last + 1):
            if holder := holder_of_nan(replay):
                return FirstNaN(iteration, holder)
            replay.advance(1, Need.NOTHING)
    return None
