"""From good multipliers to an optimal plan, through the few entries that they leave open."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime import compiled
from ...runtime.arrays import Array, row_blocks
from .offsets import FORBIDDEN

_loops = compiled.Loops(".paths", __package__)
_FIRST_LISTED = 12
# Of the total mass. Less than this is what rounding leaves over.
_DUST = 4e-15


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
        """None if there is no plan, or if the multipliers are too poor to find it within the limits."""
        (m, n), left = self.costs.shape, self.masses.copy()
        size, dust = min(n, _FIRST_LISTED * -(-n // m)), _DUST * left[:m].sum()
        lists, floors, tally = np.zeros((m, 4), np.int64), np.empty(m), np.zeros(4, np.int64)
        columns, listed = np.empty(2 * m * size + n, np.int32), np.empty(2 * m * size + n)
        heads, links, amounts = np.full(n + 1, -1), np.empty((0, 3), np.int64), np.empty(0)
        _loops.list_rows(self.costs, self.y, size, lists, floors, columns, listed, tally)
        order = np.argsort(-left[:m], kind="stable")
        while True:
            status = _loops.augment(
                self.costs, left, self.y, order, lists, floors, columns, listed, heads, links, amounts, tally, dust,
                float(most_open), float(most_work),
            )  # fmt: skip
            self.work = int(tally[_loops.WORK])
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
                return Plan(links[used, 0], links[used, 1], amounts[used], self.y, int(tally[_loops.OPEN]))
            else:
                return None

    def _certify(self) -> None:
        """Take u from all the costs, so that the dual bound holds whatever the search has overlooked."""
        u, v = np.split(self.y, [len(self.costs)])
        for rows in row_blocks(self.costs):
            least = (self.costs[rows] + v).min(axis=1)
            u[rows] = np.where(least < FORBIDDEN / 2, -least, 0)
        self.work += self.costs.size
