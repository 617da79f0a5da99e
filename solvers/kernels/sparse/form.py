"""Recognises a sparse A with separable f and g, whoever built the problem. It does not import Numba."""

import numpy as np

from ...core.method import Method
from ...core.problem import Problem
from ...functions import Blocks, Function, Separable
from ...methods.anchored.halpern import Halpern
from ...methods.extrapolated.generalized_pdhg import GeneralizedPDHG
from ...methods.extrapolated.pdhg import PDHG
from ...operators import Sparse

COEFFICIENTS = ("linear", "lower", "upper", "left", "right", "centre", "quadratic")
_LARGEST_INDEX = 2**32 - 8


def fit(problem: Problem, method: Method) -> Method | None:
    """The kernel, if it fits. A user's subclass of a method, function or operator may differ, so none does."""
    if type(method) not in (PDHG, GeneralizedPDHG, Halpern) or type(problem.A) is not Sparse or problem.h is not None:
        return None
    real = problem.A.dtype == problem.x0.dtype == problem.y0.dtype == np.float64
    if not (real and _is_separable(problem.f) and _is_separable(problem.g)):
        return None
    if max(*problem.A.shape, problem.A.matrix().nnz) > _LARGEST_INDEX:
        return None
    from .kernels import SparseHalpern, SparsePDHG

    return SparseHalpern(**vars(method)) if type(method) is Halpern else SparsePDHG(method)


def _is_separable(function: Function) -> bool:
    if type(function) is Blocks:
        return all(_is_separable(part) for part, _ in function.parts)
    return (
        isinstance(function, Separable)
        and type(function).prox_into is Separable.prox_into
        and not any(np.iscomplexobj(getattr(function, name)) for name in COEFFICIENTS)
    )
