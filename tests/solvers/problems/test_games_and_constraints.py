import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog, minimize

from saddlebench.solvers import ParameterError, Point, problems, solve
from saddlebench.solvers.functions import L1, Box


@pytest.mark.parametrize("convert", [np.asarray, scipy.sparse.csr_array])
def test_game_with_a_known_equilibrium(convert):
    result = solve(problems.MatrixGame.instance(data=convert([[3.0, -1.0], [-2.0, 1.0]])), "pdhg", tol=1e-9)
    assert result.objective == pytest.approx(1 / 7)
    assert result.x == pytest.approx([2 / 7, 5 / 7])
    assert result.y == pytest.approx([3 / 7, 4 / 7])


@pytest.mark.parametrize(("solver", "dense"), [("pdhg", False), ("ac_admm", True), ("admm", True)])
def test_two_block_against_highs(solver, dense):
    problem = problems.TwoBlock.instance(6, b_size=3, b_dense=dense, seed=2)
    K, B, d = problem.K.matrix(), problem.B.matrix() @ np.eye(9), problem.G.right
    bounds = [(-1, 1)] * 6 + [(0, None)] * 18
    best = linprog(np.concatenate([problem.F.linear, d, d]), A_eq=np.hstack([-K, B, -B]), b_eq=problem.b, bounds=bounds)
    result = solve(problem, solver)
    assert result.objective == pytest.approx(best.fun, abs=1e-4)
    assert B @ result.w - K @ result.x == pytest.approx(problem.b, abs=1e-5)


@pytest.mark.parametrize("dense", [False, True])
def test_stacked_operator_has_the_entries_of_its_blocks(dense):
    A = problems.TwoBlock.instance(4, b_dense=dense).A
    entries, rng = A.matrix().toarray(), np.random.default_rng(0)
    x, y = rng.standard_normal(10), rng.standard_normal(6)
    assert A.apply(x) == pytest.approx(entries @ x)
    assert A.adjoint(y) == pytest.approx(y @ entries)
    assert A.squared_frobenius() == pytest.approx((entries**2).sum())


@pytest.mark.parametrize("smooth", [False, True])
def test_two_block_error_does_not_depend_on_the_units_of_w(smooth):
    rng = np.random.default_rng(0)
    x, Bw, y = rng.uniform(-1, 1, 10), rng.standard_normal(15), 30 * rng.standard_normal(15)
    small, large = (problems.TwoBlock.instance(10, b_size=size, smooth=smooth) for size in (1, 1e4))
    first, second = (each.measure(Point(np.concatenate([x, Bw / each.B.entries]), y)) for each in (small, large))
    assert first[:2] == pytest.approx(second[:2])


@pytest.mark.parametrize(
    ("problem", "mu"),
    [
        (problems.ConstrainedLeastSquares.instance(8), 0),
        (problems.ConstrainedLogistic.instance(8), 0),
        (problems.ConstrainedLogistic.instance(mu=0.5, data=(scipy.sparse.eye_array(5), [1, 2, 2, 1, 2])), 0.5),
    ],
)
def test_constrained_problems_against_slsqp(problem, mu):
    constraint = {"type": "eq", "fun": lambda x: problem.A.apply(x) - problem.g.linear}
    best = minimize(lambda x: problem.h.value(x) + mu * x @ x / 2, problem.x0, constraints=constraint, tol=1e-12)
    result = solve(problem, "ac_apdhg", tol=1e-8)
    assert result.objective == pytest.approx(best.fun, rel=1e-7)
    assert result.x == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: problems.MatrixGame([[1, np.nan]]), r"payoff must be finite, but entry \[0, 1\]"),
        (lambda: problems.MatrixGame([[1j]]), "payoff must be real"),
        (lambda: problems.TwoBlock(Box(), L1(), np.eye(2), np.ones(3)), "B has 3 rows, but K has 2"),
        (lambda: problems.TwoBlock(Box(), L1(), np.eye(2), [[1, 2], [3]]), "B must be a rectangular"),
        (lambda: problems.TwoBlock(Box(), L1(), np.eye(2), b=[1]), "b has 1 entries, but K has 2 rows"),
        (lambda: problems.TwoBlock(Box(), L1([1, 2, 3]), np.eye(2)), "G has 3 coordinates"),
        (lambda: problems.ConstrainedLeastSquares(np.eye(2), [1, 2], [[1]], [1]), "A has 1 columns, but P has 2"),
        (lambda: problems.ConstrainedLogistic.instance(3, constraints=4), "constraints must be at most"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ParameterError, match=message):
        build()
