"""Remove the imbalance that rounding leaves in the masses of a transport problem.

Forbidden or prohibitive pairs can separate the rows and columns into parts that must each balance alone. Masses in
single precision then miss by about 1e-8, which would make the problem infeasible, or send that much at a cost of 1e38.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...runtime.arrays import Array, row_blocks
from .exact import Search
from .offsets import PROHIBITIVE, minima_of

# A mass may have been rounded several times, as when it is divided by a total.
_ROUNDINGS = 4


def rounding_of(given: ArrayLike) -> float:
    """Return the relative error that masses have from being stored in half or single precision, or else 0.

    Single precision shows in the values, even after a list or a file has widened them. Whole numbers are exact.
    """
    masses = np.asarray(given, float)
    precision = np.finfo(np.float16 if np.asarray(given).dtype == np.float16 else np.float32)
    with np.errstate(over="ignore"):
        is_narrow = (masses.astype(precision.dtype) == masses).all()
    is_exact = (masses == np.rint(masses)).all() and masses.max() <= 2 / precision.eps
    return _ROUNDINGS * float(precision.eps) if is_narrow and not is_exact else 0.0


def balanced(costs: Array, a: Array, b: Array, rounding: float) -> tuple[Array, Array]:
    """Return the masses, less any share within `rounding` that only forbidden or prohibitive pairs could carry.

    `costs` are to be minimised, and `a` and `b` have the same total.
    """
    for allowed in _affordable_pairs(costs):
        if not allowed.all() and _each_can_be_served(allowed, a, b, rounding):
            stranded = _stranded(allowed, a, b, rounding)
            if stranded is not None:
                return a - stranded[: a.size], b - stranded[a.size :]
    return a, b


def _affordable_pairs(costs: Array) -> Iterator[Array]:
    """Yield ever larger sets of pairs: those below each prohibitive jump in the costs, then all allowed ones."""
    u, v = np.split(minima_of(costs), [len(costs)])
    with np.errstate(over="ignore"):
        excess = costs - u[:, None] - v
    exponents: set[int] = set()
    for rows in row_blocks(excess):
        exponents.update(np.unique(np.frexp(excess[rows][(excess[rows] > 0) & (excess[rows] < np.inf)])[1]).tolist())
    levels = np.ldexp(0.5, np.array(sorted(exponents), int))
    for level in levels[levels / PROHIBITIVE > np.r_[0, levels][:-1]]:
        yield excess < level
    yield costs < np.inf


def _each_can_be_served(allowed: Array, a: Array, b: Array, rounding: float) -> bool:
    """Return whether the partners of each single row and column have enough mass for it. This spares most searches."""
    for_rows = np.concatenate([allowed[rows] @ b for rows in row_blocks(allowed)])
    for_columns = sum(a[rows] @ allowed[rows] for rows in row_blocks(allowed))
    return bool((a * (1 - 2 * rounding) <= for_rows).all() and (b * (1 - 2 * rounding) <= for_columns).all())


def _stranded(allowed: Array, a: Array, b: Array, rounding: float) -> Array | None:
    """Return the mass of each row and column that a maximum flow on the allowed pairs leaves behind.

    Return None if that is more than rounding explains in any connected part of the flow.
    """
    masses = np.concatenate([a, b])
    # The other pairs cost least between large masses, which a given amount changes by the smallest share.
    prices = 2 - np.unique(masses, return_inverse=True)[1] / masses.size
    costs = np.where(allowed, 0.0, prices[: a.size, None] + prices[a.size :])
    plan = Search(costs, masses, np.zeros(masses.size)).run()
    if plan is None:
        return None
    is_sent, ends = allowed[plan.rows, plan.columns], np.array([plan.rows, a.size + plan.columns])
    stranded = np.bincount(ends[:, ~is_sent].ravel(), np.tile(plan.amounts[~is_sent], 2), masses.size)
    flow = scipy.sparse.coo_array((plan.amounts[is_sent], tuple(ends[:, is_sent])), shape=(masses.size,) * 2)
    _, part = scipy.sparse.csgraph.connected_components(flow, directed=False)
    is_rounding = np.bincount(part, stranded) <= rounding * np.bincount(part, masses)
    return np.minimum(stranded, masses) if is_rounding.all() else None
