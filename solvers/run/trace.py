"""The trace of a run, and the grid of iterations on which all runs record it."""

import math
from collections.abc import Callable

import numpy as np

from ..accuracy.error import proven_gap
from ..runtime.arrays import Array
from ..runtime.state import Stateful

TOLERANCES = tuple(float(f"1e-{power}") for power in range(16))
# `error` is an estimate, so a passage stands unless it was wrong by this factor, and by more than rounding.
_LEEWAY, _ROUNDING = 3.0, 1e-12


def next_on_grid(iteration: int) -> int:
    """Return the next point of the grid. All runs share the grid: every iteration up to 32, then about 5% apart."""
    return iteration + 1 if iteration < 32 else (21 * iteration + 19) // 20


def grid(limit: int) -> Array:
    """Return the shared grid up to and including `limit`."""
    points = [0]
    while (following := next_on_grid(points[-1])) <= limit:
        points.append(following)
    return np.array(points)


class Recorder(Stateful):
    """Rows of the trace, the first passage of each quantity below each power of ten, and a few iterates."""

    def __init__(self, snapshots: int) -> None:
        self._rows: list[dict[str, float]] = []
        self._passages: list[tuple[float, float, float, float]] = []
        self._other_passages: dict[str, list[tuple[float, float, float]]] = {}
        self._snapshots: list[tuple[int, Array]] = []
        self._snapshot_limit = snapshots

    def add_row(self, row: dict[str, float]) -> None:
        self._rows.append(row)

    def add_error(self, error: float, objective: float, iteration: float, matvecs: float, seconds: float) -> None:
        while len(self._passages) < len(TOLERANCES) and error < TOLERANCES[len(self._passages)]:
            self._passages.append((iteration, matvecs, seconds, objective))

    def add_quantity(self, name: str, value: float, iteration: float, matvecs: float, seconds: float) -> None:
        passages = self._other_passages.setdefault(name, [])
        while len(passages) < len(TOLERANCES) and value < TOLERANCES[len(passages)]:
            passages.append((iteration, matvecs, seconds))

    def retract(self, error: float) -> None:
        """Forget the passages below `error`, which a confirmation has shown the run not to have made."""
        del self._passages[sum(error < tolerance for tolerance in TOLERANCES) :]

    def retract_undercut(self, lower_objective: float, floor: float) -> None:
        """Forget the passages whose objective lies too far above one that a feasible point has since attained."""
        for index, (tolerance, passage) in enumerate(zip(TOLERANCES, self._passages, strict=False)):
            if proven_gap(passage[-1], lower_objective, floor) > _LEEWAY * tolerance + _ROUNDING:
                del self._passages[index:]
                return

    def add_snapshot(self, iteration: int, iterate: Callable[[], Array]) -> None:
        """The run's length is unknown, so keep the newest iterate and thin the rest evenly in log(iteration)."""
        if not self._snapshot_limit:
            return
        kept = self._snapshots
        kept.append((iteration, iterate().copy()))
        if len(kept) > self._snapshot_limit:
            logs = [math.log1p(each) for each, _ in kept]
            del kept[min(range(1, len(kept) - 1), key=lambda i: logs[i + 1] - logs[i - 1], default=0)]

    def trace(self) -> dict[str, Array]:
        names = dict.fromkeys(name for row in self._rows for name in row)
        table = {name: np.array([row.get(name, math.nan) for row in self._rows], dtype=float) for name in names}
        return {**table, "iteration": table["iteration"].astype(np.int64)} if table else {}

    def reached(self) -> dict[str, Array]:
        return _costs([passage[:3] for passage in self._passages])

    def reached_by(self) -> dict[str, dict[str, Array]]:
        return {name: _costs(passages) for name, passages in self._other_passages.items()}

    def snapshots(self) -> dict[str, Array]:
        if not self._snapshots:
            return {}
        iterations, iterates = zip(*self._snapshots, strict=True)
        return {"iteration": np.array(iterations), "x": np.stack(iterates)}


def _costs(passages: list[tuple[float, float, float]]) -> dict[str, Array]:
    table = np.full((3, len(TOLERANCES)), math.nan)
    table[:, : len(passages)] = np.reshape(passages, (-1, 3)).T
    return {"tolerance": np.array(TOLERANCES), "iterations": table[0], "matvecs": table[1], "seconds": table[2]}
