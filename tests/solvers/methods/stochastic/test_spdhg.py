"""Stochastic PDHG: its blocks of rows, and its counts against an independent prototype."""

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import ParameterError, Problem, Unsuitable, _solve, solve
from saddlebench.solvers import model as m
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.functions import L1, Ball, Blocks, Box, GroupBall, KullbackLeibler, Quadratic
from saddlebench.solvers.methods import SPDHG
from saddlebench.solvers.methods.stochastic.sampling import Sampling
from saddlebench.solvers.operators import Gradient, Radon, Stacked
from saddlebench.solvers.policies import Classic, Constant
from saddlebench.solvers.problems import CT, ROF
from saddlebench.solvers.reductions.scaling.rescaling import rescaled

RNG = np.random.default_rng(0)
ANGLES = np.linspace(0, np.pi, 7, endpoint=False)
R = Radon((6, 5), ANGLES, 8)
M, B = RNG.standard_normal((2, 56, 30))
DATA = RNG.random(56)


@pytest.mark.parametrize(
    ("rule", "ratio", "epochs", "products"),
    [
        ("constant", 1, 792, 2),
        ("constant", 100, 356, 2),
        ("balancing", 1, 257, 3),
        ("balancing", 0.01, 228, 3),
        ("angle", 0.01, 402, 2),
        ("angle", 100, 404, 2),
    ],
)
def test_reference_counts_with_the_same_draws(run, lasso, monkeypatch, rule, ratio, epochs, products):
    class Reseeded(Context):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.rng = np.random.default_rng(0)

    monkeypatch.setattr(_solve, "Context", Reseeded)
    result = run(lasso, SPDHG(rule=rule), Classic(ratio=ratio, safety=0.99**2))
    assert result.iterations == pytest.approx(epochs, rel=0.03)
    assert result.matvecs == pytest.approx(products * epochs, rel=0.05)


def test_one_block_is_pdhg_on_the_dual_problem(lasso):
    # Both take the step in f first, and extrapolate y; the first step in f stays at 0.
    dual = Problem(lasso.g, lasso.f, -lasso.A.matrix().T)
    ours = solve(lasso, SPDHG(blocks=1), Constant(tau=0.3, sigma=0.5), tol=0, max_iter=30)
    theirs, before = (solve(dual, "pdhg", Constant(tau=0.5, sigma=0.3), tol=0, max_iter=k) for k in (30, 29))
    np.testing.assert_allclose(ours.y, theirs.x, atol=1e-13)
    np.testing.assert_allclose(ours.x, before.y, atol=1e-13)
    assert ours.matvecs == 60


def model(fit):
    x = m.Variable((6, 5))
    return m.minimise(fit(x) + m.tv(x), x >= 0)


def projections(x):
    return m.radon(x, ANGLES, 8)


def stack():
    g = Blocks((KullbackLeibler(DATA).conjugate(), 56), (GroupBall(), 60))
    return Problem(Box(0), g, Stacked(R, Gradient((6, 5))))


SINOGRAM = DATA.reshape(7, 8)
SPLITS = {
    "dense": (lambda: Problem(L1(), Quadratic(DATA, DATA), M), 4),
    "complex": (lambda: Problem(L1(), L1(1.0, 1j * DATA).conjugate(), M + 1j * B), 4),
    "few rows": (lambda: Problem(L1(), L1(), M[:3]), 3),
    "empty rows": (lambda: Problem(L1(), Quadratic(), scipy.sparse.csr_array(M * (np.arange(56) > 30)[:, None])), 4),
    "groups": (lambda: Problem(L1(), Blocks((Ball(), 20), (GroupBall(), 34), (L1(), 2)), M), 4),
    "slices": (lambda: Problem(L1(), Quadratic(), Radon((2, 6, 5), ANGLES)), 4),
    "stack": (stack, 5),
    "rescaled stack": (lambda: rescaled(stack()), 5),
    "group across parts": (lambda: Problem(L1(), Blocks((Ball(), 112), (L1(), 56)), Stacked(M, B, R)), 5),
    "huber": (lambda: model(lambda x: m.huber(projections(x) - SINOGRAM)), 5),
    "weights": (lambda: model(lambda x: m.norm1(SINOGRAM * projections(x * M[:6, :5]) - 1)), 5),
    "sum": (lambda: model(lambda x: m.kl_div(SINOGRAM, projections(x) + projections(m.Variable((6, 5))) + 1)), 5),
    "matrix": (lambda: model(lambda x: m.logistic(m.apply(M, x) - DATA)), 5),
    "columns": (lambda: model(lambda x: m.sum_squares(M[:, :6] @ x - 1)), 5),
    "whole norm": (lambda: model(lambda x: m.norm2(projections(x) - SINOGRAM)), 2),
}


