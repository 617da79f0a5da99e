"""Rivals take turns, so that a drift of the machine hits all alike, and the median of each counts."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

Row = tuple[str, str, str, float, str]
"""What is compared, our figure, the other figure, the ratio and its target."""


def medians(*rivals: Callable[[], Any], rounds: int = 5, clock: Callable[[], float] = time.process_time) -> np.ndarray:
    seconds = np.empty((rounds, len(rivals)))
    for turn, index in np.ndindex(seconds.shape):
        began = clock()
        rivals[index]()
        seconds[turn, index] = clock() - began
    return np.median(seconds, axis=0)


def ms(seconds: float) -> str:
    return f"{1000 * seconds:.{4 if seconds >= 1 else 3}g} ms"
