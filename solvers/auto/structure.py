"""The questions that `auto` asks about a problem. All are answered from what its parts declare."""

import numpy as np

from ..core.problem import Problem
from ..functions import Function
from ..operators import Operator
from ..operators.composed.stacked import stacked_parts
from ..operators.matrix import is_scalar
from ..problems.constrained.two_block import TwoBlock

# With this many columns to a row, the mean eigenvalue of A'A is far below the largest, and few columns stay active.
_WIDE = 3
_FEW_COLUMNS = 100
_DOMINANT = 20.0


def entry_count(A: Operator) -> int:
    """Return about how many numbers a product with A reads."""
    matrix = A.matrix() if A.has_entries() else None
    return sum(A.shape) if matrix is None else matrix.size


def has_dominant_second_block(problem: TwoBlock) -> bool:
    """Tell whether B is so much larger than K that steps on [K, -B] are too short for the first block."""
    return (problem.B.squared_frobenius() or 0.0) > _DOMINANT * (problem.K.squared_frobenius() or 0.0)


def is_small_least_squares(problem: Problem) -> bool:
    """Tell whether f and g are quadratics, and A is a tall matrix that is cheap to decompose."""
    (rows, columns), parts = problem.A.shape, (problem.f, problem.g)
    if not all(each.as_separable() and each.strong_convexity and each.conjugate_strong_convexity for each in parts):
        return False
    return columns <= min(_FEW_COLUMNS, rows / 2) and problem.A.has_entries() and columns**2 <= entry_count(problem.A)


def has_small_groups(function: Function, size: int) -> bool:
    """Tell whether a function couples coordinates by the 2-norms of small groups, as total variation does."""
    return any(block._has_small_groups() for block, _ in function.as_blocks(size))


def is_local(problem: Problem) -> bool:
    """Tell whether A only takes differences on a grid, and f has the same form at each point of it."""
    blocks = [block.operator for block in problem.A.as_blocks() if not is_scalar(block.operator)]
    if not blocks or not all((form := each.as_differences()) and len(form[0]) > 1 for each in blocks):
        return False
    forms = [block.as_separable() for block, _ in problem.f.as_blocks(problem.A.shape[1])]
    return all(f and not any(map(np.ndim, (f.quadratic, f.left, f.right, f.lower, f.upper))) for f in forms)


def is_total_variation(problem: Problem) -> bool:
    """Tell whether a local problem is a fit to a picture, plus the total variation of that picture."""
    gradient, *others = stacked_parts(problem.A)
    return gradient.as_image_gradient() is not None and all(map(is_scalar, others))


def is_sparse_program(problem: Problem) -> bool:
    """Tell whether A is sparse, and f and g are piecewise linear or quadratic in each coordinate."""
    f_blocks, g_blocks = problem._terms().blocks()
    is_separable = all(each.as_separable() for each, _ in f_blocks + g_blocks)
    return problem.A.stored_as == "sparse" and problem.h is None and is_separable


def is_wide(problem: Problem) -> bool:
    """Tell whether A has many columns to a row. A sparse program does not count, since restarts suit it better."""
    return problem.A.shape[1] >= _WIDE * problem.A.shape[0] and not is_sparse_program(problem)
