"""Successive shortest paths (Tomizawa 1971; Edmonds and Karp 1972) on a short list of entries for each row.

With y = (u, v), reduced costs c + v[j] + u[i] stay non-negative, and are 0 wherever mass is sent. A row lists its least
entries, and keeps a `cutoff`, a lower bound on c + v of all the others. v only rises, so the bound stays true, and a
search needs to read the row again only when it has gone that far. The result is therefore optimal among all entries.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import jit
from .offsets import FORBIDDEN

DONE, FAILED, NEEDS_ENTRIES, NEEDS_LINKS = range(4)
# The entries of `counters`, and of each row of `lists`.
WORK, OPEN, _FILLED, _LINKS = range(4)
_BEGIN, _COUNT, _SIZE, _VISITS = range(4)
_ABSENT = -1
# The cost of one operation on the heap, in entries visited.
_POP_WORK = 40
# In a problem that has a plan, rounding may leave this many times the negligible mass `eps` unsent.
_STRANDED = 1e4


@jit
def _list_row(c: Array, v: Array, first: int, size: int, columns: Array, listed: Array) -> tuple[int, float]:
    """Fill in the `size` least entries of c + v. Return their number, and a lower bound on the others.

    Each row begins at a column of its own, so that ties spread evenly. `listed` is meanwhile a heap, largest first.
    """
    n, cutoff = c.size, np.inf
    for k in range(size):
        listed[k], columns[k] = np.inf, -1
    for part in range(2):
        for j in range(np.uint64(0 if part else first), np.uint64(first if part else n)):
            value = c[j] + v[j]
            if value < cutoff and c[j] < FORBIDDEN:
                k = 0
                while 2 * k + 1 < size:
                    child = 2 * k + 1
                    if child + 1 < size and listed[child + 1] > listed[child]:
                        child += 1
                    if listed[child] <= value:
                        break
                    listed[k], columns[k] = listed[child], columns[child]
                    k = child
                listed[k], columns[k] = value, j
                cutoff = listed[0]
    count = 0
    for k in range(size):
        if columns[k] >= 0:
            columns[count], listed[count] = columns[k], c[columns[k]]
            count += 1
    return count, cutoff if size < n else np.inf


@jit(inline="always")
def _sift_up(heap: Array, keys: Array, places: Array, k: int, node: int, key: float, wins_ties: bool) -> None:
    while k:
        parent = (k - 1) >> 1
        if keys[parent] < key or (keys[parent] == key and not wins_ties):
            break
        heap[k], keys[k] = heap[parent], keys[parent]
        places[heap[k]] = k
        k = parent
    heap[k], keys[k], places[node] = node, key, k


@jit
def _pop(heap: Array, keys: Array, places: Array, size: int) -> None:
    """Remove the least key from the heap, which then has `size` entries."""
    node, key, k = heap[size], keys[size], 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] > key:
            break
        heap[k], keys[k] = heap[child], keys[child]
        places[heap[k]] = k
        k = child
    heap[k], keys[k], places[node] = node, key, k


@jit
def _send(
    end: int, source: int, left: Array, parents: Array, heads: Array, links: Array, amounts: Array, counters: Array,
    eps: float,
) -> bool:  # fmt: skip
    """Send all that fits along the path to a column, and return whether the search can go on along the same tree.

    Each column heads a chain of links (row, column, next) with their amounts, and the last head is that of the spare
    ones. `parents` gives the link by which a row was reached, and the row from which a column was.
    """
    m = left.size - heads.size + 1
    amount, i = min(left[source], left[m + end]), parents[m + end]
    while i != source:
        amount = min(amount, amounts[parents[i]])
        i = parents[m + links[parents[i], 1]]
    left[source] -= amount
    left[m + end] -= amount
    j, is_intact = end, left[source] > eps
    while True:
        i, k = parents[m + j], heads[j]
        while k >= 0 and links[k, 0] != i:
            k = links[k, 2]
        if k < 0:
            k = heads[-1]
            heads[-1] = links[k, 2]
            links[k, 0], links[k, 1], links[k, 2], heads[j] = i, j, heads[j], k
            counters[_LINKS] += 1
        amounts[k] += amount
        if i == source:
            return is_intact
        k = parents[i]
        j = links[k, 1]
        amounts[k] -= amount
        if amounts[k] <= eps:
            if heads[j] == k:
                heads[j] = links[k, 2]
            else:
                before = heads[j]
                while links[before, 2] != k:
                    before = links[before, 2]
                links[before, 2] = links[k, 2]
            amounts[k], links[k, 2], heads[-1], is_intact = 0.0, heads[-1], k, False
            counters[_LINKS] -= 1


@jit
def list_rows(
    costs: Array, y: Array, size: int, lists: Array, cutoffs: Array, columns: Array, listed: Array, counters: Array
) -> None:
    """Make the first lists, and set each u so that its row's least reduced cost is 0."""
    m, n = costs.shape
    for i in range(m):
        at = i * size
        count, cutoffs[i] = _list_row(costs[i], y[m:], i * n // m, size, columns[at:], listed[at:])
        lists[i, _BEGIN], lists[i, _COUNT], lists[i, _SIZE] = at, count, size
        least = np.inf
        for k in range(at, at + count):
            least = min(least, listed[k] + y[m + columns[k]])
        y[i] = -least if count else 0.0
        counters[OPEN] += count
    counters[WORK], counters[_FILLED] = m * n, m * size


@jit
def _relist(
    costs: Array, v: Array, i: int, lists: Array, cutoffs: Array, columns: Array, listed: Array, counters: Array
) -> None:
    """List a row afresh, and at twice the length unless reading its list has cost more than this does."""
    m, n = costs.shape
    if lists[i, _VISITS] * lists[i, _SIZE] < 2 * n or lists[i, _VISITS] < 2:
        lists[i, _BEGIN], lists[i, _SIZE] = counters[_FILLED], min(2 * lists[i, _SIZE], n)
        counters[_FILLED] += lists[i, _SIZE]
    at, size = lists[i, _BEGIN], lists[i, _SIZE]
    count, cutoffs[i] = _list_row(costs[i], v, i * n // m, size, columns[at:], listed[at:])
    counters[OPEN] += count - lists[i, _COUNT]
    counters[WORK] += n + _POP_WORK * size
    lists[i, _COUNT], lists[i, _VISITS] = count, 0


@jit
def augment(
    costs: Array, left: Array, y: Array, order: Array, lists: Array, cutoffs: Array, columns: Array, listed: Array,
    heads: Array, links: Array, amounts: Array, counters: Array, eps: float, most_open: float, most_work: float,
) -> int:  # fmt: skip
    """Send the mass that is `left`, row by row. A call that asks for more room can be repeated with it.

    The nodes of Dijkstra's search are the m rows and then the columns. A row is reached as soon as a column that it
    serves is, and stands in the heap for its unlisted entries.
    """
    m, n = costs.shape
    v = y[m:]
    heap, places, parents = np.empty(m + n, np.int64), np.empty(m + n, np.int64), np.empty(m + n, np.int64)
    touched, waiting = np.empty(m + n, np.int64), np.empty(m + n, np.int64)
    keys, distances = np.empty(m + n), np.empty(m + n)
    unfilled = 0
    for each in range(m + n):
        places[each], distances[each] = _ABSENT, np.inf
        unfilled += each >= m and left[each] > eps
    for source in order:
        while left[source] > eps and unfilled:
            status, size, count, queued = DONE, 0, 1, 1
            touched[0] = waiting[0] = source
            # No search goes beyond `limit`, where a column is known to take all that is left.
            distances[source], now, limit = 0.0, 0.0, np.inf
            while True:
                while queued:
                    queued -= 1
                    i = waiting[queued]
                    base, begin = distances[i] + y[i], lists[i, _BEGIN]
                    for k in range(np.uint64(begin), np.uint64(begin + lists[i, _COUNT])):
                        j = np.uint64(columns[k])
                        node = np.uint64(m) + j
                        key = max(listed[k] + v[j] + base, now)
                        if key < distances[node] and key < limit:
                            place = places[node]
                            if place == _ABSENT:
                                place, touched[count] = size, node
                                size, count = size + 1, count + 1
                            distances[node], parents[node] = key, i
                            _sift_up(heap, keys, places, place, np.int64(node), key, left[node] > eps)
                            if left[node] >= left[source]:
                                limit = key
                    lists[i, _VISITS] += 1
                    counters[WORK] += lists[i, _COUNT] + _POP_WORK
                    if cutoffs[i] + base < limit:
                        _sift_up(heap, keys, places, size, i, max(cutoffs[i] + base, now), False)
                        size += 1
                if not size:
                    status = FAILED if left[source] > _STRANDED * eps else DONE
                    left[source] = 0.0
                    break
                nearest, now = heap[0], keys[0]
                size -= 1
                _pop(heap, keys, places, size)
                if nearest < m:
                    if counters[_FILLED] + n > columns.size:
                        status = NEEDS_ENTRIES
                        break
                    _relist(costs, v, nearest, lists, cutoffs, columns, listed, counters)
                    if counters[OPEN] > most_open or counters[WORK] > most_work:
                        return FAILED
                    waiting[0], queued = nearest, 1
                    continue
                if left[nearest] > eps:
                    if counters[_LINKS] + m + 1 > amounts.size:
                        status = NEEDS_LINKS
                        break
                    is_intact = _send(nearest - m, source, left, parents, heads, links, amounts, counters, eps)
                    unfilled -= left[nearest] <= eps
                    if not (is_intact and unfilled):
                        break
                link = heads[nearest - m]
                while link >= 0:
                    i = links[link, 0]
                    if distances[i] == np.inf:
                        distances[i], parents[i] = now, link
                        touched[count] = waiting[queued] = i
                        count, queued = count + 1, queued + 1
                    link = links[link, 2]
            for each in touched[:count]:
                if distances[each] < now:
                    y[each] += distances[each] - now if each < m else now - distances[each]
                places[each], distances[each] = _ABSENT, np.inf
            if status != DONE:
                return status
            if counters[WORK] > most_work:
                return FAILED
    return DONE
