"""Remove from a cost matrix the offsets of rows and columns, which do not change the best plan, and find its scale."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, row_blocks

FORBIDDEN = float(np.finfo(float).max)
"""The number that replaces an infinite cost, so that its product with 0 is 0."""
_LARGEST = 1e300
# Offsets within this many spreads are left to the method, as in the papers.
_NEAR = 2.0
PROHIBITIVE = 1000.0
"""A cost is prohibitive if it is this many times the next lower one."""
_ROUNDING = 1e-13
_SAMPLED_ROWS, _NEIGHBOURS = 50, 8


class CentredCosts(NamedTuple):
    """The given costs are `unit * costs`, plus the `offsets` of the row and of the column."""

    costs: Array
    offsets: Array
    unit: float
    minima: Array
    """The result of `minima_of(costs)`."""
    spread: float
    """The range of the costs that are not prohibitive, after the minima are subtracted."""
    spacing: float
    """The usual distance between the least costs of a row."""
    largest: float
    has_forbidden: bool


def centred_costs(given: Array) -> CentredCosts:
    """Return the costs without large offsets. `given` may hold +inf, and is copied only if it must change."""
    costs, (m, n) = given, given.shape
    offsets, unit, largest = np.zeros(m + n), 1.0, float(given.max())
    has_forbidden = largest == math.inf
    # Taking off a huge offset can reveal a smaller one, which rounding had hidden.
    for rounds_left in (3, 2, 1, 0):
        minima = minima_of(costs)
        spread, spacing = _scales(costs, minima)
        if not rounds_left or np.abs(minima[:m]).max() + np.abs(minima[m:]).max() <= _NEAR * spread:
            break
        costs = _subtract(costs, minima, np.empty_like(given) if costs is given else costs)
        offsets += minima
    if costs is not given or has_forbidden:
        largest = max(float(costs[rows].max(where=costs[rows] < np.inf, initial=0)) for rows in row_blocks(costs))
    spread = spread or min(largest, _LARGEST) or 1.0
    if not 1e-100 < spread < 1e100:  # the squares of the steps would overflow
        unit = 2.0 ** (math.frexp(spread)[1] - 1)
    if has_forbidden or unit != 1 or largest > _LARGEST:
        costs = given.copy() if costs is given else costs
        for rows in row_blocks(costs):
            costs[rows] = np.where(costs[rows] < np.inf, np.minimum(costs[rows] / unit, _LARGEST), FORBIDDEN)
    largest = min(max(largest, spread) / unit, _LARGEST)
    spacing = spacing or spread / n
    return CentredCosts(costs, offsets, unit, minima / unit, spread / unit, spacing / unit, largest, has_forbidden)


def minima_of(costs: Array) -> Array:
    """Return the minima of the rows, and then those of the columns of what is left."""
    of_rows, of_columns = np.empty(len(costs)), np.full(costs.shape[1], np.inf)
    for rows in row_blocks(costs):
        least = costs[rows].min(axis=1)
        of_rows[rows] = np.where(least < np.inf, least, 0)
        np.minimum(of_columns, (costs[rows] - of_rows[rows, None]).min(axis=0), out=of_columns)
    return np.concatenate([of_rows, np.where(of_columns < np.inf, of_columns, 0)])


def _subtract(costs: Array, minima: Array, out: Array) -> Array:
    """Write the costs minus the minima to `out`. The larger offset goes first, or it would round the smaller away."""
    of_rows, v = np.split(minima, [len(costs)])
    for rows in row_blocks(costs):
        u, allowed = of_rows[rows, None], costs[rows] < np.inf
        if np.abs(u).min() >= np.abs(v).max():
            left = costs[rows] - u - v
        else:
            left = np.where(np.abs(u) >= np.abs(v), costs[rows] - u - v, costs[rows] - v - u)
        out[rows] = np.minimum(left, FORBIDDEN, out=left, where=allowed)
    return out


def _scales(costs: Array, minima: Array) -> tuple[float, float]:
    """Estimate the spread and the spacing from a sample of the rows. Both are 0 if all its reduced costs are."""
    m = len(costs)
    rows = slice(None, None, max(1, m // _SAMPLED_ROWS))
    u, v = minima[:m][rows, None], minima[m:]
    sample = costs[rows] - u - v
    sample[sample <= _ROUNDING * np.abs(u) + _ROUNDING * np.abs(v)] = 0
    values = np.sort(sample[(sample > 0) & (sample < np.inf)])
    if not values.size:
        return 0.0, 0.0
    # One huge number that stands for infinity would round all the others away, however few they are.
    others = values[values < values[-1] / 2]
    if others.size and others[-1] < _ROUNDING * values[-1] and np.isclose(values[others.size], values[-1], atol=0):
        values = others
    # If fewer values than this lie below a jump, they are near ties, and do not set the scale.
    few = len(sample) // 2
    jumps = np.flatnonzero(values[few + 1 :] / PROHIBITIVE > values[few:-1])
    if jumps.size:
        values = values[: few + jumps[0] + 1]
    # A long tail is left out too.
    ranges = [values[k] / share for share in (0.02, 0.1, 0.5) if (k := int(share * values.size)) >= few]
    spread = float(max((each for each in ranges if each < values[-1] / PROHIBITIVE), default=values[-1]))
    rank = min(_NEIGHBOURS * len(sample), values.size - 1)
    zeros = sample.size - np.count_nonzero(sample)
    return spread, float(min(values[rank], spread)) * len(sample) / (rank + 1 + zeros)
