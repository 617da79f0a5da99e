"""Test a `Function` against its own value, and against each ability that it declares.

All tests rest on one fact: p = prox(v, step) lies in the domain, and (v - p) / step is a subgradient there.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..functions import Function
from ..functions.base import Conjugate
from ..runtime.arrays import Array, inner, norm
from ..runtime.errors import ParameterError
from .faults import Fault
from .samples import SCALES, allowance, differ, directions, drawn, rounding


class _Sample(NamedTuple):
    v: Array
    step: float
    p: Array
    slope: Array
    value: float

    @property
    def size(self) -> float:
        return norm(self.v) + norm(self.p)


def _sample(function: Function, v: Array, step: float) -> _Sample:
    p = np.array(function.prox(v.copy(), step))
    return _Sample(v, step, p, (v - p) / step, float(function.value(function.nearest(p.copy()))))


def function_faults(function: Function, start: Array, rng: np.random.Generator) -> Iterator[Fault]:
    """Yield the broken identities. Only the first can be trusted, since each test assumes the earlier ones."""
    yield from _calling_faults(function, start + drawn(rng, start))
    points = [
        (start + scale * drawn(rng, start), scale * step) for scale in SCALES for step in (0.3, 0.01, 7.0 / scale)
    ]
    samples = [_sample(function, v, step) for v, step in points]
    yield from _prox_faults(function, samples, rng)
    yield from _declaration_faults(function, samples, rng)
    if function.has_conjugate:
        yield from _conjugate_faults(function, samples, rng)


def _calling_faults(function: Function, v: Array) -> Iterator[Fault]:
    given, out = v.copy(), np.full_like(v, np.nan)
    p = np.array(function.prox(given, 0.7))
    if p.shape != v.shape:
        yield Fault("prox", f"prox returns the shape {p.shape} for a vector of the shape {v.shape}.")
    if not np.array_equal(given, v):
        yield Fault("prox", "prox changes the vector that it is given.")
    # The stopping rule takes steps as short and as long as these.
    for step in (0.7, 1e-60, 1e30) if rounding(v) < 1e-9 else (0.7,):
        if not np.isfinite(function.prox(v.copy(), step)).all():
            yield Fault("prox", f"prox(v, {step:g}) is not finite.")
    function.prox_into(v.copy(), 0.7, out)
    if differ(p, out, norm(v)):
        yield Fault("prox", "prox_into does not write to `out` what prox returns.")


def _prox_faults(function: Function, samples: list[_Sample], rng: np.random.Generator) -> Iterator[Fault]:
    for at in samples:
        if differ(at.p, function.nearest(at.p.copy()), at.size):
            yield Fault("domain", "prox returns a point that `nearest` moves, so the two disagree on the domain.")
        if not np.isfinite(at.value):
            yield Fault("value", f"value is {at.value} at a result of prox. It must be the finite part.")
        nearest = function.nearest(at.v.copy())
        # A function need not declare its domain, so only a point that moves is a claim.
        if differ(nearest, at.v) and norm(nearest - at.v) > (1 + allowance(at.v)) * norm(at.p - at.v):
            yield Fault("domain", "nearest(v) is further from v than a result of prox, so it is no projection.")
    pairs = list(itertools.permutations(samples, 2))
    for at in samples:
        moves = [sign * 1e-3 * at.size / at.v.size**0.5 * d for d in directions(rng, at.v) for sign in (1, -1)]
        pairs += [(at, _sample(function, at.v + move, at.step)) for move in moves]
    for at, other in pairs:
        if (excess := _excess(at, other.p, other.value, other.size)) > 0:
            yield Fault("prox", _not_minimal(at, excess))
    for at in samples:
        q = function.nearest(at.v.copy())
        if differ(q, at.v) and (excess := _excess(at, q, function.value(q), at.size)) > 0:
            yield Fault("prox", _not_minimal(at, excess) + " That q is nearest(v), so the domain may be at fault.")
    for at, other in pairs:
        yield from _pair_faults(function, at, other)


def _excess(at: _Sample, q: Array, value: float, size: float) -> float:
    """Return by how much, beyond rounding, the tangent at `at` lies above the function at q."""
    distance, slope = norm(q - at.p), norm(at.slope)
    noise = abs(value) + abs(at.value) + slope * (at.size + size) + at.size / at.step * distance
    slack = rounding(q) * noise + allowance(q) * slope * distance
    return at.value + inner(at.slope, q - at.p) - value - slack


def _not_minimal(at: _Sample, excess: float) -> str:
    identity = "value(q) >= value(p) + <v - p, q - p> / step"
    return f"p = prox(v, step) does not belong to `value`: {identity} fails by {excess:.2g} at step {at.step:.3g}."


def _pair_faults(function: Function, at: _Sample, other: _Sample) -> Iterator[Fault]:
    dp, ds, p_noise = at.p - other.p, at.slope - other.slope, rounding(at.p) * (at.size + other.size)
    s_noise = rounding(at.p) * (at.size / at.step + other.size / other.step)
    product = inner(dp, ds) + allowance(dp) * norm(dp) * norm(ds) + p_noise * norm(ds) + s_noise * norm(dp)
    for name, length in (("strong_convexity", norm(dp) - p_noise), ("conjugate_strong_convexity", norm(ds) - s_noise)):
        if (declared := getattr(function, name)) and length > 0 and product < declared * length**2:
            yield Fault(name, f"{name} is {declared:g}, but a curvature of {max(product, 0) / length**2:.3g} occurs.")
    if (reach := function.reach(at.p)) < (1 - allowance(dp)) * norm(dp) - p_noise:
        yield Fault("reach", f"reach(x) is {reach:.3g}, but a point of the domain is {norm(dp):.3g} away from x.")


def _declaration_faults(function: Function, samples: list[_Sample], rng: np.random.Generator) -> Iterator[Fault]:
    equal, balls = function.as_separable(), function.as_balls()
    groups = np.arange(samples[0].v.size) if function.is_separable else function.coupled_groups(samples[0].v.size)
    claim = "is_separable" if function.is_separable else "coupled_groups"
    for at, other in itertools.pairwise(samples):
        p, q, size = function.nearest(at.p), function.nearest(other.p), at.size + other.size
        noise = abs(at.value) + abs(other.value) + (norm(at.slope) + norm(other.slope)) * size
        if not abs(function.increase(p, q) - (other.value - at.value)) <= allowance(p) * noise:
            yield Fault("increase", "increase(x, v) is not value(v) - value(x).")
        if groups is not None:
            first = (rng.random(groups.max() + 1) < 0.5)[groups]
            steps = np.where(first, at.step, other.step).astype(at.v.real.dtype)
            try:
                mixed = function.prox(np.where(first, at.v, other.v), steps)
            except (TypeError, ValueError) as error:
                yield Fault(claim, f"{claim} is declared, but prox refuses a vector of steps: {error}")
                return
            if differ(mixed, np.where(first, at.p, other.p), size):
                yield Fault(claim, f"{claim} is declared, but prox couples coordinates that it declares independent.")
        if equal is not None and (
            differ(at.p, equal.prox(at.v, at.step), size) or not abs(equal.value(p) - at.value) <= allowance(p) * noise
        ):
            yield Fault("as_separable", "as_separable() has another prox or value than the function.")
        if balls is not None:
            free = (at.v - at.step * (0 if balls.linear is None else balls.linear)) / (1 + at.step * balls.curvature)
            columns = free.reshape(balls.components or free.size, -1)
            lengths = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(p.dtype).tiny)
            if differ(at.p, (columns * np.minimum(1, balls.radius / lengths)).ravel(), size):
                yield Fault("as_balls", "as_balls() describes a function with another prox.")


def _conjugate_faults(function: Function, samples: list[_Sample], rng: np.random.Generator) -> Iterator[Fault]:
    conjugates: dict[str, Function] = {"conjugate_*": Conjugate(function)}
    with suppress(ParameterError):  # a clear refusal misleads nobody
        conjugates["conjugate()"] = function.conjugate()
    for name, conjugate in conjugates.items():
        for at in samples:
            slope, size = conjugate.nearest(at.slope.copy()), at.size / at.step
            if differ(at.slope, conjugate.prox(at.v / at.step, 1 / at.step), size):
                yield Fault("conjugate", f"The prox of {name} breaks Moreau's identity.")
            if differ(at.slope, slope, size):
                yield Fault("conjugate", f"The domain of {name} leaves out a subgradient of the function.")
            total, product = at.value + conjugate.value(slope), inner(slope, at.p)
            if not abs(total - product) <= allowance(slope) * (abs(at.value) + abs(product) + size * at.size):
                seen = f"f(p) + f*(s) = {total:.6g}, but <s, p> = {product:.6g}"
                yield Fault("conjugate", f"The value of {name} breaks Fenchel's equality at a subgradient s: {seen}.")
            if (
                conjugate.reach(slope)
                < (1 - allowance(slope)) * norm(samples[0].slope - slope) - rounding(slope) * size
            ):
                yield Fault("conjugate", f"The reach of {name} is less than the distance between two subgradients.")
        for scale in SCALES:
            w = conjugate.nearest(scale * drawn(rng, samples[0].v))
            value = conjugate.value(w)
            # The conjugate is a supremum, which a long step from w nearly attains.
            for at in (_sample(function, step * w, step) for step in (1.0, 1e3)):
                bound = inner(w, at.p) - at.value
                if not bound <= value + allowance(w) * (abs(value) + abs(at.value) + norm(w) * at.size):
                    seen = f"f*(w) = {value:.6g}, but <w, x> - f(x) = {bound:.6g} for some x"
                    yield Fault("conjugate", f"The value or the domain of {name} is wrong: {seen}.")
