"""Find an exactly optimal plan from good multipliers, which rule out all but a few entries."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime import compiled
from ...runtime.arrays import Array, row_blocks
from .offsets import FORBIDDEN

_loops = compiled.Loops(".paths", __package__)
_FIRST_LISTED = 12
# A smaller share of the total mass than this is a rounding error, and is not sent.
_NEGLIGIBLE = 4e-15


class Plan(NamedTuple):
    """The positive entries of an optimal x, and multipliers with no negative reduced cost, which prove it so."""

    rows: Array
    columns: Array
    amounts: Array
    y: Array
    open_entries: int
    """How many entries the search had listed by its end."""


class Search:
    """An exact search from the multipliers y. Its `work` is counted in entries visited."""

    def __init__(self, costs: Array, masses: Array, y: Array) -> None:
        self.costs, self.masses, self.y = costs, masses, y.copy()
        self.work = 0

    def run(self, most_open: float = math.inf, most_work: float = math.inf) -> Plan | None:
        """Return an optimal plan, or None if there is none or it takes more listed entries or work than allowed."""
        (m, n), left = self.costs.shape, self.masses.copy()
        size, eps = min(n, _FIRST_LISTED * -(-n // m)), _NEGLIGIBLE * left[:m].sum()
        lists, cutoffs, counters = np.zeros((m, 4), np.int64), np.empty(m), np.zeros(4, np.int64)
        columns, listed = np.empty(2 * m * size + n, np.int32), np.empty(2 * m * size + n)
        heads, links, amounts = np.full(n + 1, -1), np.empty((0, 3), np.int64), np.empty(0)
        _loops.list_rows(self.costs, self.y, size, lists, cutoffs, columns, listed, counters)
        order = np.argsort(-left[:m], kind="stable")
        while True:
            status = _loops.augment(
                self.costs, left, self.y, order, lists, cutoffs, columns, listed, heads, links, amounts, counters, eps,
                float(most_open), float(most_work),
            )  # fmt: skip
            self.work = int(counters[_loops.WORK])
            if status == _loops.NEEDS_ENTRIES:
                columns, listed = (np.concatenate([each, np.empty_like(each)]) for each in (columns, listed))
            elif status == _loops.NEEDS_LINKS:
                spare = np.zeros((2 * (m + n), 3), np.int64)
                spare[:, 2] = len(links) + 1 + np.arange(len(spare))
                spare[-1, 2], heads[-1] = heads[-1], len(links)
                links, amounts = np.concatenate([links, spare]), np.concatenate([amounts, np.zeros(len(spare))])
            elif status == _loops.DONE:
                used = amounts > 0
                self._certify()
                return Plan(links[used, 0], links[used, 1], amounts[used], self.y, int(counters[_loops.OPEN]))
            else:
                return None

    def _certify(self) -> None:
        """Take u from all the costs, so that the dual bound holds whatever the search has overlooked."""
        u, v = np.split(self.y, [len(self.costs)])
        for rows in row_blocks(self.costs):
            least = (self.costs[rows] + v).min(axis=1)
            u[rows] = np.where(least < FORBIDDEN / 2, -least, 0)
        self.work += self.costs.size
