"""Contenders that run one after another on an instance, each cut off when it has clearly lost."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from saddlebench.solvers import Problem, Unsuitable, registry, solve

_MOST_ITERATIONS = 10_000_000
# A run shorter than this is timed three times.
_BRIEF = 0.05


class Contender(NamedTuple):
    solver: str
    policy: str | None = None
    keys: tuple[tuple[str, Any], ...] = ()
    """Of the solver."""
    relative_ratio: float = 1.0
    rescale: bool = True

    def overrides(self) -> list[str]:
        """As on the command line."""
        words = [f"solver={self.solver}", *(f"solver.{key}={str(value).lower()}" for key, value in self.keys)]
        words += [f"policy={self.policy}"] if self.policy else []
        words += [f"policy.relative_ratio={self.relative_ratio:g}"] if self.relative_ratio != 1 else []
        return [*words, f"rescale={str(self.rescale).lower()}"]

    def __str__(self) -> str:
        notes = [f"{key}={str(value).lower()}" for key, value in self.keys]
        notes += [f"ratio x {self.relative_ratio:g}"] * (self.relative_ratio != 1) + ["unscaled"] * (not self.rescale)
        return "+".join(filter(None, (self.solver, self.policy))) + (f" ({', '.join(notes)})" if notes else "")

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Contender":
        return cls(*fields)._replace(keys=tuple(map(tuple, fields[2])))


class Entry(NamedTuple):
    """How a contender did. Entries sort from best to worst, the unfinished by their error."""

    seconds: float
    """To an `error` of 1e-6; infinite if it was cut off."""
    error: float
    wall_seconds: float
    matvecs: float
    loose_seconds: float
    """To 1e-4."""
    choice: str
    contender: Contender

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Entry":
        return cls(*fields[:-1], Contender.from_json(fields[-1]))


def run(problem: Problem, contender: Contender, limit: float) -> Entry | None:
    """None for a contender that does not take the problem."""
    method = registry.find("solver", contender.solver)(**dict(contender.keys))
    keys = {"relative_ratio": contender.relative_ratio} if contender.relative_ratio != 1 else {}
    policy = contender.policy and registry.find("policy", contender.policy)(**keys)
    settings = {"rescale": contender.rescale, "max_iter": _MOST_ITERATIONS, "max_seconds": limit, "trace": False}
    try:
        results = [solve(problem, method, policy, **settings)]
    except Unsuitable:
        return None
    if results[0].status == "converged" and results[0].wall_seconds < _BRIEF:
        results += [solve(problem, method, policy, **settings) for _ in range(2)]
    result = sorted(results, key=lambda each: each.seconds)[len(results) // 2]
    loose = dict(zip(result.reached["tolerance"], result.reached["seconds"], strict=True))[1e-4]
    return Entry(
        result.seconds if result.status == "converged" else math.inf,
        result.error if result.error < math.inf else math.inf,
        result.wall_seconds,
        result.matvecs,
        float(loose) if loose >= 0 else math.inf,
        result.extras.get("choice", ""),
        contender,
    )


def race(problem: Problem, contenders: Iterable[Contender], lead: float, limit: float) -> list[Entry]:
    """From best to worst. Each may take `lead` times as long as the best so far, and at most `limit` seconds."""
    entries = []
    for contender in contenders:
        if entry := run(problem, contender, limit):
            entries.append(entry)
            if entry.seconds < math.inf:
                limit = min(limit, lead * entry.wall_seconds)
    return sorted(entries, key=rank)


def rank(entry: Entry) -> tuple[float, float]:
    return entry.seconds, entry.error


def tuned(problem: Problem, start: Contender, stride: float, limit: float) -> Entry:
    """The best tau/sigma on this very instance, by steps of `stride` decades in both directions while they gain."""

    def at(offset: float) -> Entry:
        contender = start._replace(relative_ratio=float(f"{start.relative_ratio * 10**offset:.1g}"))
        entry = run(problem, contender, limit)
        assert entry is not None
        return entry

    best = first = at(0)
    for direction in (1, -1):
        for count in range(1, 9):
            limit = min(limit, 1.1 * best.wall_seconds) if best.seconds < math.inf else limit
            entry = at(direction * count * stride)
            if rank(entry) >= rank(best):
                break
            best = entry
        if best is not first:
            break
    return best
