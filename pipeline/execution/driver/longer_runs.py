"""Relate the runs of a sweep to stored runs that differ from them only in stop.max_iter or stop.max_seconds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ....storage.formats.run_store import read_attributes
from ....storage.studies.catalogue import Catalogue, Entry
from ...planning.identity import Limit
from ...spec import OUTSIDE, RunSpec

_ENDED_BY_ITSELF = ("converged", "infeasible", "unbounded", "diverged", "inaccurate", "skipped")


class ShorterRuns:
    def __init__(self, catalogue: Catalogue, specs: Sequence[RunSpec]) -> None:
        self._catalogue = catalogue
        self._limits = catalogue.limits()
        self._lineages = {entry.lineage for entry in catalogue.entries.values()}
        self._planned = {spec.lineage for spec in specs}

    def _relatives(self, spec: RunSpec, only_smaller: bool) -> Iterator[tuple[str, str]]:
        """Yield the hashes of the run and of its lineage under each other limit that the study has."""
        if spec.identity is not None:
            own = _limit_of(spec.config)
            for limit in self._limits:
                if limit != own and (not only_smaller or _is_within(limit, own)):
                    yield spec.identity.keys(limit)[:2]

    def superseded_by(self, spec: RunSpec) -> list[str]:
        """Return the lineages that a run supersedes. A command that asks for several limits keeps them all."""
        stored = self._catalogue.entries.get(spec.run)
        found = {lineage for _, lineage in self._relatives(spec, only_smaller=True) if lineage in self._lineages}
        return sorted(found.union(stored.supersedes.split() if stored else ()) - self._planned)

    def reusable_for(self, spec: RunSpec) -> Entry | None:
        """Return a stored run that ended before its own limits and those of `spec`, and so has the same result."""
        # Another library is told the limits, and we do not know its iterations.
        for run, _ in self._relatives(spec, only_smaller=spec.config["policy"]["name"] == OUTSIDE):
            entry = self._catalogue.entries.get(run)
            if entry and entry.status in _ENDED_BY_ITSELF:
                stored = read_attributes(self._catalogue.location, run)
                if stored and all(_ended_before(stored, config) for config in (stored["config"], spec.config)):
                    return entry
        return None


def _limit_of(config: Mapping[str, Any]) -> Limit:
    return config["stop"]["max_iter"], config["stop"]["max_seconds"]


def _is_within(limit: Limit, other: Limit) -> bool:
    return limit[0] <= other[0] and (limit[1] or math.inf) <= (other[1] or math.inf)


def _ended_before(stored: Mapping[str, Any], config: Mapping[str, Any]) -> bool:
    # Another library may stop at a limit without saying so.
    if config["policy"]["name"] == OUTSIDE and stored["status"] == "inaccurate":
        return False
    max_iter, max_seconds = _limit_of(config)
    # The last allowed iteration has a test of its own, and a pilot that is cut short hands on other steps.
    longest = max(stored["iterations"], stored["extras"].get("pilot_iterations", 0))
    return longest < max_iter and not float(stored["wall_seconds"]) >= (max_seconds or math.inf)