@pytest.mark.parametrize("name", SPLITS)
def test_blocks_reassemble_the_operator_and_g(name):
    build, count = SPLITS[name]
    problem, rng = build(), np.random.default_rng(1)
    blocks, (rows, columns) = Sampling(Context(problem), 4).blocks, problem.A.shape
    assert len(blocks) == count
    assert sorted(np.concatenate([block.rows for block in blocks])) == list(range(rows))
    assert sum(block.probability for block in blocks) == pytest.approx(1)
    x, y = (3 * rng.standard_normal(size).astype(problem.x0.dtype) for size in (columns, rows))
    Ax, prox = problem.A.apply(x), problem.g.prox(y, 0.7)
    for block in blocks:
        np.testing.assert_allclose(block.A.apply(x), Ax[block.rows], atol=1e-12)
        np.testing.assert_allclose(block.g.prox(y[block.rows], 0.7), prox[block.rows], atol=1e-12)
    np.testing.assert_allclose(sum(each.A.adjoint(y[each.rows]) for each in blocks), problem.A.adjoint(y), atol=1e-11)


@pytest.mark.parametrize("name", ["stack", "rescaled stack", "huber", "empty rows"])
def test_the_steps_meet_the_bound_and_all_blocks_cost_one_product(name):
    context, method = Context(SPLITS[name][0]()), SPDHG(blocks=4)
    method.start(context)
    tau, sigma, _ = method.proven_steps(context, 3.0, 0.99)
    shares, context.matvecs = [], 0.0
    for block in method._sampling.blocks:
        entries = np.array([block.A.apply(unit) for unit in np.eye(30)])
        shares.append(tau * sigma * block.sigma_factor * np.linalg.norm(entries, 2) ** 2 / block.probability)
    assert 0.9 < max(shares) < 1
    assert context.matvecs == pytest.approx(30)


def test_sets_of_angles_are_interleaved():
    blocks = Sampling(Context(Problem(L1(), Quadratic(), R)), 3).blocks
    assert [sorted(set(block.rows // 8)) for block in blocks] == [[0, 3, 6], [1, 4], [2, 5]]


@pytest.mark.parametrize(("rule", "rescale"), [("constant", True), ("balancing", False), ("angle", True)])
def test_it_reaches_the_optimum_of_auto_on_ct(rule, rescale):
    problem = CT.instance(n=8, views=8)
    result = solve(problem, SPDHG(blocks=4, rule=rule), rescale=rescale, tol=1e-5, trace=False)
    assert result.status == "converged"
    assert result.objective == pytest.approx(solve(problem, tol=1e-7).objective, rel=1e-4)


def test_a_warm_start_at_the_solution_stays_there(lasso):
    best = solve(lasso, tol=1e-12)
    result = solve(lasso, "spdhg", x0=best.x, y0=best.y, tol=0, max_iter=3)
    np.testing.assert_allclose(result.x, best.x, atol=1e-9)


def test_refusals(fused):
    with pytest.raises(Unsuitable, match="smooth term"):
        solve(fused, "spdhg")
    for problem in (ROF.instance(n=4), Problem(L1(), Ball(), M)):
        with pytest.raises(Unsuitable, match="blocks of rows"):
            solve(problem, "spdhg")
    with pytest.raises(ParameterError, match="adaptivity"):
        SPDHG(rule="balancing", adaptivity=1.0)
