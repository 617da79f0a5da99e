"""The rules of `auto`. They ask about a problem's mathematics, and come from the tournament in `benchmarks/`."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .. import methods, policies
from ..core.method import Method
from ..core.policy import Policy
from ..core.problem import Problem
from ..methods.alternating.whitened_admm import WhitenedADMM
from ..problems.constrained.two_block import TwoBlock
from ..problems.matching.plan import PlanProblem
from ..problems.programs.lp import LP
from ..reductions.whitening.whitening import Whitening, shape_of
from . import factorising, structure

# Anderson's mixing keeps dozens of vectors, and is cheap while they fit the cache.
_MOST_TO_MIX = 20_000
# The cost of a factor is first predicted after this many iterations.
_BEFORE_FACTORISING = 500
# Whitening follows after this many iterations, times what one of its own costs beside theirs, up to the second number.
_BEFORE_WHITENING, _MOST_BEFORE_WHITENING = 1000, 20_000
# Whitening must not keep a sparse program from its certificates for long.
_MOST_PROGRAM_CELLS = 1_000_000
# An iteration in NumPy takes at least as long as reading this many entries.
_PYTHON_OVERHEAD = 30_000


class Choice(NamedTuple):
    """A method with its policy, as one stage of a run."""

    method: Method
    policy: Policy | None = None
    latest_start: float = math.inf
    """The iteration at which it takes over, unless the choices before it have stalled sooner."""
    patience: int | None = None
    """The iterations after which it is first reviewed, if not the usual number."""
    postponed: Callable[[int], float] | None = None
    """It is asked with the iteration when the choice is due, and may name a later one. Infinity drops the choice."""

    def __str__(self) -> str:
        return self.method.name if self.policy is None else f"{self.method.name} with {self.policy.name}"


def _rules(problem: Problem, presolve: bool) -> list[Choice]:
    """Return the fastest method for this structure, and then a sturdier one. The first rule that fits decides."""
    f, g, A, h, _, _ = problem._terms()
    (rows, columns), halpern, pdhg = A.shape, Choice(methods.Halpern()), methods.PDHG()
    if isinstance(problem, LP):
        return [Choice(methods.Halpern(presolve=presolve))]
    if isinstance(problem, PlanProblem):  # the exact finish needs only y, which long dual steps settle first
        ratio = 0.2 / problem.longer
        guarded = Choice(pdhg, policies.Guarded(relative_ratio=ratio), patience=1600)
        return [guarded, Choice(methods.Halpern(relative_ratio=ratio))]
    if isinstance(problem, TwoBlock) and (h is not None or structure.has_dominant_second_block(problem)):
        return [Choice(methods.PreconditionedADMM())] * bool(h and h.has_lipschitz()) + [Choice(methods.ACAADMM())]
    if h is not None and h.as_quadratic_form() is not None:
        return [halpern]
    if h is not None:  # its Lipschitz constant caps the step, so a large tau costs nothing; ac_apdhg needs no constant
        method = methods.Anderson() if rows + columns <= _MOST_TO_MIX else methods.PD3O(relaxation=1.4)
        first = Choice(method, policies.PrimalWeight(relative_ratio=10.0))
        return [first] * h.has_lipschitz() + [Choice(methods.ACAPDHG())]
    if f.strong_convexity and A.squared_norm and not g.strong_convexity:  # the full modulus would shrink tau too fast
        ratio = A.squared_norm * (4 / f.strong_convexity) ** 2
        return [Choice(pdhg, policies.Accelerated(ratio=ratio, modulus=0.35 * f.strong_convexity)), halpern]
    if structure.is_small_least_squares(problem):  # one decomposition makes the steps exact
        return [Choice(methods.ADMM())]
    if structure.is_local(problem) and structure.has_small_groups(g, rows):
        # Constant steps let one pass over a picture do ten iterations, but need the hint at tau/sigma.
        return [Choice(pdhg, policies.Enlarged())] * bool(problem.ratio and structure.is_total_variation(problem)) + [
            halpern
        ]
    # Restarts gain a hundredfold on polyhedral problems, but little where 2-norms of groups round the corners.
    if structure.has_small_groups(g, rows):
        return [Choice(methods.PDHG(relaxation=1.9), policies.PrimalWeight()), halpern]
    if structure.has_small_groups(f, columns):
        return [Choice(pdhg, policies.PrimalWeight()), halpern]
    return [Choice(pdhg, policies.PDLP())] * structure.is_wide(problem) + [halpern]


def choices(problem: Problem, presolve: bool = False) -> list[Choice]:
    """Return what to try, in order. Only the last choice is never given up.

    The factorised method goes first where its factor is tiny, and otherwise follows the rules' choices when they have
    cost as much as it would. Whitening follows, which no recombination of the columns can slow down.
    """
    found = _rules(problem, presolve)
    if isinstance(problem, PlanProblem):
        return found
    sturdiest, is_linear = found[-1], isinstance(problem, LP)
    if is_linear:  # its certificates appear when halpern stalls, so that must not end it
        found = [sturdiest._replace(patience=2 * _MOST_BEFORE_WHITENING)]
    if not (is_linear or isinstance(problem, TwoBlock)) and factorising.is_cheap_to_factorise(problem):
        found = [Choice(methods.Factorised()), *found]
    elif factorising.may_factorise(problem) and not structure.has_small_groups(problem.g, problem.y0.size):
        postponed = partial(factorising.start_of_factorising, problem)
        found += [Choice(methods.Factorised(), None, _BEFORE_FACTORISING, postponed=postponed), sturdiest]
    latest = _start_of_whitening(problem)
    # ADMM keeps y only as a part of z + y / rho, so on a nearly exact fit it loses digits of y that PDHG retains.
    whitening = Choice(WhitenedADMM(), None, latest, patience=None if is_linear else _MOST_BEFORE_WHITENING)
    return found + [whitening, sturdiest] * (latest < math.inf)


def _start_of_whitening(problem: Problem) -> float:
    h, cells = problem.h, math.prod(shape_of(problem))
    if not Whitening().accepts(problem) or (h is not None and h.as_quadratic_form() is not None):
        return math.inf
    if isinstance(problem, LP):
        return _MOST_BEFORE_WHITENING if cells <= _MOST_PROGRAM_CELLS else math.inf
    inside = [] if h is None else [P for _, P in h.as_composition(problem.A.shape[1])]
    read = _PYTHON_OVERHEAD + sum(map(structure.entry_count, (problem.A, *inside)))
    return min(_BEFORE_WHITENING * (_PYTHON_OVERHEAD + cells) // read, _MOST_BEFORE_WHITENING)
