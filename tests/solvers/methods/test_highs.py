import csv

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse.linalg

from saddlebench.solvers import Problem, Unsuitable, problems, solve
from saddlebench.solvers import functions as fn
from saddlebench.solvers import model as m
from saddlebench.solvers.functions.base import scaled_function
from saddlebench.solvers.functions.derived import Shifted, Tilted, Weighted
from saddlebench.solvers.methods import Halpern, HiGHS
from saddlebench.storage.readers import read


def run(problem, solver="highs", **settings):
    return solve(problem, solver, kernel=False, **settings)


def piecewise_linear(size, rng):
    v, w = rng.standard_normal((2, size))
    mixed = fn.Separable(
        linear=v,
        centre=w,
        left=rng.choice([-np.inf, -2, 0], size),
        right=rng.choice([np.inf, 1, 0], size),
        lower=np.minimum(w + rng.choice([-np.inf, -1, 0], size), 3),
        upper=w + rng.choice([np.inf, 2, 0], size),
    )
    beside = fn.Separable(left=-1, right=2, centre=v, lower=v + 1, upper=v + 3)
    plain = [mixed, beside, fn.L1(2.0, v), fn.Linear(v), fn.Simplex(), fn.MaxNorm(size), fn.GroupBall(0.5, 1)]
    derived = [Weighted(fn.Simplex(), 3.0), Shifted(fn.MaxNorm(size), v), Tilted(fn.Simplex(), w)]
    blocks = fn.Blocks((fn.Ball(2.0, v[:1]), 1), (fn.Simplex().conjugate(), size - 1))
    found = [*plain, *derived, scaled_function(fn.MaxNorm(size), 0.3), blocks]
    return found + [each.conjugate() for each in found]


@pytest.mark.parametrize("seed", range(2))
def test_each_piecewise_linear_function_gives_a_saddle_point_as_f_and_as_g(seed):
    rng = np.random.default_rng(seed)
    A = 3 * np.linalg.qr(rng.standard_normal((5, 5)))[0]  # large enough that each pair has a saddle point
    for function in piecewise_linear(5, rng):
        bounded = fn.Separable(lower=-4, upper=4, left=-1, right=2, linear=3 * rng.standard_normal(5))
        for f, g in ((function, bounded), (bounded, function)):
            result = run(Problem(f, g, A), tol=1e-9)
            assert result.status == "converged"
            x, y = result.x, result.y
            np.testing.assert_allclose(f.prox(x - A.T @ y, 1.0), x, atol=1e-8)
            np.testing.assert_allclose(g.prox(y + A @ x, 1.0), y, atol=1e-8)


@pytest.mark.parametrize("shape", [(7, 7), (4, 9), (9, 4)])
def test_assignments_with_forbidden_pairs_agree_with_scipy(shape):
    costs = 1e3 + np.random.default_rng(0).random(shape)
    costs[0, :2] = np.inf
    result = run(problems.Assignment(costs))
    assert result.status == "converged"
    assert result.objective == pytest.approx(costs[scipy.optimize.linear_sum_assignment(costs)].sum(), rel=1e-12)


def test_a_model_and_an_operator_without_entries_find_the_same_robust_fit():
    rng = np.random.default_rng(0)
    A, truth = rng.standard_normal((30, 4)), rng.random(4)
    b = A @ truth + 50 * (np.arange(30) < 3)
    x = m.Variable(4)
    model = m.minimise(m.norm1(A @ x - b) + 1e-3 * m.norm_inf(x - 1) + 1e-3 * m.tv(x), x >= 0)
    free = Problem(fn.Zero(), fn.L1(centre=b).conjugate(), scipy.sparse.linalg.LinearOperator(A.shape, A.dot, A.T.dot))
    for result in map(run, (model, free)):
        assert result.status == "converged"
        np.testing.assert_allclose(result.x, truth, atol=1e-9)


