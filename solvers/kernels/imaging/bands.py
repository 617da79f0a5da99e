"""PDHG on an image, cut into bands of rows, one for each thread.

A band holds a copy of its neighbours' nearest rows, and is swept as if it were a whole image. The error from its
artificial edges spreads by one row an iteration, and the copies are renewed before it reaches the band's own rows. So
any number of threads gives the same iterates to the last bit.
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...core.context import Context
from ...core.method import Kernel
from ...core.records import Move, Need, Point, Steps
from ...methods.extrapolated.base import Extrapolated
from ...runtime.arrays import Array
from ...runtime.state import Arrays, decode, encode
from .rows import COLUMNS, LARGEST, NO_SUMS, NORMS, PAD, RESIDUALS, add_rows

MOST_AT_ONCE = 10
"""The most iterations between exchanges of rows. Each runs a row behind the last, so they share reads of memory."""
SMALLEST_BAND = 100_000
"""The fewest entries of x and y in a band. With fewer, waking a thread costs more than it saves."""
_CACHE_BYTES = 400_000
"""The bytes of state that a sweep can keep in a core's own cache, beside data and scratch space."""
_HALO = MOST_AT_ONCE + 1


@functools.cache
def _columns_for(needs: Need) -> int:
    return LARGEST if Need.LARGEST in needs else NORMS if Need.NORMS in needs else RESIDUALS if needs else NO_SUMS


class Band(NamedTuple):
    """A band that owns the rows from `first` up to `last`. `state` also holds the copies, and starts at row `top`."""

    first: int
    last: int
    top: int
    state: Array
    scratch: tuple[Array, ...]

    def rows(self, first: int, last: int) -> Array:
        return self.state[first - self.top : last - self.top]


