"""OSQP, SCS and Clarabel. `converged` is our own verdict on x and y, so it tests the conversion in both directions."""

import sys

import numpy as np
import pytest
import scipy.linalg

from saddlebench.solvers import Problem, Unsuitable, methods, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import problems as P
from saddlebench.solvers.problems.programs.cones.families import FAMILIES

rng = np.random.default_rng(0)
A, b = rng.standard_normal((12, 5)), rng.standard_normal(12)
each_library = pytest.mark.parametrize("solver", ["osqp", "scs", "clarabel"])


@each_library
def test_programs_and_problems_with_curvatures_kinks_and_fixed_unknowns(solver):
    f = F.Separable(quadratic=[0, 1, 2, 0, 3], centre=b[:5], left=-0.3, right=0.5, lower=[-1, 0, -9, 2, -9], upper=2)
    g = F.Separable(quadratic=np.arange(12) % 3, centre=0.2, linear=b, lower=-1, upper=0.5)
    for problem in (P.LP.instance(12), P.QP.instance(20), Problem(f, g, A, F.LeastSquares(A[:3], b[:3]))):
        assert solve(problem, solver, kernel=False).status == "converged"
    assert solve(P.QP(np.eye(2), [1, -2], lower=None), solver).x == pytest.approx([-1, 2], abs=1e-5)


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_cones_in_any_order_and_norms(solver):
    parts = [FAMILIES[name](5, rng) for name in ("p_norm", "max_cut", "entropy", "robust_portfolio")]
    c = np.concatenate([part["c"] * (-1 if "sense" in part else 1) for part in parts])
    matrix = scipy.linalg.block_diag(*(part["A"].toarray() for part in parts))
    cones = [cone for part in parts for cone in part["cones"]]
    joined = P.Conic(c, matrix, np.concatenate([part["b"] for part in parts]), cones)
    norms = F.Blocks((F.Ball(2.0, b[:4]), 4), (F.Huber(0.3, 1.5, 2).conjugate(), 4), (F.GroupBall(0.2), 4))
    for problem in (joined, Problem(F.L1(0.1, b[:5]), norms, A)):
        assert solve(problem, solver, kernel=False).status == "converged"


def test_a_loose_answer_is_tightened_until_it_meets_our_rule():
    result = solve(P.QP.instance(40), methods.OSQP(polish=False, tol_factor=1e4), tol=1e-7)
    assert result.status == "converged"
    assert result.library_tol < 1e-4


def test_tiny_multipliers_of_an_interior_point_method_do_not_count_against_it():
    """The last unknown meets only rows that have room."""
    result = solve(P.LP([1, 0], [[1, 0], [1, 1], [0, -3]], [1, -5, -7], lower=None), "clarabel")
    assert (result.status, result.library_tol) == ("converged", 1e-8)


@each_library
def test_limits_and_verdicts(solver):
    assert solve(P.QP.instance(40), solver, max_iter=2).status == "max_iter"
    assert solve(P.QP(np.eye(2), [0, 0], [[1, 1]], row_lower=3, upper=1), solver).status == "infeasible"
    assert solve(P.QP([[1, 0], [0, 0]], [0, -1], [[-1, 1]], row_lower=0), solver).status == "unbounded"


@each_library
def test_an_absent_library_is_named(solver, monkeypatch):
    monkeypatch.setitem(sys.modules, solver, None)
    with pytest.raises(Unsuitable, match=f"{solver} is not installed"):
        solve(P.LP([1]), solver)


def test_what_does_not_convert_is_refused():
    with pytest.raises(Unsuitable, match="osqp takes no second_order cone"):
        solve(P.Conic.instance(4), "osqp")
    with pytest.raises(Unsuitable, match="does not convert to a cone program, as it has LogisticLoss"):
        solve(Problem(F.L1(), F.LogisticLoss().conjugate(), A), "scs")
