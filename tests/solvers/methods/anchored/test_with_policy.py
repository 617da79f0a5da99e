from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

from saddlebench.solvers import Need, Policy, Steps, methods, problems, solve


@dataclass
class Swinging(Policy):
    needs = Need.NORMS

    def start(self, context):
        return Steps(0.5, 0.5)

    def update(self, steps, move):
        return steps.traded(1.1 if steps.tau < 0.7 else 0.5)


def test_the_iterates_follow_the_formula_with_the_steps_of_the_policy():
    problem = problems.LP.instance(n=12)
    A, x, y, steps = problem.A.matrix(), problem.x0, problem.y0, Steps(0.5, 0.5)
    for k in range(15):
        x_hat = problem.f.prox(x - steps.tau * (A.T @ y), steps.tau)
        y_hat = problem.g.prox(y + steps.sigma * (A @ (2 * x_hat - x)), steps.sigma)
        x = problem.x0 + (k + 1) / (k + 2) * (2 * x_hat - x - problem.x0)
        y = problem.y0 + (k + 1) / (k + 2) * (2 * y_hat - y - problem.y0)
        steps = Swinging().update(steps, None)
    result = solve(problem, methods.Halpern(own_steps=False), Swinging(), max_iter=15, rescale=False, kernel=False)
    assert result.x == pytest.approx(problem.primal(x_hat), abs=1e-12)
    assert result.matvecs == 15 * 3 + 1  # two for a step, one for the policy's norms, and one restart test


@pytest.mark.parametrize("policy", ["classic", "primal_weight", "balance", "guarded"])
def test_a_policy_solves_a_program(policy):
    rng = np.random.default_rng(1)
    c, A, b = rng.standard_normal(8), rng.standard_normal((5, 8)), rng.random(5)
    result = solve(problems.LP(c, A, None, b, 0, 3), methods.Halpern(own_steps=False), policy, kernel=False)
    assert result.status == "converged"
    assert result.objective == pytest.approx(linprog(c, A, b, bounds=(0, 3)).fun, rel=1e-5)


def test_the_screening_kernel_follows_steps_that_change_between_restarts():
    problem, method = problems.LP.instance(n=900), methods.Halpern(own_steps=False)
    fused, plain = (solve(problem, method, Swinging(), max_iter=200, trace=False, kernel=k) for k in (True, False))
    assert fused.kernel and fused.matvecs == plain.matvecs
    assert fused.x == pytest.approx(plain.x, abs=1e-8)
