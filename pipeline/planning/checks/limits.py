"""Refuse a sweep that exceeds max_runs or the available memory. Runs that are already stored do not count."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from ....storage import StoreError
from ...spec import Execution, InputError
from ..expansion import too_many
from .runs import Run

_COUNTED_BEYOND = 100_000


class Limits:
    def __init__(self, max_runs: int, settings: Execution) -> None:
        self._max_runs, self._settings = max_runs, settings

    def listed(self, runs: Iterable[Run]) -> list[Run]:
        """Collect `runs` in a list. A glob multiplies them, so stop early once the limit is certainly exceeded."""
        found = []
        for run in runs:
            found.append(run)
            excess = len(found) - self._max_runs - _COUNTED_BEYOND
            if excess > 0 and excess > len(self._stored):
                raise too_many(f"has at least {len(found):,}", self._max_runs)
        return found

    def check_count(self, alternatives: Iterable[Sequence[Sequence[Run]]]) -> None:
        """Check max_runs. Each entry holds alternative lists of runs, exactly one of which will be executed."""
        entries = list(alternatives)
        if sum(max(map(len, lists)) for lists in entries) > self._max_runs:
            count = sum(min(sum(run.name not in self._stored for run in runs) for runs in lists) for lists in entries)
            if count > self._max_runs:
                raise too_many(f"would do {count:,}", self._max_runs)

    def check_memory(self, runs: Iterable[Run]) -> None:
        for run in runs:
            if run.instance.too_large and run.name not in self._stored:
                raise InputError(run.instance.too_large)

    @cached_property
    def _stored(self) -> set[str]:
        """The hashes of the runs that have a stored result. Only a sweep that is over a limit reads them."""
        from ....storage import open_study

        if self._settings.rerun:
            return set()
        try:
            study = open_study(self._settings.out, storage_options=self._settings.storage_options)
        except StoreError:
            return set()
        return set(study["run"].values[study["status"].values != "failed"].tolist())
