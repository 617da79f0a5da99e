"""The factorised method and Halpern's iteration on quadratic programs, against Clarabel and published optima."""

import csv

import cvxpy as cp
import numpy as np
import pytest
import qdldl
import scipy.sparse

from saddlebench.solvers import ParameterError, Problem, Unsuitable, methods, problems, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers.operators.factors.fill import predicted_fill
from saddlebench.solvers.operators.factors.systems import DenseSystem, SparseSystem
from saddlebench.solvers.problems.programs.quadratic_families import FAMILIES
from saddlebench.storage.readers import read

rng = np.random.default_rng(0)


def by_clarabel(P, c, A, row_lower, row_upper, lower=0.0, upper=None):
    x, constraints = cp.Variable(len(c)), []
    for values, least, most in ((A @ x, row_lower, row_upper), (x, lower, upper)):
        for sign, bound in ((1, least), (-1, most)):
            bound = np.broadcast_to(np.inf if bound is None else bound, values.shape)
            if (is_finite := np.isfinite(bound)).any():
                constraints.append(sign * (values[is_finite] - bound[is_finite]) >= 0)
    return cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(P)) / 2 + c @ x), constraints).solve(cp.CLARABEL)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_clarabels_optimum_in_any_unit_of_the_objective(family):
    data = FAMILIES[family](60, np.random.default_rng(1))
    optimum = by_clarabel(**data)
    for solver, unit in (("factorised", 1), ("halpern", 1e-6), ("auto", 1e6), (methods.Factorised(polish=False), 1)):
        result = solve(problems.QP(**data | {"P": unit * data["P"], "c": unit * data["c"]}), solver, kernel=False)
        assert (result.status, result.objective) == ("converged", pytest.approx(unit * optimum, rel=1e-5)), solver


@pytest.mark.parametrize("name", ["HS118", "DUALC8", "QBORE3D", "DTOC3"])
def test_programs_of_maros_and_meszaros(data_dir, name):
    with (data_dir / "qp" / "expected.csv").open() as file:
        optimum = next(float(row["objective"]) for row in csv.DictReader(file) if row["name"] == name)
    data = read("qp", data_dir / "qp" / f"{name}.qps.gz")
    result = solve(problems.QP(**data), kernel=False, trace=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(optimum, rel=1e-5))
    Ax, terms = data["A"] @ result.x, np.maximum(abs(data["A"]) @ np.abs(result.x), 1)
    assert (np.maximum(data["row_lower"] - Ax, Ax - data["row_upper"]) <= 1e-5 * terms).all()


def test_polishing_ends_at_the_exact_solution():
    result = solve(problems.QP([[2, 1], [1, 2]], [-4, 0], [[1, 1]], row_upper=1), "factorised", tol=1e-13)
    assert result.iterations <= 40
    np.testing.assert_allclose([*result.x, *result.y], [1, 0, 2], atol=1e-12)


def test_a_maximum_with_a_constant_and_no_rows():
    result = solve(problems.QP([[-2, -1], [-1, -2]], [3, 3], lower=None, constant=10, sense="max"))
    assert (result.status, result.objective) == ("converged", pytest.approx(13))


@pytest.mark.parametrize(
    ("P", "cause"),
    [
        ([[1, 0], [0, -1e-9]], "not convex: entry 1"),
        ([[1, 2], [2, 1]], "not convex: it has an eigenvalue"),
        ([[1e8, 2], [2, 1e-8]], "not convex: it has an eigenvalue"),
        ([[0, 1], [1, 5]], "not convex: row 0"),
        ([[2, 1], [0, 2]], "symmetric"),
        (np.eye(3), "a row for each"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
    ],
)
def test_a_matrix_that_is_no_convex_quadratic_is_refused(P, cause):
    with pytest.raises(ParameterError, match=f"P.*{cause}"):
        problems.QP(P, [1, 1])


def test_a_singular_matrix_printed_to_six_digits_is_convex():
    root = rng.standard_normal((5, 30))
    assert F.QuadraticForm(np.vectorize(lambda value: float(f"{value:.6e}"))(root.T @ root)).value(np.ones(30)) > 0


@pytest.mark.parametrize("system", [SparseSystem, DenseSystem])
@pytest.mark.parametrize("density", [0.1, 1.0])
def test_both_linear_systems_against_numpy(system, density):
    B = scipy.sparse.random_array((9, 12), density=density, format="csr", rng=rng)
    P = scipy.sparse.csr_array(B[:3].T @ B[:3])
    solver = system(P, B)
    for _ in range(2):
        shift, rho, r, s = rng.random(12), rng.random(9), rng.random(12), rng.random(9)
        solver.factorise(shift, rho)
        x = np.linalg.solve(P.toarray() + np.diag(shift) + B.T @ (rho[:, None] * B.toarray()), r + B.T @ (rho * s))
        np.testing.assert_allclose(np.concatenate(solver.solve(r, s)), [*x, *rho * (B @ x - s)], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("pattern", ["grid", "random", "arrow"])
def test_the_predicted_fill_is_near_that_of_the_factor(pattern):
    line = scipy.sparse.eye_array(30, k=1)
    upper = {
        "grid": scipy.sparse.kronsum(line, line),
        "random": scipy.sparse.random_array((900, 900), density=0.003, rng=rng),
        "arrow": scipy.sparse.vstack([np.ones((3, 900)), scipy.sparse.eye_array(897, 900, k=4)]),
    }[pattern]
    matrix = scipy.sparse.csc_matrix(upper + upper.T + 2000 * scipy.sparse.eye_array(900))
    entries = qdldl.Solver(matrix).factors()[0].nnz
    assert 0.7 * entries <= predicted_fill(matrix, 0, np.inf).entries <= 1.5 * entries
    assert predicted_fill(matrix, 0, 0).entries >= 0.9 * entries


def test_a_problem_without_entries_is_refused_and_auto_goes_matrix_free():
    n = 3000
    mean = scipy.sparse.linalg.LinearOperator((1, n), lambda x: [x.mean()], lambda y: np.full(n, y[0] / n), dtype=float)
    problem = Problem(F.Quadratic(), F.Linear([1.0]), mean)
    with pytest.raises(Unsuitable, match="needs the entries"):
        solve(problem, "factorised")
    result = solve(problem, kernel=False)
    assert (result.objective, "factorised" in result.choice) == (pytest.approx(n / 2, rel=1e-5), False)


def test_auto_factorises_at_once_only_where_the_factor_is_small():
    small, large = (solve(problems.QP.instance(n, "random"), max_iter=30, kernel=False) for n in (100, 6000))
    assert (small.choice, large.choice) == ("factorised", "halpern")
