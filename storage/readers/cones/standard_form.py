"""Bring a cone program into the form that `read` returns, in which b - Ax lies in a product of six kinds of cone."""

from typing import Any, NamedTuple

import numpy as np

from ..common import fault, require_memory

# The memory that a row or a variable takes while the program is assembled, without its coefficients.
_BYTES_PER_ROW = 100


class Cone(NamedTuple):
    """A cone of a file, on `rows` consecutive rows, and the linear map that takes it to a standard cone."""

    rows: int
    standard: tuple[str, Any] | None
    """The pair that stands for it in `cones`. None is the free cone, whose rows are left out."""
    leading: tuple[tuple[float, ...], ...] = ()
    """A square matrix that is applied to its first rows."""
    sign: int = 1
    """The factor of its other rows."""


def semidefinite(side: int) -> Cone:
    return Cone(side * (side + 1) // 2, ("semidefinite", side))


def first_rows(cones: list[Cone]) -> np.ndarray:
    """Return the first row of each cone, followed by the number of all rows."""
    return np.cumsum([0, *(cone.rows for cone in cones)])


def require_room(size: int, line: int) -> None:
    """Refuse a declared number of rows or variables that cannot fit in memory."""
    require_memory(_BYTES_PER_ROW * size, f"a program with {size:,} rows or variables", line)


def standard_form(c: np.ndarray, G: Any, h: np.ndarray, cones: list[Cone], constant: float, sense: str) -> dict:
    """Return the program with the objective c'x + constant and the constraint that Gx + h lies in `cones`."""
    transform = _transform(cones)
    A, b = -(transform @ G).tocsr(), transform @ h
    A.sort_indices()
    if not all(np.isfinite(values).all() for values in (c, A.data, b)):
        raise fault("a coefficient is too large for a 64-bit number once its cone is in standard form")
    merged: list[tuple[str, Any]] = []
    for kind, size in (cone.standard for cone in cones if cone.standard):
        joins = kind in ("zero", "nonnegative") and merged and merged[-1][0] == kind
        merged.append((kind, size + merged.pop()[1] if joins else size))
    return {"c": c, "A": A, "b": b, "cones": merged, "constant": constant, "sense": sense}


def _transform(cones: list[Cone]) -> Any:
    """Return the sparse matrix that maps the rows of the file's cones to those of the standard cones."""
    from scipy import sparse

    sizes = np.array([cone.rows for cone in cones], np.int64)
    diagonal = np.repeat([float(cone.sign) for cone in cones], sizes)
    entries = []
    for start, cone in zip(first_rows(cones).tolist(), cones, strict=False):
        diagonal[start : start + len(cone.leading)] = 0
        for i, row in enumerate(cone.leading, start):
            entries += [(i, j, value) for j, value in enumerate(row, start) if value]
    rows, columns, values = np.reshape(entries, (-1, 3)).T
    transform = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=(diagonal.size,) * 2)
    transform += sparse.diags_array(diagonal, format="csr")
    return transform[np.flatnonzero(np.repeat([cone.standard is not None for cone in cones], sizes))]
