"""Turn a nearly optimal fractional assignment into a permutation."""

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from ...runtime.arrays import Array

_ROWS_AT_ONCE = 32


def largest_matching(allowed: Array) -> Array:
    """Return a maximum matching on the allowed pairs, as the column of each row, or -1 for none."""
    starts = np.concatenate([[0], np.cumsum(allowed.sum(axis=1))])
    columns = np.broadcast_to(np.arange(allowed.shape[1], dtype=np.int32), allowed.shape)[allowed]
    graph = scipy.sparse.csr_matrix((np.ones(columns.size, bool), columns, starts), shape=allowed.shape)
    return np.asarray(maximum_bipartite_matching(graph, perm_type="column"), np.int64)


def rounded_permutation(x: Array) -> Array:
    """Return a matching on the support of x, which is fractional when costs tie; larger entries are preferred."""
    matched = x.argmax(axis=1)
    if np.unique(matched).size == len(x):
        return matched
    for threshold in (0.1, 1e-3, 0.0):
        matched = largest_matching(x > threshold)
        if (matched >= 0).all():
            break
    matched[matched < 0] = np.setdiff1d(np.arange(x.shape[1]), matched)[: (matched < 0).sum()]
    return matched


def optimal_permutation(costs: Array, y: Array, permutation: Array) -> Array:
    """Return a permutation of least cost, from any permutation and multipliers. It is quick if both are nearly optimal.

    A permutation costs the dual bound, plus the positive reduced costs that it uses, plus the negative ones that it
    leaves. So a better one uses only entries whose reduced cost is within this one's distance from the bound, and
    differs from it by cycles among them.
    """
    n = len(costs)
    u, v = y[:n], y[n:]
    own = costs[np.arange(n), permutation] + u + v[permutation]
    rounding = 8 * n * np.finfo(float).eps * float(np.abs(u).max() + np.abs(v).max() + np.abs(own).max())
    blocks = [slice(begin, begin + _ROWS_AT_ONCE) for begin in range(0, n, _ROWS_AT_ONCE)]
    lowest, shortfall = np.empty(n), 0.0
    for block in blocks:
        reduced = costs[block] + v
        lowest[block] = reduced.min(axis=1) + u[block]
        shortfall += float(np.minimum(reduced + u[block, None], 0).sum())
    slack = float(own.sum()) - shortfall
    if min(slack, float((own - lowest).sum())) <= 0:
        return permutation
    # Whole costs differ by at least 1.
    if slack + rounding < 1 and all((costs[block] == np.rint(costs[block])).all() for block in blocks):
        return permutation

    owner = np.argsort(permutation)
    usable = [scipy.sparse.csr_array(costs[block] + v <= (slack + rounding - u[block, None])) for block in blocks]
    graph = scipy.sparse.vstack(usable, format="csr")
    # An edge from i to k: row i could take the column of row k.
    graph = scipy.sparse.csr_array((graph.data, owner[graph.indices], graph.indptr), shape=(n, n))
    _, labels = connected_components(graph, connection="strong")
    improved = permutation.copy()
    for label in np.flatnonzero(np.bincount(labels) > 1):
        rows = np.flatnonzero(labels == label)
        columns = permutation[rows]
        reduced = costs[np.ix_(rows, columns)]
        reduced += u[rows, None]
        reduced += v[columns]
        best = linear_sum_assignment(reduced)[1]
        if reduced[np.arange(rows.size), best].sum() < reduced.trace() - rounding / n:
            improved[rows] = columns[best]
    return improved
