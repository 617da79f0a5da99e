import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from saddlebench.solvers import solve
from saddlebench.solvers.core.records import Point
from saddlebench.solvers.methods import Auto, Halpern
from saddlebench.solvers.problems import LP, BasisPursuit
from saddlebench.solvers.problems.programs.program import generated
from saddlebench.solvers.reductions.presolve import Presolve

PRESOLVING = Halpern(presolve=True)


def reducible(sense="min"):
    """A program with each row twice, and its optimum."""
    c, A, row_lower, row_upper, lower, upper = generated(80, 0).values()
    best = milp(c, constraints=LinearConstraint(A, row_lower, row_upper), bounds=Bounds(lower, upper)).fun
    rows, sign = (scipy.sparse.vstack([A, A]), np.tile(row_lower, 2), np.tile(row_upper, 2)), 1 - 2 * (sense == "max")
    return LP(sign * c, *rows, lower, upper, constant=5, sense=sense), sign * best + 5


def error_in(problem, result):
    return problem.measure(Point(result.x / problem.scaling.columns, result.y / problem.scaling.rows)).error


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("options", [{}, {"kernel": False}, {"rescale": False}], ids=str)
def test_the_result_is_of_the_whole_program(sense, options):
    problem, optimum = reducible(sense)
    result = solve(problem, PRESOLVING, tol=1e-8, **options)
    assert result.status == "converged" and result.extras["presolved_iterations"] > 0
    assert "of 80 rows" in result.extras["presolve"]
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert error_in(problem, result) < 1.1e-8


def test_auto_presolves_when_asked():
    problem = reducible()[0]
    result = solve(problem, Auto(presolve=True))
    assert result.extras["presolved_iterations"] > 0 and "presolve" not in solve(problem).extras
    np.testing.assert_array_equal(result.x, solve(problem, PRESOLVING).x)


@pytest.mark.parametrize("rule", ["error", "relative_kkt", "step_l2"])
def test_the_run_goes_on_when_postsolve_falls_short(rule, monkeypatch):
    invert = Presolve.invert
    monkeypatch.setattr(Presolve, "invert", lambda *given: Point(invert(*given).x, 0.9 * invert(*given).y))
    problem, optimum = reducible()
    result = solve(problem, PRESOLVING, rule=rule, tol=1e-8)
    assert result.status == "converged" and result.iterations > result.extras["presolved_iterations"] > 0
    assert result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_program_that_presolve_solves_takes_no_iteration():
    result = solve(LP([2, 3], [[1, 1]], row_lower=4, upper=3), PRESOLVING)
    assert (result.status, result.iterations) == ("converged", 0)
    assert (*result.x, *result.y) == pytest.approx((3, 1, -3))


@pytest.mark.parametrize(
    ("problem", "status", "proof"),
    [
        (LP([1, 1], [[1, 1], [1, 1]], [3, None], [None, 2]), "infeasible", "dual_ray"),
        (LP([-1, -1], [[1, -1]], 0, 1), "unbounded", "primal_ray"),
        (LP([1, 1], [[1e16, 2e16]], row_lower=4e16), "converged", "presolve"),
    ],
)
def test_presolve_decides_nothing(problem, status, proof):
    result = solve(problem, PRESOLVING)
    assert result.status == status and proof in result.extras


@pytest.mark.parametrize("method", [PRESOLVING, Halpern(), Auto(presolve=True)], ids=["presolved", "whole", "auto"])
def test_a_run_resumes(method, checkpoint):
    problem = reducible()[0]
    whole = solve(problem, method)
    assert solve(problem, method, max_iter=whole.iterations // 2, checkpoint=checkpoint).status == "max_iter"
    resumed = solve(problem, method, checkpoint=checkpoint)
    assert (resumed.iterations, resumed.matvecs) == (whole.iterations, whole.matvecs)
    np.testing.assert_array_equal(resumed.x, whole.x)


def test_other_problems_are_left_as_they_are():
    problem = BasisPursuit.instance(40)
    np.testing.assert_array_equal(solve(problem, PRESOLVING).x, solve(problem, "halpern").x)
