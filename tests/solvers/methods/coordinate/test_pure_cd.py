import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers import ParameterError, Problem, Unsuitable, solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.functions import (
    L1,
    Ball,
    Blocks,
    Box,
    GroupBall,
    LeastSquares,
    Linear,
    Quadratic,
    Separable,
    Zero,
)
from saddlebench.solvers.methods import PureCD
from saddlebench.solvers.policies import Balance, Classic
from saddlebench.solvers.problems import ROF, SVM, TVL1, ConstrainedLogistic, MatrixGame, SqrtLasso, ToyQuadratic
from saddlebench.solvers.run.stepper import Stepper


def plain_pure_cd(problem, block_of_row, weights, s, epochs):
    """Algorithm 6 of Fercoq (2024) on dense arrays, with the last epoch's means of the squares of Proposition 3."""
    A = scipy.sparse.csr_array(problem.A.matrix()).toarray()
    n, h, rng = A.shape[1], problem.h, Context(problem).rng
    q = np.full(n, 1 / n) if weights is None else weights / weights.sum()
    touches = (block_of_row[:, None] == block_of_row) @ (A != 0)
    theta, lengths = touches @ q / q.min(), np.linalg.norm(A, axis=0)
    L = np.zeros(n) if h is None else np.sum(h.P.matrix() ** 2, axis=0)
    sigma, tau = s / (theta * lengths.max()), 0.99 * (2 - q.min() / q) / (L + s * lengths**2 / lengths.max())
    x, y, reported = problem.x0.copy(), problem.y0.copy(), problem.y0.copy()
    for _ in range(epochs):
        squares = np.zeros(2)
        for i in rng.integers(n, size=n, dtype=np.uint32) if weights is None else rng.choice(n, n, p=q):
            J, old = np.flatnonzero(touches[:, i]), y.copy()
            reported[J] = [problem.g.prox(y + sigma * (A @ x), sigma[j])[j] for j in J]
            slope = A.T @ reported + (0 if h is None else h.gradient(x))
            change = problem.f.prox(x - tau[i] * slope, tau[i])[i] - x[i]
            x[i] += change
            y[J] = (reported + sigma * theta * A[:, i] * change)[J]
            pi = theta * q.min()
            dual = (old - y) / (sigma * pi**0.5) + pi**0.5 * (theta - 1) * A[:, i] * change / q[i]
            squares += (L[i] * change - change / tau[i]) ** 2 / q[i] / n, dual @ dual / n
    return x, reported, squares


