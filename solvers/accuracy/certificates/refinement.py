"""Two ways to move a vector that nearly meets its conditions to one that meets them to rounding.

On an ill-conditioned problem the iterates alone would need millions of steps for the last digits. Both ways work on
v / `columns`, and divide each condition by the size of its terms at v = `columns`.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from ...runtime import clock
from ...runtime.arrays import Array, inner, norm
from .domains import Domain
from .graph import Graph

_LARGEST_BLOCK, _ROUNDING = 10**6, 1e-14


def projected(graph: Graph, domain: Domain, v: Array, columns: Array, budget: float) -> Array | None:
    """Return the nearest vector along whose graph a box has finite support, by non-negative least squares.

    Only the violated conditions enter, as a dense block. Return None if that costs more than `budget` products.
    """
    with clock.paused():
        from scipy.optimize import nnls

    no_lower, no_upper = np.isinf(domain.lower), np.isinf(domain.upper)
    columns = np.where((no_lower & no_upper)[: v.size], 0.0, columns)
    S = scipy.sparse.diags_array(_reciprocal(graph.terms(columns))) @ graph.matrix @ scipy.sparse.diags_array(columns)
    G = scipy.sparse.vstack([S[np.flatnonzero(no_upper)], -S[np.flatnonzero(no_lower)]], format="csr")
    ray = v * _reciprocal(columns)
    start, working, limit = ray.copy(), np.zeros(G.shape[0], bool), graph.work + budget
    while (broken := (G @ ray > _ROUNDING) & ~working).any():
        working |= broken
        block = G[np.flatnonzero(working)]
        touched = np.unique(block.indices)
        entries = block.shape[0] * touched.size
        cost = 1 + entries * min(block.shape[0], touched.size) / max(graph.matrix.nnz - v.size, 1)
        if graph.work + cost > limit or entries > _LARGEST_BLOCK:
            return None
        graph.work += cost
        normals = block[:, touched].toarray().T
        try:
            ray[touched] = start[touched] - normals @ nnls(normals, start[touched])[0]
        except RuntimeError:  # its iteration limit
            return None
    return ray * columns  # type: ignore[no-any-return]


def descended(
    graph: Graph, domain: Domain, project: Callable[[Array], Array], v: Array, columns: Array, steps: int
) -> Array:
    """Minimise the squared distance of the graph of v from the convex set that `project` projects onto, by L-BFGS.

    It needs only products and projections. `domain` tells which coordinates the projection couples.
    """
    with clock.paused():
        from scipy.optimize import minimize

    rows = _reciprocal(domain.pooled(graph.terms(columns)))

    def residual(u: Array) -> Array:
        point = graph.apply(v + columns * u)
        return rows * (point - project(point))  # type: ignore[no-any-return]

    # The first step of L-BFGS has length 1, so the move is measured in units of the first residual.
    unit = norm(residual(np.zeros_like(v)))
    if not 0 < unit < np.inf:
        return v

    def distance(u: Array) -> tuple[float, Array]:
        r = residual(unit * u) / unit
        return inner(r, r) / 2, columns * graph.adjoint(rows * r)

    options = {"maxfun": steps, "maxiter": steps, "ftol": 0.0, "gtol": 0.0}
    return v + columns * unit * minimize(distance, np.zeros_like(v), jac=True, method="L-BFGS-B", options=options).x  # type: ignore[no-any-return]


def _reciprocal(sizes: Array) -> Array:
    return np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > 0)
