"""The rules of `auto`. They look at a problem's structure, never at its name, and come from the tournament."""

import math
from typing import NamedTuple

from .. import methods, policies
from ..core.method import Method
from ..core.policy import Policy
from ..core.problem import Problem
from ..functions import GroupBall, Separable, Smooth
from ..functions.blocks import leaves
from ..methods.whitened.splitting import can_split, shape_of
from ..methods.whitened.whitened import Whitened
from ..model.functions import OfPairs
from ..operators import Gradient, Operator, Stacked
from ..problems.constrained.two_block import TwoBlock
from ..problems.matching.plan import PlanProblem
from ..problems.programs.lp import LP
from ..runtime import clock

# With this many columns to a row, the mean eigenvalue of A'A is far below the largest, and few columns stay active.
_WIDE = 3
# The first tau in units of 1/modulus. The full modulus shrinks tau so fast that tight tolerances take far longer.
_FIRST_TAU, _MODULUS_SHARE = 4.0, 0.35
_DOMINANT = 20.0
# Whitening follows after this many iterations, times what one of its own costs beside theirs, up to the second number.
_BEFORE_WHITENING, _MOST_BEFORE_WHITENING = 1000, 20_000
# Whitening must not keep a sparse program from its certificates for long.
_MOST_PROGRAM_CELLS = 1_000_000
_FEW_COLUMNS = 100
# An iteration in NumPy takes at least as long as reading this many entries.
_PYTHON_OVERHEAD = 30_000
# With a smooth term a large tau costs nothing, since its Lipschitz constant caps the step.
_SMOOTH_RATIO = 10.0
# Anderson's mixing keeps dozens of vectors, and is cheap while they fit the cache.
_MOST_TO_MIX = 20_000
# Just inside the proven bounds, which are 1.5 with a smooth term and 2 without.
_SMOOTH_RELAXATION, _RELAXATION = 1.4, 1.9
_PLAN_RATIO, _PLAN_PATIENCE = 0.2, 1600


class Choice(NamedTuple):
    method: Method
    policy: Policy | None = None
    latest_start: float = math.inf
    """The iteration at which it takes over, unless the choices before it have stalled sooner."""
    patience: int | None = None

    def __str__(self) -> str:
        return self.method.name if self.policy is None else f"{self.method.name} with {self.policy.name}"


