import builtins
import math
import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
import scipy.optimize

from saddlebench.solvers import Answer, Outside, Problem, Unsuitable, problems, solve
from saddlebench.solvers import functions as fn
from saddlebench.solvers import model as m
from saddlebench.solvers.runtime import clock

RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((12, 5)), RNG.standard_normal(12)
X = scipy.optimize.nnls(A, B)[0]
NONNEGATIVE = Problem(fn.Box(lower=0), fn.Quadratic(centre=B).conjugate(), A)


@dataclass
class Library(Outside):
    call: Any = None

    def solve(self, problem, stop):
        return self.call(stop)


def returning(returned, problem=NONNEGATIVE, **settings):
    return solve(problem, Library(lambda stop: returned), kernel=False, **settings)


def test_a_right_answer_converges_and_has_only_seconds():
    result = returning((X, A @ X - B))
    assert (result.status, result.objective) == ("converged", pytest.approx(np.sum((A @ X - B) ** 2) / 2))
    assert math.isnan(result.matvecs)
    assert np.isnan([result.reached["iterations"], result.reached["matvecs"]]).all()
    assert result.reached["seconds"][10] == result.seconds
    assert "iterations" not in repr(result)


def test_a_missing_y_is_found_where_x_determines_it():
    np.testing.assert_allclose(returning((X, None), tol=1e-12).y, A @ X - B, atol=1e-12)
    x = m.Variable(5)
    assert returning((X, None), m.minimise(m.sum_squares(1e3 * A @ x - 1e3 * B), x >= 0)).status == "converged"
    result = returning(([0, 1], None), problems.BasisPursuit([[1, 2]], [2]))
    assert result.status == "inaccurate"
    assert "returned no y" in result.message


def test_x_and_y_are_in_the_units_of_a_result_unless_flat():
    problem = problems.LP([1, 1], [[10, 40]], 20)
    x, y = np.array([0, 0.5]), np.array([-1 / 40])
    assert returning((x, y), problem).status == "converged"
    assert returning(Answer(x, y, flat=True), problem).status == "inaccurate"
    flat = Answer(x / problem.scaling.columns, y / problem.scaling.rows, flat=True)
    assert returning(flat, problem, rescale=True).status == "converged"


@pytest.mark.parametrize(
    ("returned", "status", "message"),
    [
        ((X + 0.01, None), "inaccurate", "the answer of Library misses the stopping rule.*not below 1e-06"),
        ((None, None), "inaccurate", "Library returned no x$"),
        ((X * np.nan, None), "diverged", "Library returned NaN or infinity$"),
        ((X, B + np.inf), "diverged", "Library returned NaN or infinity$"),
        (Answer(status="infeasible", message="code 2"), "infeasible", r"says that the problem is infeasible \(code 2"),
        (Answer(X + 1, status="time_limit"), "time_limit", "reached its time limit; error is"),
        (Answer(X, status="time_limit"), "converged", "error fell below"),
    ],
)
def test_our_rule_decides_and_the_message_says_what_the_library_did(returned, status, message):
    result = returning(returned)
    assert result.status == status
    assert np.isfinite(result.error)
    assert re.search(message, result.message)


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [
        ((X[:4], None), ValueError, r"the x that Library returned must have the shape \(5,\), not \(4,\)"),
        ((X, X), ValueError, "the y that Library returned must have the shape"),
        (("optimal", None), ValueError, "the x that Library returned"),
        (X, TypeError, r"Library.solve must return \(x, y\) or an Answer, not ndarray"),
    ],
)
def test_a_wrong_kind_of_answer_is_an_error(returned, error, message):
    with pytest.raises(error, match=message):
        returning(returned)


def test_it_gets_the_limits_and_its_exception_is_raised():
    def call(stop):
        raise RuntimeError(f"{stop.tol:g} in {stop.max_seconds:g}")

    before = builtins.__import__
    with pytest.raises(RuntimeError, match="1e-05 in 7"):
        solve(NONNEGATIVE, Library(call, tol_factor=0.1), tol=1e-4, max_seconds=7, kernel=False)
    assert builtins.__import__ is before
    with pytest.raises(Unsuitable, match="step_l2"):
        returning((X, None), rule="step_l2")


def test_the_call_is_timed_and_its_imports_are_not(monkeypatch, tmp_path):
    now = [0.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    monkeypatch.setattr(clock, "_pauses", type(clock._pauses)())
    monkeypatch.setattr(clock, "hand", now, raising=False)
    (tmp_path / "slow_library.py").write_text("from saddlebench.solvers.runtime import clock\nclock.hand[0] += 100\n")
    monkeypatch.syspath_prepend(tmp_path)

    class Slow(Outside):
        def solve(self, problem, stop):
            import slow_library

            del sys.modules[slow_library.__name__]
            now[0] += 3
            return X, None

    assert (solve(NONNEGATIVE, Slow(), kernel=False).seconds, now[0]) == (3, 103)
