"""Convert any problem whose f and g are piecewise linear to a linear program."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...core.problem import Problem
from ...operators import Operator
from ...runtime.arrays import Array
from ...runtime.errors import Unsuitable
from .lp import LP
from .polyhedral import polyhedral
from .program import Program

_MOST_PROBED_ENTRIES = 50_000_000


class Conversion(NamedTuple):
    program: Program
    restored: Callable[[Array, Array], tuple[Array, Array]]
    """Maps the x and y of the program, with the signs of `LP`, to the x and y of the problem."""


def as_program(problem: Problem) -> Conversion:
    """Return min f(x) + g*(Ax) as a linear program, or raise `Unsuitable` if it is none."""
    if isinstance(problem, LP):  # as its author wrote it, without our scaling
        return Conversion(problem._original, lambda x, y: (x / problem.scaling.columns, y / problem.scaling.rows))
    rows, columns = problem.A.shape
    try:
        if problem.h is not None or problem.x0.dtype.kind == "c":
            raise Unsuitable("complex numbers" if problem.h is None else "a smooth term")
        f, g = polyhedral(problem.f, columns), polyhedral(problem.g, rows, conjugate=True)
    except Unsuitable as obstacle:
        raise Unsuitable(f"{problem.name} is no linear program, as it has {obstacle}") from None
    A = _entries(problem.A)

    # The first rows say that Ax is the argument of g*, so y is their multiplier. A column that costs nothing and
    # stands in one of them alone is a slack, and becomes that row's bounds.
    in_rows, in_own = (np.bincount(each.indices, minlength=g.c.size) for each in (g.E, g.R))
    is_slack = (g.c == 0) & (in_rows == 1) & (in_own == 0)
    slacks, kept, side = g.E[:, is_slack], ~is_slack, g.offset - A @ f.offset
    program = Program(
        np.concatenate([f.c, g.c[kept]]),
        scipy.sparse.block_array([[A @ f.E, -g.E[:, kept]], [f.R, None], [None, g.R[:, kept]]], format="csr"),
        np.concatenate([side + slacks @ g.lower[is_slack], f.least, g.least]),
        np.concatenate([side + slacks @ g.upper[is_slack], f.most, g.most]),
        np.concatenate([f.lower, g.lower[kept]]),
        np.concatenate([f.upper, g.upper[kept]]),
        0.0,
    )
    return Conversion(program, lambda z, y: (f.offset + f.E @ z[: f.c.size], y[:rows]))


def _entries(A: Operator) -> Any:
    if (entries := A.matrix()) is not None:
        return scipy.sparse.csr_array(entries, dtype=float)
    rows, columns = A.shape
    if rows * columns > _MOST_PROBED_ENTRIES:
        raise Unsuitable(f"A is known only by its products, and {rows} x {columns} entries are too many to find")
    found = np.empty((columns, rows))
    for column in range(columns):
        found[column] = A.apply(np.eye(1, columns, column, dtype=A.dtype)[0])
    return scipy.sparse.csr_array(found.T)
