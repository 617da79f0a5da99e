"""`converged` at the right answer, on inputs whose sizes fool a relative error."""

import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.ndimage
import scipy.sparse
from scipy.optimize import linear_sum_assignment, linprog, nnls
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn import datasets

from saddlebench.solvers import Point, Problem, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import operators as O
from saddlebench.solvers.accuracy.evaluator import Evaluator
from saddlebench.solvers.problems import LP, ROF, SVM, Assignment, BasisPursuit, MatrixGame, Ridge

INF = np.inf
BUDGET = [[1, 1], [1000, 2500]], [4, -INF], [INF, 5e6]
PROGRAMS = {
    "a loose row": (([2, 3], *BUDGET), {}, 8),
    "a penalty column": (([-2, -3, 1e7], [[1, 1, -1]]), {"row_upper": 4}, -12),
    "tiny entries": (([1, 1], [[1e-7, 2e-7]]), {"row_lower": 4e-7}, 2),
    "huge bounds": (([1, 2], [[3, 6]]), {"row_lower": 7, "lower": -1e12, "upper": 1e12}, 7 / 3),
    "a side that is rounding": (([1, 2, 1], [[1, 1, 0], [0, 1, 1]], [4, 0.1 + 0.2 - 0.3]), {}, 4),
    "a fixed, costly column": (([2, 3, 1e9], [[1, 1, 0]], 4), {"lower": [0, 0, 1], "upper": [9, 9, 1]}, 1e9 + 8),
    "no sides": (([1, 2], [[1, -1]], 0), {"lower": [None, 0]}, 0),
    "only huge bounds": (([-2, -3, 7], [[1, 0, 0]], 0, 0), {"lower": [-1e9, 0, 0], "upper": [1e9, 0, 1e9]}, 0),
    "no costs": (([0, 0], [[1e-9, 2e-9]], 4e-9, 4e-9), {}, 0),
}
rng = np.random.default_rng(0)
A, b = rng.standard_normal((30, 12)), rng.standard_normal(30)


@pytest.mark.parametrize("kernel", [True, False])
@pytest.mark.parametrize("name", PROGRAMS)
def test_small_programs(name, kernel):
    arguments, keys, optimum = PROGRAMS[name]
    problem = LP(*arguments, **keys, precondition=False)
    result = solve(problem, kernel=kernel)
    assert (result.status, result.objective) == (
        "converged",
        pytest.approx(optimum, abs=1e-2 if optimum > 1e8 else 1e-4),
    )
    assert problem.measure(Point(result.x, result.y)).error < 1e-6
    own = solve(Problem(problem.f, problem.g, problem.A.matrix().toarray()))
    assert (own.status, own.objective) == ("converged", pytest.approx(result.objective, rel=1e-9, abs=1e-4))


def test_a_loose_row_does_not_hide_a_contradiction():
    assert solve(LP([2, 3], [*BUDGET[0], [1, 1]], [4, -INF, -INF], [INF, 5e6, 3])).status == "infeasible"


def test_a_constant_changes_nothing():
    plain, shifted = (solve(LP([2, 3], *BUDGET, constant=constant)) for constant in (0, 1e12))
    assert (shifted.error, shifted.iterations) == (plain.error, plain.iterations)


@pytest.fixture(scope="module")
def hard():
    return runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "hard_programs.py"))


def test_hard_programs_against_highs(hard):
    verdicts = Counter(map(hard["judged"], range(350)))
    assert set(verdicts) <= {"right", "undecided"}
    assert verdicts["undecided"] < 0.01 * 350


def test_a_huge_solution_does_not_hide_a_broken_big_M_row(hard):
    assert hard["judged"](12963) in ("right", "undecided")


def test_the_compiled_error_of_a_program_is_the_general_one(hard):
    for seed in range(40):
        problem = LP(**hard["hard_program"](seed)[0])
        result, compiled = solve(problem, max_iter=seed), problem._evaluator()
        point = Point(problem.f.nearest(result.x / problem.scaling.columns), result.y / problem.scaling.rows)
        expected, sums = Evaluator(compiled.terms).sums(point), compiled.sums(point)
        assert compiled.error(sums) == pytest.approx(compiled.error(expected), rel=1e-6, abs=1e-9), seed
        assert (sums.objective, sums.x, sums.y) == pytest.approx((expected.objective, expected.x, expected.y)), seed


def test_ridge_on_small_targets():
    result = solve(Ridge(A, 1e-4 * b))
    assert result.x == pytest.approx(1e-4 * np.linalg.solve(A.T @ A + np.eye(12), A.T @ b), abs=1e-7)


def test_basis_pursuit_and_denoising_in_small_units():
    problem = BasisPursuit.instance(100)
    matrix = problem.A.matrix()
    assert solve(BasisPursuit(1e-8 * matrix, 1e-8 * matrix @ problem.signal)).x == pytest.approx(
        problem.signal, abs=1e-4
    )
    image = ROF.instance(16).image
    assert 1e5 * solve(ROF(1e-5 * image, 5e3)).x == pytest.approx(solve(ROF(image, 0.05), tol=1e-9).x, abs=0.05)


@pytest.mark.parametrize("offset", [1e3, 1e6])
def test_an_offset_hides_nothing(offset):
    image, costs = ROF.instance(12).image / 255, rng.random((9, 9))
    assert solve(ROF(image + offset, 10)).objective == pytest.approx(solve(ROF(image, 10)).objective, rel=1e-5)
    game = solve(MatrixGame(A + offset))
    assert game.status == "converged"
    assert game.objective - offset == pytest.approx(solve(MatrixGame(A), tol=1e-9).objective, abs=1e-5)
    assert solve(Assignment(costs + offset)).permutation.tolist() == linear_sum_assignment(costs)[1].tolist()


