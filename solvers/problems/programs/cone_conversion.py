"""Convert a problem to a cone program, if its parts are piecewise linear or quadratic, or are Euclidean norms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...core.problem import Problem
from ...functions import Blocks, Box, Function, Linear, Separable, Smooth
from ...operators import Sparse
from ...runtime.arrays import Array
from ...runtime.errors import Unsuitable
from .cones.layout import LINEAR_KINDS, Cone, placed_cones
from .conic import Conic
from .conversion import _entries, as_program
from .lp import LP
from .polyhedral import polyhedral
from .program import Program
from .qp import QP


class ConeProgram(NamedTuple):
    """A linear program with x'Px/2 added to its objective, in which `row_upper` - Ax lies in a cone on some rows."""

    P: Any
    linear: Program
    cones: list[Cone]
    """The cones other than the zero and the nonnegative one."""
    restored: Callable[[Array, Array], tuple[Array, Array]]
    """Maps the x and y of the program to the x and y of the problem."""


def as_cone_program(problem: Problem) -> ConeProgram:
    """Return the problem as a cone program, or raise `Unsuitable`. A program is returned as its author wrote it."""
    columns = problem.A.shape[1]
    if isinstance(problem, LP):
        program, restored = as_program(problem)
        return ConeProgram(scipy.sparse.csr_array((columns, columns)), program, [], restored)
    try:
        if problem.x0.dtype.kind == "c":
            raise Unsuitable("complex numbers")
        P, slope = _quadratic(problem.h, columns)
        f, curvatures = _without_curvature(problem.f, columns)
        P = P + scipy.sparse.diags_array(curvatures)
        if isinstance(problem, QP | Conic):
            cones = [cone for cone in getattr(problem, "_cones", []) if cone.kind not in LINEAR_KINDS]
            return ConeProgram(P, problem._program, cones, lambda x, y: (x, y))
        return _lifted(problem, f, P, slope)
    except Unsuitable as obstacle:
        raise Unsuitable(f"{problem.name} does not convert to a cone program, as it has {obstacle}") from None


def _quadratic(h: Smooth | None, size: int) -> tuple[Any, Array]:
    """Return the Hessian of a quadratic h, and its gradient at 0."""
    if h is None:
        return scipy.sparse.csr_array((size, size)), np.zeros(size)
    if (P := h.as_quadratic_form()) is not None:
        return P, np.zeros(size)
    if (fit := h._as_least_squares()) is None or fit.P.shape[1] != size:
        raise Unsuitable("a smooth term that is not declared as a quadratic")
    entries = _entries(fit.P)
    return entries.T @ entries, -(entries.T @ fit.d)


def _without_curvature(function: Function, size: int) -> tuple[Function, Array]:
    """Split a function into a diagonal quadratic form, of which the diagonal is returned, and the rest."""
    blocks, curvatures = [], np.zeros(size)
    for block, span in function.as_blocks(size):
        if (f := block.as_separable()) is not None:
            curvatures[span] = f.quadratic
            kept = {name: getattr(f, name) for name in ("centre", "left", "right", "lower", "upper")}
            block = Separable(linear=f.linear - f.quadratic * f.centre, **kept)
        blocks.append((block, span.stop - span.start))
    return Blocks(*blocks) if blocks else function, curvatures


def _lifted(problem: Problem, f: Function, P: Any, slope: Array) -> ConeProgram:
    """Return the program of a problem whose f and h have been split into `f`, x'Px/2 and <slope, x>.

    A curvature q of g becomes an unknown w that costs q w²/2 and takes q w from its row. A ball of g becomes an unknown
    t that costs the radius, and a second-order cone. What remains is piecewise linear.
    """
    rows, columns = problem.A.shape
    g, curvatures = _without_curvature(problem.g, rows)
    blocks, groups, centres = [], [], np.zeros(rows)
    radii: list[float] = []
    for block, span in g.as_blocks(rows):
        count, balls = span.stop - span.start, block.as_balls()
        if balls is not None:
            groups += list(np.arange(span.start, span.stop).reshape(balls.components or count, -1).T)
            radii += [balls.radius] * (len(groups) - len(radii))
            curvatures[span], centres[span] = balls.curvature, 0.0 if balls.linear is None else balls.linear
        blocks.append((block if balls is None else Box(0.0, 0.0), count))
    g, curved = Blocks(*blocks) if blocks else g, np.flatnonzero(curvatures)
    taken = scipy.sparse.diags_array(curvatures).tocsc()[:, curved]
    A = scipy.sparse.hstack([_entries(problem.A), -taken, scipy.sparse.csr_array((rows, len(groups)))], "csr")
    added = np.concatenate([np.zeros(curved.size), radii])
    f = Blocks((f, columns), (Linear(added), added.size)) if added.size else f
    P = scipy.sparse.block_diag([P, scipy.sparse.diags_array(np.append(curvatures[curved], np.zeros(len(groups))))])

    # The unknowns (x, w, t) are offset + Ez for the z of the linear program.
    E, offset = polyhedral(f, A.shape[1])[:2]
    polyhedral(g, rows, conjugate=True)  # only to name an obstacle
    linear, restored = as_program(Problem(f, g, Sparse(A)))
    E = scipy.sparse.hstack([E, scipy.sparse.csr_array((E.shape[0], linear.c.size - E.shape[1]))], "csr")
    c = linear.c + E.T @ (P @ offset + np.append(slope, np.zeros(added.size)))

    # The rows of the cones are taken from those of A, and from further rows that hold -t.
    picks = np.array([row for index, group in enumerate(groups) for row in (rows + index, *group)], int)
    heads = -scipy.sparse.eye_array(len(groups), A.shape[1], k=A.shape[1] - len(groups)) if groups else A[:0]
    C = scipy.sparse.vstack([A, heads], "csr")[picks]
    apex, first = np.append(centres, np.zeros(len(groups)))[picks] - C @ offset, linear.A.shape[0]

    def mapped_back(z: Array, y: Array) -> tuple[Array, Array]:
        x, own = restored(z, y)
        return x[:columns], own + np.bincount(picks, y[first:], rows)[:rows]

    linear = linear._replace(
        c=c,
        A=scipy.sparse.vstack([linear.A, C @ E], "csr"),
        row_lower=np.append(linear.row_lower, np.full(picks.size, -np.inf)),
        row_upper=np.append(linear.row_upper, apex),
    )
    cones = placed_cones([("second_order", 1 + group.size) for group in groups], first)
    return ConeProgram(E.T @ P @ E, linear, cones, mapped_back)
