import itertools
import time
from dataclasses import dataclass

import numpy as np
import pytest

from saddlebench.solvers import Method, Need, ParameterError, Policy, Problem, methods, policies, problems, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers.run.stopping import next_test
from saddlebench.solvers.run.trace import grid


@pytest.fixture(scope="module")
def problem():
    return problems.BasisPursuit.instance(60)


def test_the_grid():
    points = grid(10**6)
    assert list(points[:35]) == [*range(33), 34, 36]
    assert 230 < len(points) < 260


def test_error_is_tested_within_ten_iterations_or_two_percent():
    for k in itertools.chain(range(5000), range(5000, 10**7, 997)):
        assert 0 < next_test(k) - k <= max(10, 0.02 * k)


def test_trace_rows_and_passages(problem):
    result = solve(problem, "pdhg", tol=1e-8, trace_every=50)
    last = result.iterations
    assert list(result.trace["iteration"]) == sorted({*grid(last), *range(0, last, 50), last})
    assert result.trace["error"][-1] == result.error
    assert result.trace["work"][-1] == result.matvecs
    assert 0 < result.trace["elapsed"][-1] == result.seconds < result.wall_seconds
    reached = dict(zip(result.reached["tolerance"], result.reached["iterations"], strict=True))
    assert reached[1e-8] == last
    assert reached[1e-3] == solve(problem, "pdhg", tol=1e-3, trace_every=50).iterations
    assert np.isnan(reached[1e-15])


def test_measuring_is_not_counted_and_the_norm_estimate_is(problem):
    given = solve(problem, policy=policies.Constant(0.1, 0.01), max_iter=40, trace_every=1)
    assert given.matvecs == 80
    assert solve(problem, policy="classic", max_iter=40).matvecs > 80


@pytest.mark.parametrize("rule", ["step_l2", "step_max", "dual_change", "residual_mean", "residual_sum"])
def test_a_papers_rule_stops_at_the_exact_iteration(problem, rule):
    A, b, tau, sigma = problem.A.matrix(), problem.g.linear, 0.5, 0.01
    x, y = np.zeros(60), np.zeros(15)
    for k in itertools.count(1):  # noqa: B007
        v = x - tau * A.T @ y
        dx = np.sign(v) * np.maximum(np.abs(v) - tau, 0) - x
        dy = sigma * (A @ (x + 2 * dx) - b)
        x, y = x + dx, y + dy
        P, D = np.abs(A.T @ dy - dx / tau), np.abs(A @ dx - dy / sigma)
        quantity = {
            "step_l2": np.hypot(np.linalg.norm(dx), np.linalg.norm(dy)),
            "step_max": max(np.abs(dx).max(), np.abs(dy).max()),
            "dual_change": np.linalg.norm(dy) / 15,
            "residual_mean": max(P.mean(), D.mean()),
            "residual_sum": max(P.sum(), D.sum()),
        }[rule]
        if quantity < 1e-5:
            break
    result = solve(problem, policy=policies.Constant(tau, sigma), rule=rule, tol=1e-5)
    assert (result.status, result.iterations) == ("converged", k)


def test_limits(problem):
    result = solve(problem, "pdhg", max_iter=47)
    assert (result.status, result.iterations) == ("max_iter", 47)
    assert solve(problem, "pdhg", tol=0, max_iter=10**9, max_seconds=0.01).status == "time_limit"


def test_snapshots_span_the_run(problem):
    result = solve(problem, "pdhg", snapshots=5)
    kept = result.snapshots
    assert kept["x"].shape == (5, 60)
    assert (kept["iteration"][0], kept["iteration"][-1]) == (0, result.iterations)
    np.testing.assert_array_equal(kept["x"][2], solve(problem, "pdhg", max_iter=kept["iteration"][2]).x)


def test_a_policy_object_can_be_used_again(problem):
    policy = policies.Balance()
    assert solve(problem, policy=policy).iterations == solve(problem, policy=policy).iterations
    assert policy == policies.Balance()


def test_paused_time_is_left_out():
    from saddlebench.solvers.runtime import clock

    began, real = clock.now(), time.perf_counter()
    clock.pause()
    time.sleep(0.01)
    clock.resume()
    assert clock.now() - began <= time.perf_counter() - real - 0.009


class Shrink(F.Function):
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return v - np.clip(v, -step, step)


@dataclass
class PlainPDHG(Method):
    def step(self, steps):
        problem, A = self.context.problem, self.context.A
        x = problem.f.prox(self.x - steps.tau * A.adjoint(self.y), steps.tau)
        self.x, self.y = x, problem.g.prox(self.y + steps.sigma * A.apply(2 * x - self.x), steps.sigma)


@dataclass
class Halving(Policy):
    needs = Need.NORMS
    left: int = 2

    def update(self, steps, move):
        self.left -= 1
        return steps.traded(0.5) if self.left >= 0 and move.dy2 > 0 else steps


def test_a_users_function_method_and_policy(problem):
    own = Problem(Shrink(), problem.g, problem.A, ratio=100)
    theirs = solve(own, PlainPDHG(), Halving(), rule="step_l2", tol=1e-9)
    ours = solve(problem, methods.PDHG(), Halving(), rule="step_l2", tol=1e-9)
    assert theirs.iterations == ours.iterations
    assert theirs.error < 1e-7
    assert theirs.objective == pytest.approx(ours.objective)


def test_a_users_function_through_its_conjugate():
    b = np.array([3.0, -0.5, 1.5])
    result = solve(Problem(F.Quadratic(1.0, b), Shrink().conjugate(), np.eye(3)), "pdhg", tol=1e-10)
    np.testing.assert_allclose(result.x, [2, 0, 0.5], atol=1e-8)
    assert result.objective == pytest.approx(3.625)


@pytest.mark.parametrize("f", [F.L1(), Shrink()])
def test_an_infeasible_problem_is_proved_so_under_poor_steps(f):
    result = solve(Problem(f, F.Linear([0.0, 1.0]), [[1.0], [1.0]]), policy=policies.Classic(ratio=1e-8), max_iter=2000)
    assert result.status == "infeasible"
    assert result.error > 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policy": "gaurded"}, "did you mean guarded"),
        ({"solver": "pdgh"}, "did you mean pdhg"),
        ({"rule": "step_mx"}, "did you mean step_max"),
        ({"tol": -1}, "tol must be at least 0"),
        ({"tol": float("nan")}, "tol must be a finite number"),
        ({"max_iter": 2.5}, "max_iter must be a whole number"),
        ({"seed": "a"}, "seed must be a whole number"),
    ],
)
def test_bad_arguments(problem, arguments, message):
    with pytest.raises(ParameterError, match=message):
        solve(problem, **arguments)