@pytest.mark.parametrize("noise", [0, 1e-4, 1])
def test_a_fit_is_judged_against_its_own_misfit(noise):
    tall = A * np.geomspace(1, 1e3, 12)
    targets = tall @ np.arange(12) + noise * b
    result = solve(Problem(F.Box(0, None), F.Quadratic(centre=targets).conjugate(), tall))
    x, misfit = nnls(tall, targets)
    assert result.status == "converged"
    assert result.x == pytest.approx(x, abs=1e-2)
    assert result.objective == pytest.approx(misfit**2 / 2, rel=1e-4, abs=1e-12 * targets @ targets)


@pytest.mark.parametrize(
    "problem",
    [
        Ridge(A, 0 * b),
        BasisPursuit(A.T, np.zeros(12)),
        ROF(np.full((5, 5), 7.0)),
        MatrixGame([[0, 1, -1], [-1, 0, 1], [1, -1, 0]]),
        Problem(F.L1(100.0), F.Linear(np.zeros(30)), A, x0=np.ones(12), y0=np.ones(30)),
        Problem(F.Box(-1, 1), F.Linear(A.T @ np.tanh(b)), A.T),
    ],
    ids=["b = 0", "x = 0", "flat picture", "fair game", "a far start", "no objective"],
)
def test_error_reaches_zero_where_the_optimum_is_zero(problem):
    result = solve(problem, tol=1e-10)
    assert (result.status, result.objective) == ("converged", pytest.approx(0, abs=1e-7))


def test_a_large_row_of_an_operator_does_not_hide_a_small_one():
    operator = aslinearoperator(np.diag([1e-8, 1]))
    assert solve(Problem(F.Quadratic(), F.Linear([1e-4, 1e4]), operator), max_iter=300).status == "max_iter"


def test_the_start_sets_no_floor():
    near, far = (Problem(F.L1(), F.Quadratic(linear=b), A, x0=np.full(12, size)) for size in (0, 1e9))
    point = Point(np.ones(12), b)
    assert near.measure(point).error == far.measure(point).error


@pytest.mark.parametrize("name", ["wine", "breast_cancer"])
def test_raw_samples(name):
    X, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    (m, n), signs = X.shape, np.where(labels == 1, 1, -1)
    x = np.linalg.solve(X.T @ X + np.eye(n), X.T @ labels)
    margins = signs[:, None] * X
    hinge = linprog(np.ones(2 * n + m), -np.hstack([margins, -margins, np.eye(m)]), -np.ones(m)).fun
    for problem, optimum in ((Ridge(X, labels), (np.sum((X @ x - labels) ** 2) + x @ x) / 2), (SVM(X, signs), hinge)):
        result = solve(problem, max_iter=20_000)
        assert (result.status, result.objective) == ("converged", pytest.approx(optimum, rel=1e-5))
    as_read_from_libsvm = solve(SVM(scipy.sparse.csr_array(X), signs))
    assert (as_read_from_libsvm.status, as_read_from_libsvm.objective) == ("converged", pytest.approx(hinge, rel=1e-5))


@pytest.mark.parametrize("name", ["ash219", "west0479", "494_bus", "young1c"])
def test_basis_pursuit_on_real_matrices(data_dir, name):
    matrix = scipy.sparse.csr_array(scipy.io.mmread(data_dir / "matrixmarket" / f"{name}.mtx"))
    problem = BasisPursuit.instance(data=(matrix, None))
    result = solve(problem, max_iter=5000)
    # The columns are independent, so only the signal fits.
    assert (result.status, result.objective) == ("converged", pytest.approx(np.abs(problem.signal).sum(), rel=1e-5))


def with_total_variation(f, K, data, unit):
    g = F.Blocks((F.Quadratic(centre=unit * data["b"]).conjugate(), K.shape[0]), (F.GroupBall(data["lam"]), 2048))
    return Problem(f, g, O.Stacked(K, O.Gradient((32, 32))))


def test_deblurring_has_one_error_in_any_unit(data_dir):
    data = dict(np.load(data_dir / "models" / "deblur.npz"))
    K = LinearOperator(
        (1024, 1024),
        lambda x: scipy.ndimage.convolve(x.reshape(32, 32), data["psf"], mode="constant"),
        lambda y: scipy.ndimage.correlate(y.reshape(32, 32), data["psf"], mode="constant"),
    )
    # The gap is relative to |P| + |D|, so this tol promises 1e-6 of the objective.
    result = solve(with_total_variation(F.Zero(), K, data, 1), tol=5e-7, max_iter=2000)
    assert (result.status, result.objective) == ("converged", pytest.approx(data["objective"], rel=1e-6))
    larger = with_total_variation(F.Zero(), K, data | {"lam": 1e3 * data["lam"]}, 1e3)
    assert larger.measure(Point(1e3 * result.x, 1e3 * result.y)).error == pytest.approx(result.error, rel=1e-4)


def test_tomography_takes_as_long_with_any_projector_unit(data_dir):
    data, counts = dict(np.load(data_dir / "models" / "ct.npz")), []
    K = scipy.sparse.csr_array((data["A_data"], data["A_indices"], data["A_indptr"]), shape=data["A_shape"])
    for unit in (0.01, 1, 100):
        result = solve(with_total_variation(F.Box(0), unit * K, data | {"lam": unit**2 * data["lam"]}, unit))
        assert (result.status, result.objective) == ("converged", pytest.approx(unit**2 * data["objective"], rel=1e-6))
        counts.append(result.iterations)
    assert max(counts) <= 2 * min(counts)
