"""When `auto` turns to the factorised method: once iterating without it has cost what its factorisations will."""

import math

from ..core.problem import Problem
from ..methods.factorised.form import OVERHEAD, Form
from ..operators.factors.systems import ORDERING, Cost
from . import structure

# What a run of the factorised method usually takes. On a linear program polishing seldom ends it early.
_FACTORISATIONS, _SOLVES, _SOLVES_WITHOUT_P = 20, 200, 2000
# Factorisations of at most this cost are as quick as the rest of a short run.
_CHEAP = 3e6
_MOST_ENTRIES_AT_ONCE = 100_000
# A factor of this many entries takes about a gigabyte.
_MOST_FACTOR_ENTRIES = 5e7
_MOST_COLUMNS_WITHOUT_ENTRIES = 50_000


def may_factorise(problem: Problem) -> bool:
    """Tell, without looking at the entries, whether it is worth asking `start_of_factorising` later."""
    return problem.A.has_entries() or problem.x0.size <= _MOST_COLUMNS_WITHOUT_ENTRIES


def is_cheap_to_factorise(problem: Problem) -> bool:
    """Tell whether the factorised method should go first: its factor is small, and it can polish or has cones."""
    f_blocks, g_blocks = problem._terms().blocks()
    suits = all(f.is_separable for f, _ in f_blocks) and all(
        g.is_separable or g.coupled_groups(span.stop - span.start) is not None for g, span in g_blocks
    )
    if not (suits and may_factorise(problem)) or structure.entry_count(problem.A) > _MOST_ENTRIES_AT_ONCE:
        return False
    form = Form.of(problem, uses_products=False)
    if form is None or any(term.groups is None for term in form.terms):
        return False
    return form.cost(is_quick=True).factorisation <= _CHEAP


def start_of_factorising(problem: Problem, iteration: int) -> float:
    """Return the iteration at which to factorise, or else to ask again. It is infinite if no factor would fit."""
    form = Form.of(problem, uses_products=False)
    if form is None:
        return math.inf
    entries, is_program = form.B.nnz + form.P.nnz, structure.is_sparse_program(problem)
    each = 2 * entries + 10 * form.size + OVERHEAD * (not is_program)
    solves = _SOLVES if form.P.count_nonzero() or not is_program else _SOLVES_WITHOUT_P

    def start(cost: Cost) -> float:
        total = _FACTORISATIONS * cost.factorisation + solves * (cost.solve + OVERHEAD)
        return math.ceil(total / each) if cost.entries <= _MOST_FACTOR_ENTRIES else math.inf

    # The exact prediction has a cost of its own, which the iterations must first have matched too.
    quick, ordered_at = start(form.cost(is_quick=True)), math.ceil(ORDERING * entries / each)
    return min(quick, start(form.cost())) if ordered_at <= iteration < quick else min(quick, max(ordered_at, iteration))