def choices(problem: Problem, presolve: bool = False) -> list[Choice]:
    """Return what to try, in order. Only the last choice is never given up.

    Where the problem is small enough to factorise, the last resort is whitening, which no recombination of the columns
    can slow down.
    """
    first = _first_choices(problem, presolve)
    if isinstance(problem, PlanProblem) or not can_split(problem):
        return first
    cells, A = math.prod(shape_of(problem)), problem.A
    if isinstance(problem, LP):
        # Its certificates of infeasibility appear when halpern stalls, so that must not end it.
        stages = [
            first[0]._replace(patience=2 * _MOST_BEFORE_WHITENING),
            Choice(Whitened(), None, _MOST_BEFORE_WHITENING),
        ]
        return [*stages, *first] if cells <= _MOST_PROGRAM_CELLS else first
    read = _PYTHON_OVERHEAD + sum(_entries(each) for each in (A, *_smooth_operators(problem)))
    latest = min(_BEFORE_WHITENING * (_PYTHON_OVERHEAD + cells) // read, _MOST_BEFORE_WHITENING)
    return [*first, Choice(Whitened(), None, latest)]


def _smooth_operators(problem: Problem) -> list[Operator]:
    return [] if problem.h is None else [P for _, P in problem.h._as_prox_terms(problem.A.shape[1])]


def _entries(A: Operator) -> int:
    matrix = A.matrix() if A.has_entries() else None
    return sum(A.shape) if matrix is None else matrix.size


def _first_choices(problem: Problem, presolve: bool) -> list[Choice]:
    halpern = Choice(methods.Halpern())
    if isinstance(problem, LP):
        return [Choice(methods.Halpern(presolve=presolve))]
    if isinstance(problem, PlanProblem):
        # The exact finish needs only y, which long dual steps settle first.
        share = _PLAN_RATIO / problem.longer
        guarded = Choice(methods.PDHG(), policies.Guarded(relative_ratio=share), patience=_PLAN_PATIENCE)
        return [guarded, Choice(methods.Halpern(relative_ratio=share))]
    if problem.h is not None and not _has_lipschitz(problem):
        return [Choice(methods.ACAADMM() if isinstance(problem, TwoBlock) else methods.ACAPDHG())]
    if isinstance(problem, TwoBlock) and problem.h is not None:
        return [Choice(methods.PreconditionedADMM()), Choice(methods.ACAADMM())]
    if isinstance(problem, TwoBlock) and _second_block_dominates(problem):
        return [Choice(methods.ACAADMM())]
    if problem.h is not None:
        is_small = sum(problem.A.shape) <= _MOST_TO_MIX
        method = methods.Anderson() if is_small else methods.PD3O(relaxation=_SMOOTH_RELAXATION)
        # Both stall where the Lipschitz constant caps their step. ac_apdhg is accelerated, and never uses it.
        return [Choice(method, policies.PrimalWeight(relative_ratio=_SMOOTH_RATIO)), Choice(methods.ACAPDHG())]

    A, modulus = problem.A, problem.f.strong_convexity
    if modulus and A.squared_norm and not problem.g.strong_convexity:
        ratio = A.squared_norm * (_FIRST_TAU / modulus) ** 2
        return [Choice(methods.PDHG(), policies.Accelerated(ratio=ratio, modulus=_MODULUS_SHARE * modulus)), halpern]
    if A.shape[1] <= _FEW_COLUMNS and _is_quadratic(problem) and _is_tall(A):
        # One small decomposition makes its steps exact.
        return [Choice(methods.ADMM())]
    with clock.paused():  # asking for a kernel imports Numba
        pdhg_is_fused, halpern_is_fused = (
            problem.kernel(each) is not None for each in (methods.PDHG(), halpern.method)
        )
    only_pdhg_is_fused = pdhg_is_fused and not halpern_is_fused
    if only_pdhg_is_fused and isinstance(A.parts[0] if isinstance(A, Stacked) else A, Gradient):
        # With constant steps the kernel does ten iterations in one pass over the image, which outweighs taking more.
        # But they need a fair tau/sigma, which only halpern finds without a hint.
        return [halpern] if problem.ratio is None else [Choice(methods.PDHG(), policies.Enlarged()), halpern]
    if only_pdhg_is_fused:
        return [Choice(methods.PDHG(), policies.PrimalWeight()), halpern]
    if not halpern_is_fused and _sums_lengths(problem):
        # Restarts gain a hundredfold on polyhedral problems, but here less than relaxation does.
        return [Choice(methods.PDHG(relaxation=_RELAXATION), policies.PrimalWeight()), halpern]
    if not halpern_is_fused and A.shape[1] >= _WIDE * A.shape[0]:
        return [Choice(methods.PDHG(), policies.PDLP()), halpern]
    return [halpern]


def _is_tall(A: Operator) -> bool:
    rows, columns = A.shape
    return A.has_entries() and 2 * columns <= rows and columns**2 <= _entries(A)


def _has_lipschitz(problem: Problem) -> bool:
    """Judged by the class, since computing the constant may be costly."""
    h = problem.smooth_F if isinstance(problem, TwoBlock) else problem.h
    return h is not None and type(h).lipschitz is not Smooth.lipschitz


def _second_block_dominates(problem: TwoBlock) -> bool:
    """Steps on [K, -B] are then too short for the first block, and ADMM's do not depend on B."""
    first, second = (problem.K.squared_frobenius() or 0.0), (problem.B.squared_frobenius() or 0.0)
    return second > _DOMINANT * first


def _is_quadratic(problem: Problem) -> bool:
    """Whether f and g are both smooth, strongly convex and separable."""
    return all(
        isinstance(each, Separable) and each.strong_convexity and each.conjugate_strong_convexity
        for each in (problem.f, problem.g)
    )


def _sums_lengths(problem: Problem) -> bool:
    """Whether Ax enters by 2-norms of small groups, as in total variation, or by moduli of complex numbers."""
    return any(isinstance(each, GroupBall | OfPairs) for each, _ in leaves(problem.g, problem.A.shape[0]))
