"""The compiled proxes of the Huber, Poisson and logistic losses."""

import math
from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.elements import INLINED, dot, entry
from ...runtime.jit import SUMS, jit

# Newton's method squares its error, so the step after one this short would be rounding.
_LAST_STEP = 1e-8


@jit(**INLINED)
def _length(groups: Array, i: int) -> float:
    square = 0.0
    for component in range(groups.shape[0]):
        square += dot(groups[component, i], groups[component, i])
    return np.sqrt(square)  # type: ignore[no-any-return]


@jit(fastmath=SUMS)
def huber_value(groups: Array, gamma: float) -> float:
    total = 0.0
    for i in range(groups.shape[1]):
        length = _length(groups, i)
        curved = min(length, gamma)
        total += curved * (length - curved / 2)
    return total / gamma


@jit
def huber_prox(groups: Array, out: Array, gamma: float, threshold: float) -> None:
    if groups.shape[0] == 1:  # a loop of its own, which vectorises
        v, result = groups[0], out[0]
        for i in range(v.size):
            remaining = max(np.sqrt(1.0 * dot(v[i], v[i])) - threshold, gamma)
            result[i] = v[i] * (remaining / (remaining + threshold))
        return
    for i in range(groups.shape[1]):
        remaining = max(_length(groups, i) - threshold, gamma)
        for component in range(groups.shape[0]):
            out[component, i] = groups[component, i] * (remaining / (remaining + threshold))


@jit(**INLINED)
def _root(p: float, q: float) -> float:
    far = (abs(p) + np.sqrt(p * p + 4 * q)) / 2
    return q / far if p < 0 else far  # type: ignore[no-any-return]


@jit
def poisson_prox(v: Array, out: Array, counts: Array, background: Any, step: float) -> None:
    for i in range(v.size):
        offset = entry(background, i, 0.0)
        out[i] = _root(v[i] + offset - step, step * counts[i]) - offset


@jit
def poisson_conjugate_prox(v: Array, out: Array, counts: Array, background: Any, step: float, weight: float) -> None:
    for i in range(v.size):
        out[i] = weight - _root(weight - v[i] - step * entry(background, i, 0.0), step * weight * counts[i])


@jit
def logistic_prox(v: Array, out: Array, step: float, iterations: int) -> None:
    level = np.log(step / 2)
    for i in range(v.size):
        is_negative = v[i] < -step / 2
        start = -v[i] - step if is_negative else 1.0 * v[i]
        x = max(start, 0.0)
        if level > x:
            x = max(x, level - math.log(max(level - start, 1.0)))
        for _ in range(iterations):
            probability = 1 / (1 + math.exp(x))
            rise = (start - x + step * probability) / (1 + step * probability * (1 - probability))
            x += rise
            if rise < _LAST_STEP:
                break
        out[i] = -x if is_negative else x