class BandKernel(Kernel):
    """The planes of the state are those of x, those of y and, for a method with a correction, those of ybar.

    A subclass gives the compiled `sweep`, the `model` that this reads, and the work space. The sweep does several
    iterations on a band, and writes the sums of the last one to the lines of `table` that the band owns.
    """

    method: Extrapolated
    sweep: Callable[..., None]

    def __init__(self, method: Extrapolated, model: Any, height: int, width: int) -> None:
        super().__init__(method)
        self.model, self.height, self.width = model, height, width
        self.corrected = bool(method.factors(Steps(1.0, 1.0))[1])

    @abstractmethod
    def scratch(self) -> tuple[Array, Array]:
        """Return the work space of one band: an array for the sweep, and one for measuring."""

    def start(self, context: Context) -> None:
        super().start(context)
        x0, y0, height = context.x0, context.y0, self.height
        self.dtype = x0.dtype
        self.x_planes, self.y_planes = x0.size // (height * self.width), y0.size // (height * self.width)
        self.reported = self.x_planes + self.y_planes * self.corrected
        """The first plane of the y that is measured."""
        count = max(1, min(context.threads, height // _HALO, (x0.size + y0.size) // SMALLEST_BAND))
        self.bands = []
        for first, last in pairwise(height * index // count for index in range(count + 1)):
            top, bottom = max(0, first - _HALO), min(height, last + _HALO)
            state = self.padded(bottom - top, self.reported + self.y_planes)
            self.bands.append(Band(first, last, top, state, self.scratch()))
        self._depth = next((depth for depth in (10, 5) if depth * state[0].nbytes < _CACHE_BYTES), 4)
        # Numba has one pool of threads for the whole process, which cannot serve two runs at once.
        self._pool = ThreadPoolExecutor(count - 1) if count > 1 else None
        self.table, self._totals = np.zeros((height, COLUMNS)), np.zeros(COLUMNS)
        self._move = Move()
        self._scatter(x0, 0)
        for plane in {self.x_planes, self.reported}:
            self._scatter(y0, plane)
        context.matvecs += int(x0.any()) + int(y0.any())  # the first products of the NumPy path

    def padded(self, rows: int, planes: int, dtype: DTypeLike | None = None) -> Array:
        """Return an array of zeros in which every row is padded and starts a cache line."""
        shape = rows, planes, (self.width // PAD + 2) * PAD
        raw = np.zeros(math.prod(shape) + PAD, dtype or self.dtype)
        skipped = -raw.ctypes.data % 64 // raw.itemsize
        return raw[skipped : skipped + math.prod(shape)].reshape(shape)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        scalars = (float(steps.tau), float(steps.sigma), *map(float, self.method.factors(steps)))
        wanted = _columns_for(needs)
        for left in range(count, 0, -MOST_AT_ONCE):
            self._sweep_all(scalars, min(left, MOST_AT_ONCE), wanted if left <= MOST_AT_ONCE else NO_SUMS)
        self.context.matvecs += 2 * count
        self._move = Move(*self._add_rows()[:wanted]) if wanted else Move()
        return count

    def _sweep_all(self, scalars: tuple[float, ...], count: int, sums: int) -> None:
        halo, depth = count + 1, self._depth  # the sums and the measure need one more correct row
        for upper, lower in pairwise(self.bands):
            seam = lower.first
            upper.rows(seam, seam + halo)[:] = lower.rows(seam, seam + halo)
            lower.rows(seam - halo, seam)[:] = upper.rows(seam - halo, seam)

        def sweep(band: Band) -> None:
            top = max(0, band.first - halo)
            state, span = band.rows(top, band.last + halo), (top, band.first, band.last)
            for left in range(count, 0, -depth):
                columns = sums if left <= depth else NO_SUMS
                self.sweep(state, span, band.scratch[0], self.model, scalars, min(left, depth), columns, self.table)

        self._in_every_band(sweep)

    def _in_every_band(self, work: Callable[[Band], None]) -> None:
        others = [self._pool.submit(work, band) for band in self.bands[1:]] if self._pool else ()
        work(self.bands[0])
        for other in others:
            other.result()

    def measure_with(self, measure_rows: Callable[..., None], model: Any) -> list[Any]:
        """Run a compiled loop that writes six sums for each row of the reported point, and return their totals."""

        def measure(band: Band) -> None:
            span = band.top, band.first, band.last
            measure_rows(band.state, span, self.reported, band.scratch[1], model, self.table)

        self._in_every_band(measure)
        return self._add_rows()[:NORMS]

    def _add_rows(self) -> list[Any]:
        add_rows(self.table, self._totals)
        return self._totals.tolist()

    def move(self, needs: Need) -> Move:
        return self._move

    def point(self) -> Point:
        return Point(self._gather(0, self.x_planes), self._gather(self.reported, self.y_planes))

    def save(self, arrays: Arrays) -> dict[str, Any]:
        """Save whole planes, so that a run can resume with another number of threads."""
        key = f"a{len(arrays)}"
        arrays[key] = self._gather(0, self.reported + self.y_planes)
        return {"planes": key, "move": encode(self._move, arrays)}

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        self._scatter(arrays[tree["planes"]], 0)
        self._move = decode(tree["move"], arrays)
        for band in self.bands:  # an overflow may have left a NaN
            for array in band.scratch:
                array.fill(0)

    def _gather(self, plane: int, count: int) -> Array:
        planes = np.empty((count, self.height, self.width), self.dtype)
        for band in self.bands:
            own = band.rows(band.first, band.last)[:, plane : plane + count, PAD : PAD + self.width]
            planes[:, band.first : band.last] = own.swapaxes(0, 1)
        return planes.reshape(-1)

    def _scatter(self, flat: Array, plane: int) -> None:
        rows = flat.reshape(-1, self.height, self.width).swapaxes(0, 1)
        for band in self.bands:
            source = rows[band.top : band.top + len(band.state)]
            target = band.state[:, plane : plane + rows.shape[1], PAD:]
            target[..., : self.width] = source
            target[..., self.width] = source[..., -1]