@pytest.mark.parametrize("algorithm", ["simplex", "ipm", "hipdlp"])
def test_each_algorithm_gives_the_multipliers_with_our_signs(algorithm):
    problem = problems.LP([3, 2], [[1, 1], [1, -1], [1, 3]], [None, None, 5], [4, 2, None], sense="max")
    for threads in (2, 1):
        result = run(problem, HiGHS(algorithm, presolve=False, tol_factor=0.01), threads=threads, rescale=True)
        assert result.status == "converged"
        np.testing.assert_allclose([*result.x, *result.y, result.objective], [3, 1, 2.5, 0.5, 0, 11], atol=1e-5)


def test_its_verdicts_and_limits_are_passed_on():
    assert run(problems.LP([1, 1], [[1, 1], [1, 1]], [3, None], [None, 2])).status == "infeasible"
    assert run(problems.LP([-1, 0], [[1, -1]], None, 1)).status == "unbounded"
    problem = problems.LP.instance(300)
    assert run(problem, max_seconds=1e-9).status == "time_limit"
    assert run(problem, HiGHS("hipdlp"), max_iter=5).status == "max_iter"
    assert run(problem, tol=0).status == "inaccurate"


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (problems.ToyQuadratic(), "a quadratic term"),
        (problems.BasisPursuit([[1j, 1]], [1]), "complex numbers"),
        (Problem(fn.L1(), fn.Ball(1.0, [1, 2]), np.eye(2)), "Ball"),
    ],
)
def test_other_problems_are_refused(problem, cause):
    with pytest.raises(Unsuitable, match=f"no linear program, as it has {cause}"):
        run(problem)


@pytest.mark.parametrize("name", ["afiro.mps", "boeing2.mps.gz", "e226.mps.gz", "seba.mps.gz"])
def test_netlib_programs_meet_our_error(name, data_dir):
    result = run(problems.LP.instance(data=read("lp", str(data_dir / "netlib" / name))), tol=1e-9)
    with (data_dir / "netlib" / "optima.csv").open() as file:
        optimum = next(float(row["objective"]) for row in csv.DictReader(file) if name.startswith(row["name"]))
    assert result.status == "converged"
    assert result.objective == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (problems.LP([1], [[1e-10]], row_lower=1), 1e10),
        (problems.LP([-1], [[1e-10]], row_upper=1), -1e10),
        (problems.LP([1], [[1e16]], row_lower=1e16), 1),
        (Problem(fn.Box(0, 1e25, linear=[-1.0]), fn.L1().conjugate(), [[0.5]]), -5e24),
    ],
)
def test_tiny_and_huge_numbers_reach_it_unchanged(problem, optimum):
    result = run(problem)
    assert (result.status, result.objective) == ("converged", pytest.approx(optimum))


@pytest.mark.parametrize("problem", [problems.LP([1], [[1e-14]], row_lower=1), problems.LP([-1], [[1e-14]], None, 1)])
def test_no_verdict_rests_on_entries_that_it_dropped(problem):
    result = run(problem)
    assert result.status == "inaccurate"
    assert "took 1 of the matrix's entries for zero, but has no proof" in result.message
    presolved = run(problem, Halpern(presolve=True))
    assert (presolved.status, abs(presolved.objective)) == ("converged", pytest.approx(1e14, rel=1e-5))
    assert presolved.extras["presolve"].startswith("was skipped")


def test_a_cost_that_it_takes_as_infinite_gives_no_verdict():
    assert run(problems.LP([1e25, 1], [[1, 1]], row_lower=2, upper=[5, 1])).status == "inaccurate"


def test_a_verdict_stands_if_the_dropped_entries_do_not_matter():
    problem = problems.LP([1, 1, 1], [[1, 1, 0], [1, 1, 0], [1, 0, 1e-14]], [3, None, 0], [None, 2, None])
    assert run(problem).status == "infeasible"


@pytest.mark.parametrize("name", ["klein1", "woodinfe", "forest6"])
def test_its_proofs_for_netlibs_infeasible_programs_hold(name, data_dir):
    problem = problems.LP.instance(data=read("lp", str(data_dir / "netlib-infeasible" / f"{name}.mps.gz")))
    assert run(problem).status == "infeasible"
