"""The theorems, at every iteration, against solutions from HiGHS or a linear system."""

import numpy as np
import pytest
from scipy.optimize import linprog

from saddlebench.solvers import Context, Need, Problem, methods, problems, solve
from saddlebench.solvers.functions import Box, LeastSquares, Linear, Quadratic
from saddlebench.solvers.functions.norms.simplex import Simplex
from saddlebench.solvers.run.stepper import Stepper

BETA = 1 - np.sqrt(6) / 3
ITERATIONS = 300
SETTINGS = [(0, 0.1, 0.1), (1, 0.1, 1.0), (2, 0.001, 0.1), (3, 0.001, 1.0)]
norm = np.linalg.norm


def history(problem, method):
    """Each iteration's record, with Mhat and C worked out anew from the local estimates."""
    stepper = Stepper(Context(problem), method, None)
    running = stepper.method
    for k in range(1, ITERATIONS + 1):
        stepper.advance(1, Need.NOTHING)
        row = running.columns()
        if k == 1:
            Mhat = 1 / (4 * (1 - BETA) * row["tau"])
        Mhat = max(Mhat, row["local_norm"] ** 2 / method.mu + row.get("local_smoothness", 0))
        assert running.epoch.rule.eta >= (3 + method.alpha * (k - 2)) / (12 * Mhat) * (1 - 1e-12)
        C = 12 * Mhat / (6 * k + method.alpha * k * (k - 3))
        assert row["bound_factor"] == pytest.approx(C)
        yield running, row, C


def linear_program(rng):
    A, c = rng.standard_normal((6, 15)), rng.standard_normal(15)
    b = A @ rng.uniform(0, 1, 15)
    best = linprog(c, A_eq=A, b_eq=b, bounds=(0, 1))
    return methods.ACPDHG, Problem(Box(0, 1, c), Linear(b), A), best.fun, best.x, best.eqlin.marginals


def least_squares(rng):
    problem = problems.ConstrainedLeastSquares.instance(12, seed=rng.integers(1000))
    P, A = problem.h.P.matrix(), problem.A.matrix()
    system = np.block([[P.T @ P, A.T], [A, np.zeros((3, 3))]])
    x, y = np.split(np.linalg.solve(system, np.concatenate([P.T @ problem.h.d, problem.g.linear])), [12])
    return methods.ACAPDHG, problem, problem.h.value(x), x, y


def two_blocks(rng):
    problem = problems.TwoBlock.instance(6, b_size=50, seed=rng.integers(1000))
    K, B, d = problem.K.matrix(), np.diag(problem.B.entries), problem.B.entries
    bounds = [(-1, 1)] * 6 + [(0, None)] * 18
    best = linprog(np.concatenate([problem.F.linear, d, d]), A_eq=np.hstack([-K, B, -B]), b_eq=problem.b, bounds=bounds)
    return methods.ACADMM, problem, best.fun, best.x[:6], best.eqlin.marginals


def smooth_two_blocks(rng):
    K, B, b, c = (rng.standard_normal(shape) for shape in ((5, 6), (5, 7), 5, 6))
    y = np.linalg.solve(K @ K.T + B @ B.T, K @ c + b)
    x, w = c - K.T @ y, B.T @ y
    problem = problems.TwoBlock(LeastSquares(np.eye(6), c), Quadratic(), K, B, b)
    return methods.ACAADMM, problem, (norm(x - c) ** 2 + norm(w) ** 2) / 2, x, y


@pytest.mark.parametrize(("seed", "mu", "alpha"), SETTINGS)
@pytest.mark.parametrize("case", [linear_program, least_squares, two_blocks, smooth_two_blocks])
def test_objective_and_residual_bounds_and_the_residual_identity(case, seed, mu, alpha):
    cls, problem, optimum, x, y = case(np.random.default_rng(seed))
    method = cls(mode="printed", mu=mu, alpha=alpha, primal_radius=norm(x))
    weighted, total, last_y = 0.0, 0.0, 0.0
    for running, row, C in history(problem, method):
        CR = C * norm(x) ** 2 / BETA
        residual = problem.A.apply(running.point().x) - problem.g.linear
        assert running.measure().objective - optimum <= CR
        assert row["excess_bound"] == pytest.approx(CR)
        assert norm(residual) <= 2 * mu * norm(y) + 2 * np.sqrt(mu * CR)

        new_y, weight, tau = running.epoch.dual[0].copy(), running.epoch.rule.eta, 1 / row["sigma"] - mu
        weighted, total = weighted + weight * (mu * new_y + tau * (new_y - last_y)), total + weight
        last_y = new_y
        assert norm(residual - weighted / total) <= 1e-9


@pytest.mark.parametrize(("seed", "mu", "alpha"), SETTINGS)
@pytest.mark.parametrize("cls", [methods.ACPDHG, methods.ACADMM, methods.ACAPDHG, methods.ACAADMM])
def test_gap_bound(cls, seed, mu, alpha):
    rng = np.random.default_rng(seed)
    A, centre = rng.uniform(-1, 1, (8, 12)), rng.standard_normal(12)
    h = LeastSquares(np.eye(12), centre) if cls.takes_smooth else None
    problem = Problem(Simplex(), Simplex(), A, h)
    for running, row, C in history(problem, cls(mode="printed", mu=mu, alpha=alpha)):
        x, y, _, _ = running.point()
        if h is None:
            gap = (A @ x).max() - (y @ A).min()
        else:
            reply = problem.f.nearest(centre - y @ A)
            gap = h.value(x) + (A @ x).max() - h.value(reply) - y @ A @ reply
        bound = C * (1 / BETA + 5 / 8) * (1 - 1 / 12) + mu * (1 - 1 / 8) / 2
        assert gap <= bound
        assert row["bound"] == pytest.approx(bound)


@pytest.mark.parametrize("tight", [False, True])
def test_recorded_bounds_hold_across_restarts(instance, optimum, tight):
    game = solve(instance("game"), methods.ACPDHG(tight_bound=tight), max_iter=1500, trace_every=1)
    assert game.epochs > 5
    assert (game.trace["error_bound"][1:] >= game.trace["error"][1:]).all()
    assert game.trace["local_norm"][1:].max() <= norm(instance("game").A.matrix(), 2) * (1 + 1e-6)
    trace = solve(instance("lp"), methods.ACPDHG(tight_bound=tight), max_iter=1500, trace_every=1).trace
    assert (trace["excess_bound"][1:] >= trace["objective"][1:] - optimum["lp"]).all()
    assert "bound" not in trace
