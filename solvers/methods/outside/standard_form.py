"""A cone program in the form that SCS and Clarabel take: b - Ax in cones that are sorted by kind, and no bounds."""

from typing import Any, NamedTuple, get_args

import numpy as np
import scipy.sparse

from ...functions.cones.semidefinite import triangle
from ...problems.programs.cone_conversion import ConeProgram
from ...problems.programs.cones.layout import Cone, Kind
from ...runtime.arrays import Array


class StandardForm(NamedTuple):
    """The rows are `zero` equations, `nonnegative` inequalities and then the `cones`. P is the upper triangle."""

    P: Any
    A: Any
    b: Array
    zero: int
    nonnegative: int
    cones: list[Cone]
    to_rows: Any
    """The matrix that maps the multipliers of this form to those of the program's rows."""


def standard_form(program: ConeProgram, triangles_by_rows: bool = False) -> StandardForm:
    """Return the standard form. `triangles_by_rows` lists the lower triangle of each matrix by rows, not columns."""
    A, lower, upper = with_bounds_as_rows(program)
    cones = sorted(program.cones, key=lambda cone: get_args(Kind).index(cone.kind))
    in_cones = [np.empty(0, int)]
    for kind, parameter, span in cones:
        is_reordered = triangles_by_rows and kind == "semidefinite"
        order = np.argsort(triangle(parameter)[0], kind="stable") if is_reordered else np.arange(span.stop - span.start)
        in_cones.append(span.start + order)
    is_inequality = lower != upper
    equations = np.flatnonzero(~is_inequality)
    is_inequality[np.concatenate(in_cones)] = False
    above, below = (np.flatnonzero(is_inequality & np.isfinite(bound)) for bound in (lower, upper))
    rows = np.concatenate([equations, above, below, *in_cones])
    is_flipped = (np.arange(rows.size) >= equations.size) & (np.arange(rows.size) < equations.size + above.size)
    picks = (np.where(is_flipped, -1.0, 1.0), (np.arange(rows.size), rows))
    # SCS refuses a program without rows, so such a one gets the row 0 <= 1.
    selection = scipy.sparse.csr_array(picks, shape=(max(rows.size, 1), A.shape[0]))
    b = np.where(is_flipped, -lower[rows], upper[rows]) if rows.size else np.ones(1)
    inequalities, to_rows = above.size + below.size + (not rows.size), selection[:, : program.linear.A.shape[0]].T
    P = by_columns(scipy.sparse.triu(program.P))
    return StandardForm(P, by_columns(selection @ A), b, equations.size, inequalities, cones, to_rows)


def with_bounds_as_rows(program: ConeProgram) -> tuple[Any, Array, Array]:
    """Return the matrix and its lower and upper bounds, with a further row for each bounded unknown."""
    _, A, row_lower, row_upper, lower, upper, _ = program.linear
    bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    stacked = scipy.sparse.vstack([A, scipy.sparse.eye_array(lower.size, format="csr")[bounded]], "csr")
    return stacked, np.append(row_lower, lower[bounded]), np.append(row_upper, upper[bounded])


def by_columns(matrix: Any) -> scipy.sparse.csc_matrix:
    """Return the matrix as all three libraries take it: by columns, sorted, and with indices of 32 bits."""
    matrix = scipy.sparse.csc_matrix(matrix).sorted_indices()
    matrix.indices, matrix.indptr = scipy.sparse.safely_cast_index_arrays(matrix, np.int32)
    return matrix