def mixed():
    """Every kind of block, on a sparse A, with a smooth term."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((14, 7)) * ((rng.random((14, 7)) < 0.3) | np.tile(np.eye(7, dtype=bool), (2, 1)))
    f = Blocks((L1(0.1, rng.random(3)), 3), (Separable(quadratic=rng.random(4), linear=0.3, lower=-0.2), 4))
    g = Blocks(
        (Box(-1, 0, linear=rng.random(2)), 2),
        (GroupBall(0.3, components=3), 6),
        (Quadratic(0.5, centre=0.1), 3),
        (Ball(0.5, linear=rng.random(3)), 3),
    )
    problem = Problem(f, g, scipy.sparse.csr_array(A), LeastSquares(rng.random((3, 7)), np.ones(3)), x0=np.ones(7))
    return problem, np.array([0, 1, 2, 3, 2, 3, 2, 3, 4, 5, 6, 7, 7, 7])


def pixels(problem, count):
    """The two rows of a pixel are a block, and so is each further row."""
    return problem, np.concatenate([np.tile(np.arange(count), 2), np.arange(2 * count, problem.A.shape[0])])


def spiky(height, width):
    return np.random.default_rng(0).random((height, width)) * 9


CASES = {
    "mixed": mixed(),
    "svm": (SVM.instance(n=4), np.arange(40)),
    "dense ball": (SqrtLasso.instance(n=12), np.zeros(8)),
}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_the_compiled_loops_follow_the_algorithm(name, weighted):
    problem, blocks = CASES[name]
    weights = 1.0 + np.arange(problem.A.shape[1]) % 3 if weighted else None
    x, y, _ = plain_pure_cd(problem, blocks, weights, s=0.5, epochs=6)
    for kernel in (True, False):
        result = solve(problem, PureCD(weights), Classic(ratio=4), tol=0, max_iter=6, kernel=kernel)
        np.testing.assert_allclose(result.x, x, atol=1e-12)
        np.testing.assert_allclose(result.y, y, atol=1e-12)


@pytest.mark.parametrize("shape", [(1, 5), (5, 1), (7, 9)])
@pytest.mark.parametrize("build", [ROF, TVL1, lambda image: TVL1(image, dualise=False)])
def test_images_follow_the_algorithm(build, shape):
    problem, blocks = pixels(build(spiky(*shape)), shape[0] * shape[1])
    with np.errstate(divide="ignore", invalid="ignore"):  # no column touches the last pixel's block
        x, y, _ = plain_pure_cd(problem, blocks, None, s=1, epochs=4)
    for kernel in (True, False):
        result = solve(problem, "pure_cd", tol=0, max_iter=4, kernel=kernel)
        np.testing.assert_allclose(result.x.reshape(-1), x, atol=1e-12)
        np.testing.assert_allclose(result.y.reshape(-1), y, atol=1e-12)


def test_prefetching_on_a_large_problem_changes_nothing():
    fast, general = (solve(TVL1.instance(n=80), "pure_cd", max_iter=3, kernel=use).x for use in (True, False))
    np.testing.assert_allclose(fast, general, atol=1e-10)


@pytest.mark.parametrize(
    "problem",
    [ROF.instance(n=12), TVL1.instance(n=8), ROF(spiky(12, 4).reshape(4, 4, 3)), ROF(spiky(5, 5), dtype="float32")],
    ids=["rof", "tv_l1", "colour", "float32"],
)
def test_images_reach_the_optimum_of_pdhg(problem):
    result = solve(problem, "pure_cd", tol=1e-5)
    assert (result.status, result.x.dtype) == ("converged", problem.image.dtype)
    assert result.objective == pytest.approx(solve(problem, "pdhg", tol=1e-5, kernel=False).objective, rel=5e-5)


def test_a_seed_fixes_the_run():
    first, again, other = (solve(ToyQuadratic(), "pure_cd", "balance_monitor", seed=seed) for seed in (1, 1, 2))
    untraced = solve(
        ToyQuadratic(), "pure_cd", "balance_monitor", seed=1, tol=0, max_iter=first.iterations, trace=False
    )
    assert (first.x == again.x).all()
    assert (first.x == untraced.x).all()
    assert first.matvecs == untraced.matvecs
    assert (first.x != other.x).all()


def test_exact_residuals_are_gradients_of_the_lagrangian():
    rng = np.random.default_rng(0)
    A, P = rng.standard_normal((3, 4)), rng.standard_normal((5, 4))
    problem = Problem(Quadratic(0.2), Quadratic(0.5), A, LeastSquares(P, np.ones(5)))
    stepper = Stepper(Context(problem), PureCD(), Classic())
    stepper.advance(3, Need.RESIDUALS)
    method, lengths = stepper.method, np.linalg.norm(A, axis=0)
    x, y = method._columns["x"], method._rows["y"]
    sigma, tau = 1 / (4 * lengths.max()), 0.99 / (np.sum(P**2, axis=0) + lengths**2 / lengths.max())
    ybar = (y + sigma * A @ x) / (1 + 0.5 * sigma)
    xbar = (x - tau * (P.T @ (P @ x - 1) + A.T @ ybar)) / (1 + 0.2 * tau)
    gradients = 0.2 * xbar + P.T @ (P @ xbar - 1) + A.T @ ybar, 0.5 * ybar - A @ xbar
    move = stepper.move(Need.RESIDUALS)
    assert method.residual_lengths() == pytest.approx([np.linalg.norm(each) for each in gradients])
    assert (move.primal_residual, move.dual_residual) == pytest.approx([np.abs(each).sum() for each in gradients])


def test_sampled_residuals_are_those_of_the_paper():
    problem, blocks = mixed()
    stepper = Stepper(Context(problem), PureCD(residuals="sampled"), Classic())
    stepper.advance(3, Need.NOTHING)
    assert stepper.method.residual_lengths() == pytest.approx(plain_pure_cd(problem, blocks, None, 1, 3)[2] ** 0.5)


def test_sampled_residuals_mislead_balancing_on_a_dense_matrix():
    problem = SqrtLasso.instance(n=300)
    exact, sampled = (solve(problem, PureCD(residuals=kind), Balance(), max_iter=200) for kind in ("exact", "sampled"))
    assert (exact.status, sampled.status) == ("converged", "max_iter")
    assert sampled.trace["sigma"][-1] > 1000 * exact.trace["sigma"][-1]


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_empty_rows_and_columns_are_solved_apart(form):
    A = form([[2.0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]])
    f = Separable(quadratic=[1, 1, 0], centre=[0, 7, 0], linear=[0, 0, 1], lower=-3)
    g = Blocks((Quadratic(1.0, linear=[5, 4]), 2), (Ball(10.0, linear=[3, 4]), 2))
    result = solve(Problem(f, g, A), "pure_cd", "balance", rule="smoothed_gap", tol=1e-13)
    assert result.status == "converged"
    assert result.x == pytest.approx([2, 7, -3], abs=1e-5)
    assert result.y == pytest.approx([-1, -4, -6, -8], abs=1e-5)


def test_a_zero_matrix_is_solved_in_one_epoch():
    result = solve(Problem(Quadratic(centre=2.0), Quadratic(centre=3.0), np.zeros((2, 2))), "pure_cd")
    assert (result.iterations, *result.x, *result.y) == (1, 2, 2, 3, 3)


def test_an_empty_row_or_column_can_show_that_there_is_no_solution():
    A = [[1.0, 0], [0, 0]]
    infeasible = solve(Problem(L1(), Linear([1.0, 1.0]), A), "pure_cd")
    assert (infeasible.status, infeasible.message[:5]) == ("infeasible", "row 1")
    unbounded = solve(Problem(Linear([0.0, 1.0]), Linear([1.0, 0.0]), A), "pure_cd")
    assert (unbounded.status, unbounded.message[:8]) == ("unbounded", "column 1")


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (MatrixGame.instance(n=4), "separable f"),
        (Problem(Zero(), Ball().conjugate(), np.eye(2)), "g made of"),
        (ConstrainedLogistic.instance(n=4), "only least squares"),
        (Problem(Zero(), Zero(), 1j * np.eye(2)), "real coordinates"),
        (Problem(Zero(), Zero(), aslinearoperator(np.eye(2))), "entries of a matrix"),
    ],
)
def test_what_cannot_work_is_refused(problem, reason):
    with pytest.raises(Unsuitable, match=reason):
        solve(problem, "pure_cd")


def test_bad_probabilities_are_refused():
    with pytest.raises(ParameterError, match="must all be positive"):
        PureCD([1, 0])
    with pytest.raises(ParameterError, match="array of numbers"):
        PureCD("uniform")
    with pytest.raises(Unsuitable, match="2 probabilities, but A has 20 columns"):
        solve(ToyQuadratic(), PureCD([1, 2]))
