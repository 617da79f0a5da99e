"""CVXPY in both directions, against the cases with which CVXPY tests its own solvers, and against Clarabel."""

import copy
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers

from saddlebench.solvers import CvxpySolver, ParameterError, from_cvxpy, problems, solve

# SCS fails these too: the first needs the package sdpap, and the others that bounds do not become rows.
LEFT_OUT = {"test_lp_7", "test_lp_bound_attr", "test_qp_bound_attr"}
STANDARD = {
    name: getattr(group, name)
    for title, group in vars(solver_test_helpers).items()
    if title.startswith("StandardTest")
    for name in vars(group)
    if name.startswith("test_") and "_mi_" not in name and name not in LEFT_OUT
}


@pytest.mark.parametrize("name", STANDARD)
def test_the_standard_cases_of_cvxpy(name):
    STANDARD[name](CvxpySolver())


def test_from_cvxpy_takes_the_simplest_class_and_keeps_the_sense_and_the_constant():
    x, X, weight = cp.Variable(3, nonneg=True), cp.Variable((2, 2), symmetric=True), cp.Parameter(nonneg=True, value=2)
    rows = [x.sum() <= 2, X[0, 1] == x[0] - 1, cp.diag(X) == 1]
    for kind, objective, more in (
        (problems.LP, cp.Maximize(x @ [1, 2, 3] + 5), []),
        (problems.QP, cp.Maximize(7 - weight * cp.sum_squares(x - [1, 2, -1])), []),
        (problems.Conic, cp.Minimize(cp.sum_squares(x - [1, 2, -1]) - cp.log_det(X) + 3), [cp.norm(x) <= weight]),
    ):
        given = cp.Problem(objective, rows + more)
        converted = from_cvxpy(given)
        result = solve(converted, tol=1e-9, trace=False)
        assert isinstance(converted, kind) and given.status is None
        assert result.objective == pytest.approx(given.solve("CLARABEL"))
        for each in (x, X, X[0] + weight * x[:2], objective.expr):
            assert result[each] == pytest.approx(each.value, abs=1e-3)
    weight.value = 3
    assert copy.deepcopy(result)[weight * x] == pytest.approx(2 * x.value, abs=1e-3)
    with pytest.raises(ValueError, match="other is no variable of the CVXPY problem"):
        result[cp.Variable(name="other")]


def test_what_is_no_convex_program_is_refused():
    x = cp.Variable()
    for given, error, cause in (
        (x, ParameterError, "must be a cvxpy.Problem"),
        (cp.Problem(cp.Minimize(1)), ParameterError, "has no variable"),
        (cp.Problem(cp.Minimize(cp.Variable(boolean=True))), ParameterError, "integer or boolean"),
        (cp.Problem(cp.Maximize(x**2)), cp.DCPError, "DCP"),
    ):
        with pytest.raises(error, match=cause):
            from_cvxpy(given)


def test_warm_starts_statistics_and_limits():
    x, radius = cp.Variable(4), cp.Parameter(value=1.0)
    given = cp.Problem(cp.Maximize(x @ [1, 2, 3, 4]), [cp.norm(x - 1) <= radius, x[3] <= 1.5])
    counts = []
    for radius.value, warm_start in ((1.0, True), (1.00001, True), (1.00001, False)):
        given.solve(solver=CvxpySolver("pdhg", "balance"), warm_start=warm_start)
        assert given.solver_stats.extra_stats.status == "converged" and given.solver_stats.solve_time > 0
        counts.append(given.solver_stats.num_iters)
    assert counts[1] < counts[2] / 2
    with pytest.warns(UserWarning, match="inaccurate"):
        given.solve(solver=CvxpySolver("pdhg"), max_iter=3)
    assert (given.status, given.solver_stats.num_iters) == ("user_limit", 3)
    with pytest.raises(ParameterError, match="did you mean max_iter"):
        given.solve(solver=CvxpySolver(), max_iters=3)


def test_the_examples_of_the_manual():
    names, page = {}, (Path(__file__).parents[2] / "docs" / "convex-programs.md").read_text(encoding="utf-8")
    for example in page.split("```python")[1:]:
        exec(example.split("```")[0], names)
    assert names["on_disc"].objective == pytest.approx(5, rel=1e-5)
    assert names["shares"] == pytest.approx(np.full(3, 2 / 3), rel=1e-3)
    assert (names["value"], names["price"]) == pytest.approx((3 * np.log(2 / 3), 1.5), rel=1e-4)


def test_the_absence_of_cvxpy_gets_one_message():
    code = """
import sys
sys.modules["cvxpy"] = None
from saddlebench.solvers import CvxpySolver, from_cvxpy
for call in (CvxpySolver, lambda: from_cvxpy(None)):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    first, second = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert first == second and "need CVXPY" in first
