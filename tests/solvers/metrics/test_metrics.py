import time
from dataclasses import dataclass

import numpy as np
import pytest

from saddlebench.solvers import ParameterError, Policy, Problem, Steps, Unsuitable, methods, metrics, problems, solve
from saddlebench.solvers.functions import Quadratic

rng = np.random.default_rng(0)
A, b = rng.standard_normal((9, 5)) * [1, 2, 3, 10, 0.3], 100 * rng.standard_normal(9)
BEST = np.linalg.solve(A.T @ A + np.eye(5), A.T @ b)


def objective(x):
    return (x @ x + np.sum((A @ x - b) ** 2)) / 2


def run(*arguments, **options):
    return solve(Problem(Quadratic(), Quadratic(centre=b).conjugate(), A), *arguments, kernel=False, **options)


@pytest.mark.parametrize("rescale", [False, True])
def test_the_built_in_metrics_agree_with_the_iterates_and_the_closed_form(rescale):
    xs = [np.zeros(5)]
    plain = run("pdhg", rescale=rescale, max_iter=80, callback=lambda k, point: xs.append(point.x))
    chosen = ["distance", "suboptimality", metrics.averaged(metrics.distance)]
    result = run("pdhg", rescale=rescale, max_iter=80, metrics=chosen)
    rows, trace = result.trace["iteration"], result.trace
    means = [np.mean(xs[1 : k + 1], axis=0) if k else xs[0] for k in rows]
    for name, points in (("distance", np.array(xs)[rows]), ("ergodic_distance", means)):
        assert trace[name] == pytest.approx(np.linalg.norm(points - BEST, axis=1) / np.linalg.norm(BEST), abs=1e-7)
    assert trace["suboptimality"] == pytest.approx([objective(xs[k]) / objective(BEST) - 1 for k in rows], abs=1e-8)
    assert (result.x == plain.x).all() and result.matvecs == plain.matvecs


def test_the_ergodic_error_is_the_error_of_the_method_that_reports_its_average(checkpoint):
    options = {"max_iter": 70, "metrics": ["ergodic_error"], "checkpoint": checkpoint}
    whole, resumed = run("pdhg", **options), run("pdhg", **options)
    expected = run(methods.PDHG(average=True), max_iter=70).trace["error"]
    assert whole.trace["ergodic_error"][:-1] == pytest.approx(expected[:-1], rel=1e-9)
    assert (resumed.trace["ergodic_error"] == whole.trace["ergodic_error"]).all()


@pytest.mark.parametrize("rule", ["mine", "step_max"])
def test_a_run_stops_where_it_first_passes_below_the_tolerance(rule):
    def mine(problem, point):
        return np.abs(point.x - BEST).max()

    long = run("pdhg", rule=rule, tol=1e-5, metrics=[mine])
    short = run("pdhg", rule=rule, tol=1e-2, metrics=[mine])
    assert long.status == short.status == "converged" and short.iterations < long.iterations
    passed = long.reached_by[rule]
    assert (passed["iterations"][2], passed["matvecs"][2]) == (short.iterations, short.matvecs)
    assert passed["iterations"][5] == long.iterations and long.trace["mine"][-1] == np.abs(long.x - BEST).max()


def test_a_metric_costs_no_work_and_cannot_change_the_run(monkeypatch):
    waited = [0.0]
    monkeypatch.setattr("saddlebench.solvers.runtime.clock.perf_counter", lambda: time.perf_counter() + waited[0])

    def rude(problem, point):
        waited[0] += 1000
        point.x[:] = 0
        return problem.A.apply(point.x).sum()

    plain, result = run("pdhg", max_iter=5), run("pdhg", max_iter=5, metrics=[rude])
    assert result.seconds < 1000 < result.wall_seconds
    assert result.matvecs == plain.matvecs and (result.x == plain.x).all()


def test_a_given_reference_is_used_as_it_is():
    result = run("pdhg", max_iter=3, metrics=["distance", "suboptimality"], reference={"x": 0 * BEST, "objective": -2})
    assert result.trace["distance"][-1] == pytest.approx(np.linalg.norm(result.x))
    assert result.trace["suboptimality"][-1] == pytest.approx(objective(result.x) / 2 + 1)
    with pytest.raises(Unsuitable, match="needs the objective"):
        run(rule="suboptimality", reference=BEST)
    with pytest.raises(Unsuitable, match=r"no reference solution.*infeasible"):
        solve(problems.LP([1], lower=1, upper=0), metrics=["distance"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metrics": ["distanse"]}, "did you mean distance"),
        ({"metrics": "distance"}, "must be a list"),
        ({"metrics": [lambda problem, point: 0]}, "a dict gives"),
        ({"metrics": {"tau": "distance"}}, "cannot have the name tau"),
        ({"rule": "eror"}, "did you mean error"),
        ({"metrics": ["distance"], "reference": [1, 2]}, r"must have the shape \(5,\)"),
    ],
)
def test_bad_metrics_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        run("pdhg", **options)


@dataclass
class Spoiled(Policy):
    at: int = 47
    raises: bool = False

    def update(self, steps, move):
        if self.raises and np.isnan(move.dx2):
            raise ValueError("no move")
        self.at -= 1
        return steps if self.at else Steps(np.nan, steps.sigma)


@pytest.mark.parametrize("trace", [True, False])
def test_the_first_nan_is_found_between_two_tests(trace):
    result = run("pdhg", Spoiled(at=143), tol=0, trace=trace)
    assert result.status == "diverged" and result.iterations > result.first_nan == 143
    assert "in the policy's steps after iteration 143" in result.message
    with pytest.raises(ValueError, match="after iteration 143") as raised:
        run("pdhg", Spoiled(at=143, raises=True), tol=0, trace=trace)
    assert np.isfinite(raised.value.remains.trace["error"]).all()
