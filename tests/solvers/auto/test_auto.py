import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linear_sum_assignment

from saddlebench.solvers import Problem, methods, operators, policies, problems, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers.auto import auto, factorising
from saddlebench.solvers.auto.choices import Choice, choices


class Softplus(F.Smooth):
    def value(self, x):
        return np.logaddexp(0, x).sum()

    def gradient(self, x):
        return 1 / (1 + np.exp(-x))


def users_problems():
    rng = np.random.default_rng(0)
    image, wide, ones = 255 * rng.random((9, 12)), rng.standard_normal((4, 40)), np.ones((1, 5))
    long, identity = rng.random((1, 30_000)), scipy.sparse.eye_array(30_000, format="csr")
    return {
        "pdhg with accelerated": Problem(F.Quadratic(0.1, image), F.GroupBall(), operators.Gradient(image.shape)),
        "pdhg with enlarged": Problem(F.L1(1.0, image), F.GroupBall(), operators.Gradient(image.shape), ratio=100),
        "pdhg with pdlp": Problem(F.L1(), F.Ball(1.0, rng.standard_normal(4)), wide),
        "halpern": Problem(F.L1(), F.Linear([1.0, 2.0]), scipy.sparse.csr_array(rng.standard_normal((2, 6)))),
        "pdhg with primal_weight": Problem(F.L1(1.0, np.arange(6.0)), F.GroupBall(), rng.standard_normal((8, 6))),
        "admm": Problem(F.Quadratic(0.1), F.Quadratic(1.0, rng.standard_normal(40)), wide.T),
        "anderson with primal_weight": Problem(
            F.Zero(), F.Linear([1.0]), ones, F.LeastSquares(np.eye(5), np.arange(5))
        ),
        "pd3o with primal_weight": Problem(F.Zero(), F.Linear([1.0]), long, F.LeastSquares(identity, long[0])),
        "ac_apdhg": Problem(F.Zero(), F.Linear([1.0]), ones, Softplus()),
    }


@pytest.mark.parametrize("choice", users_problems())
def test_a_users_problem_is_served_by_its_structure(choice, monkeypatch):
    is_piecewise_quadratic = choice in ("halpern", "admm", "anderson with primal_weight", "pd3o with primal_weight")
    result = solve(users_problems()[choice])
    assert (result.status, result.choice) == ("converged", "factorised" if is_piecewise_quadratic else choice)
    monkeypatch.setattr(factorising, "may_factorise", lambda problem: False)
    result = solve(users_problems()[choice])
    assert (result.status, result.choice) == ("converged", choice)


def test_auto_gives_the_iterates_of_its_choice():
    problem = problems.Assignment.instance(60)
    ours = solve(problem, max_iter=99)
    plain = solve(problem, "pdhg", choices(problem)[0].policy, max_iter=99, rescale=True)
    np.testing.assert_array_equal(ours.x, plain.x)
    assert (ours.iterations, ours.matvecs) == (plain.iterations, plain.matvecs)
    best = linear_sum_assignment(problem.costs, maximize=True)[1]
    np.testing.assert_array_equal(solve(problem).permutation, best)


@pytest.mark.parametrize("white", [1, 255, 65535])
def test_the_scale_of_the_pixels_needs_no_tuning(white):
    image = problems.TVL1.instance(24).image * white / 255
    assert solve(problems.TVL1(image, 1.0), max_iter=20_000).status == "converged"


def test_an_infeasible_program_is_named():
    assert solve(problems.LP([1, 1], [[1, 1]], row_upper=[-1])).status == "infeasible"


@pytest.mark.parametrize("options", [{"b_size": 1000}, {"smooth": True}], ids=str)
def test_two_blocks_go_to_admm_where_stacking_is_slow(options):
    result = solve(problems.TwoBlock.instance(**options), rescale=False)
    assert result.status == "converged"
    assert "admm" in result.choice


@pytest.fixture
def cycling_first(monkeypatch):
    """Arrow-Hurwicz cycles on min x subject to x = 0."""
    stages = [Choice(methods.PDHG(theta=0), policies.Constant(1, 1)), Choice(methods.Halpern())]
    monkeypatch.setattr(auto, "choices", lambda problem, presolve: stages)
    return Problem(F.Linear(1.0), F.Zero(), [[1.0]], x0=[1.0], y0=[0.0])


def test_a_stalled_choice_is_replaced(cycling_first):
    result = solve(cycling_first, methods.Auto(patience=60))
    assert result.status == "converged"
    assert result.choice == "pdhg with constant, then halpern from iteration 60"


def test_a_run_resumes_after_its_fallback(cycling_first, checkpoint):
    method = methods.Auto(patience=12)
    solve(cycling_first, method, tol=0, max_iter=16, checkpoint=checkpoint)
    resumed, whole = (solve(cycling_first, method, tol=0, max_iter=25, checkpoint=each) for each in (checkpoint, None))
    np.testing.assert_array_equal(resumed.x, whole.x)
    assert (resumed.choice, resumed.matvecs) == (whole.choice, whole.matvecs)
