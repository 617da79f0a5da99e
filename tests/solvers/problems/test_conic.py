"""Cone programs against closed forms, and against CVXPY's own reformulations of the families."""

import csv

import cvxpy as cp
import numpy as np
import pytest

from saddlebench.solvers import ParameterError, Point, solve
from saddlebench.solvers.problems import Conic
from saddlebench.storage.readers import read

DISC = {"c": [3, 4], "A": [[0, 0], [-1, 0], [0, -1]], "b": [1, 0, 0], "cones": [("second_order", 3)]}


def test_the_sense_the_constant_and_the_sign_of_y():
    result = solve(Conic(**DISC, constant=2, sense="max"), tol=1e-9, kernel=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(7))
    assert np.hstack([result.x, result.y]) == pytest.approx([0.6, 0.8, 5, -3, -4], abs=1e-6)


def test_a_quadratic_objective_finds_the_nearest_point_of_the_disc():
    result = solve(Conic(**DISC, P=-np.eye(2), sense="max"), tol=1e-9, kernel=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(4.5))
    assert np.hstack([result.x, result.y]) == pytest.approx([0.6, 0.8, 4, -2.4, -3.2], abs=1e-4)


@pytest.mark.parametrize("c", [[3, 4], [5, 1e-6]])
def test_a_cone_is_confirmed_as_a_whole_though_rows_have_no_or_tiny_terms(c):
    disc, y = Conic(**DISC | {"c": c}, sense="max"), -np.array([-5.0, *c])
    for excess, passes in ((1e-7, True), (1e-4, False)):
        point = Point(np.array(c) / 5 * (1 + excess), y)
        disc.measure(point)
        verdict = disc._confirm(point, 1e-6)
        assert (verdict is not None and verdict.error < 1e-6) == passes


def test_neighbouring_cones_of_a_kind_share_a_block():
    cones = [("zero", 1), ("nonnegative", 0), ("zero", 2), ("second_order", 2), ("second_order", 3), ("zero", 1)]
    blocks = Conic([1], np.ones((9, 1)), np.ones(9), cones).g.as_blocks(9)
    assert [span for _, span in blocks] == [slice(0, 3), slice(3, 8), slice(8, 9)]
    assert blocks[1][0].coupled_groups(5).tolist() == [0, 0, 1, 1, 1]


def formula(family, n, A, b, c):
    """The family as its docstring states it, with the numbers taken from the program."""
    x = cp.Variable(n)
    if family == "robust_portfolio":
        return cp.Problem(cp.Maximize(c[:n] @ x - cp.norm(A[n + 2 :, :n] @ x)), [x >= 0, x.sum() == 1])
    if family == "entropy":
        return cp.Problem(cp.Maximize(cp.entr(x).sum()), [A[: -3 * n, :n] @ x == b[: -3 * n]])
    if family == "p_norm":
        return cp.Problem(cp.Minimize(cp.sum(cp.abs(A[2::3, :-n] @ cp.Variable(c.size - n) - b[2::3]) ** 1.5)))
    weights, X = np.zeros((n, n)), cp.Variable((n, n), PSD=True)
    weights[np.triu_indices(n)] = 4 * b / 2**0.5
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(np.triu(weights, 1), 1 - X)) / 2), [cp.diag(X) == 1])


@pytest.mark.parametrize("family", ["robust_portfolio", "max_cut", "entropy", "p_norm"])
def test_each_family_is_its_formula(family):
    problem = Conic.instance(12, family, seed=1)
    c, A, _, b, *_ = problem._program
    expected = formula(family, 12, A.toarray(), b, -c).solve("CLARABEL")
    result = solve(problem, trace=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(expected, rel=1e-5))


@pytest.mark.parametrize("name", ["truss1.dat-s", "beck751.cbf.gz"])
def test_published_optima(data_dir, name):
    with (data_dir / "cones" / "expected.csv").open() as file:
        expected = float(dict(csv.reader(file))[name.split(".")[0]])
    result = solve(Conic.instance(data=read("conic", data_dir / "cones" / name)), trace=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(expected, rel=1e-5))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cones": [("second_order", 2)]}, "cones have 2 rows in all, but A has 3"),
        ({"cones": [("second-order", 3)]}, "did you mean second_order"),
        ({"cones": {"q": [3]}}, "list of pairs"),
        ({"cones": [("exponential", 1)]}, "list each exponential cone by itself"),
        ({"cones": [("power", 3)]}, "above 0 and below 1"),
        ({"cones": [("semidefinite", 1.5)]}, "whole number"),
        ({"b": [1, 0]}, "b must have an entry for each of the 3 rows"),
        ({"b": [np.inf, 0, 0]}, "b must be finite"),
        ({"P": [[1, 2], [2, 1]]}, "P is not convex"),
        ({"P": np.eye(3)}, "P must have a row for each of the 2 entries"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(ParameterError, match=cause):
        Conic(**DISC | change)
