import itertools
import math

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import Problem, solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.functions import L1, Quadratic, Separable
from saddlebench.solvers.kernels.sparse import team, working_set
from saddlebench.solvers.kernels.sparse.form import subdifferential_at_zero, tables
from saddlebench.solvers.methods import Halpern
from saddlebench.solvers.problems import LP
from saddlebench.solvers.run.stepper import Stepper


def problem_of(kind):
    rng = np.random.default_rng(1)
    A = scipy.sparse.random_array((90, 1501), density=0.05, rng=rng, format="csr")
    costs, signs = rng.uniform(1, 2, 1501), rng.choice([-1.0, 1.0], 1501)
    if kind == "lasso":
        return Problem(L1(0.3 * costs), Quadratic(1.0, rng.normal(size=90)), A)
    if kind == "unbounded":
        return LP(np.append(costs, [-1, 0.5]), scipy.sparse.hstack([A, np.outer(np.ones(90), [1, -1])]), 1, 2)
    bounds = {"lower": np.where(signs > 0, 0, -0.2), "upper": np.where(signs > 0, np.inf, 0)}
    return {
        "many columns": LP(costs, A, row_lower=1),
        "many rows": LP(-np.ones(90), A.T, row_upper=costs),
        "both signs": LP(costs * signs, A * signs, row_lower=rng.uniform(-1, 1, 90), **bounds),
    }[kind]


def iterates(problem, counts, threads=1):
    stepper, shares = Stepper(Context(problem, threads=threads), Halpern(), None), []
    for count in counts:
        stepper.advance(count, Need.NOTHING)
        shares.append(stepper.method._working.work / stepper.method._working._whole_work)
    return np.hstack([stepper.method.primal[:4], stepper.method.dual[:4]]), min(shares)


@pytest.mark.parametrize("kind", ["many columns", "many rows", "both signs", "lasso", "unbounded"])
@pytest.mark.parametrize("room", [2.0, 0.02])
def test_leaving_out_what_rests_changes_no_bit(kind, room, monkeypatch):
    """With little room the boxes are left all the time, in either half of an iteration."""
    problem = problem_of(kind)
    monkeypatch.setattr(working_set, "_ROOM", room)
    screened, share = iterates(problem, [1, 2, 97] * 25)
    monkeypatch.setattr(working_set, "SMALLEST_SCREENED", math.inf)
    whole, whole_share = iterates(problem, [2500])
    assert whole_share == 1 and (share < 0.5 or kind == "unbounded")
    np.testing.assert_array_equal(screened, whole)


@pytest.mark.parametrize("kind", ["many columns", "many rows"])
@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_no_bit(kind, threads, monkeypatch):
    monkeypatch.setattr(working_set, "SMALLEST_PART", 100)
    monkeypatch.setattr(team, "_TRIAL", 0.0)
    problem = problem_of(kind)
    np.testing.assert_array_equal(iterates(problem, [1500], threads)[0], iterates(problem, [1500])[0])


def test_threads_give_the_same_result_on_a_large_program():
    one, two = (solve(LP.instance(6000), "halpern", max_iter=400, threads=each) for each in (1, 2))
    assert (one.error, one.matvecs) == (two.error, two.matvecs)
    np.testing.assert_array_equal(one.x, two.x)


@pytest.mark.parametrize(("together", "least", "most"), [(0.6, 0.95, 1.0), (5.0, 0.0, 0.02)])
def test_threads_are_used_only_while_they_pay(together, least, most, monkeypatch):
    now, shared, pair = [0.0], [], team.Team(2)
    monkeypatch.setattr(team.clock, "now", lambda: now[0])

    def task(member):
        if member == 0:
            shared.append(pair._is_together)
            now[0] += 1e-3 * (together if pair._is_together else 1)
        return True

    for _ in range(5000):
        pair.run(task, 2, lambda: 1.0)
    assert least <= np.mean(shared) <= most


def test_the_prox_is_zero_exactly_within_the_subdifferential_at_zero():
    cases = itertools.product([-1, 0], [0, 2], [-0.5, 0, 0.5], [0, 3])
    lower, upper, centre, quadratic = np.array(list(cases), float).T
    f = Separable(linear=0.21, lower=lower, upper=upper, left=-0.7, right=0.4, centre=centre, quadratic=quadratic)
    least, greatest = subdifferential_at_zero(tables(Problem(f, L1(), scipy.sparse.eye_array(lower.size)))[0])
    for slope in np.linspace(-3, 3, 61):
        rests = f.prox(np.full(lower.size, 0.1 * slope), 0.1) == 0
        np.testing.assert_array_equal(rests, (least < slope) & (slope < greatest))
