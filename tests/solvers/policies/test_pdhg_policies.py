import numpy as np
import pytest

from saddlebench.solvers import Context, Problem, Unsuitable, methods, policies, problems, solve
from saddlebench.solvers import functions as F


def first_steps(policy, method="pdhg"):
    trace = solve(problems.Assignment.instance(10), method, policy, max_iter=0).trace
    return trace["tau"][0], trace["sigma"][0]


@pytest.mark.parametrize(
    ("policy", "method", "product"),
    [
        ("classic", "pdhg", 0.99 / 20),
        ("constant", "pdhg", 0.99 / 20),
        ("enlarged", "pdhg", 0.99 * 4 / 3 / 20),
        ("enlarged", methods.GeneralizedPDHG(0.2), 0.99 / 0.84 / 20),
        ("average_eigenvalue", "pdhg", 1 / 4),
        ("guarded", "pdhg", 1 / 4),
        ("balance", "pdhg", 0.95**2 / 20),
    ],
)
def test_first_steps(policy, method, product):
    tau, sigma = first_steps(policy, method)
    assert (tau * sigma, tau / sigma) == pytest.approx((product, 4))


def test_a_given_ratio_or_step_wins():
    tau, sigma = first_steps(policies.Classic(ratio=9))
    assert tau / sigma == pytest.approx(9)
    assert first_steps(policies.Constant(sigma=0.5)) == pytest.approx((0.099, 0.5))
    assert first_steps(policies.Constant(tau=0.5)) == pytest.approx((0.5, 0.099))


def test_guarded_never_shrinks_below_the_proven_product():
    problem = problems.BasisPursuit.instance(80)
    trace = solve(problem, policy=policies.Guarded(shrink=0.01)).trace
    assert trace["tau"][-1] * trace["sigma"][-1] * np.linalg.norm(problem.A.matrix(), 2) ** 2 == pytest.approx(
        0.99, rel=3e-3
    )


def test_backtrack_never_computes_the_norm(monkeypatch):
    monkeypatch.delattr(Context, "squared_norm")
    result = solve(problems.BasisPursuit.instance(80), policy="backtrack")
    assert result.status == "converged"
    assert result.matvecs == 2 * result.iterations + 2


def test_balance_final_is_a_constant_run_that_pays_for_its_pilot():
    problem = problems.BasisPursuit.instance(80)
    pilot, final = (solve(problem, policy=policy) for policy in ("balance", "balance_final"))
    constant = solve(problem, policy=policies.Constant(final.trace["tau"][0], final.trace["sigma"][0]))
    np.testing.assert_array_equal(final.x, constant.x)
    assert (final.iterations, final.pilot_iterations) == (constant.iterations, pilot.iterations)
    assert final.matvecs == pilot.matvecs + constant.matvecs


def test_accelerated_is_algorithm_2_of_chambolle_and_pock():
    rng = np.random.default_rng(0)
    A, centre = rng.standard_normal((6, 8)), rng.standard_normal(8)
    result = solve(Problem(F.Quadratic(0.7, centre), F.Box(-1, 1), A), policy="accelerated", tol=0, max_iter=30)
    # In the paper's order: y, then x, then the steps. From zero, the first dual step changes nothing.
    tau = sigma = 0.99**0.5 / np.linalg.norm(A, 2)
    x, xbar, y = np.zeros(8), np.zeros(8), np.zeros(6)
    for _ in range(30):
        y = np.clip(y + sigma * A @ xbar, -1, 1)
        new_x = (x - tau * A.T @ y + tau * 0.7 * centre) / (1 + tau * 0.7)
        theta = 1 / np.sqrt(1 + 2 * 0.7 * tau)
        tau, sigma, xbar, x = theta * tau, sigma / theta, new_x + theta * (new_x - x), new_x
    np.testing.assert_allclose(result.x, x, atol=1e-9)


@pytest.mark.parametrize(
    ("method", "policy", "reason"),
    [("pdhg", "accelerated", "strongly convex"), (methods.PDHG(theta=0), "enlarged", "theta = 1")],
)
def test_unsuitable_pairs_give_the_reason(method, policy, reason):
    with pytest.raises(Unsuitable, match=reason):
        solve(problems.BasisPursuit.instance(20), method, policy)
