import csv
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.functions import L1, LeastSquares, Linear, Quadratic, Zero
from saddlebench.solvers.methods import Halpern
from saddlebench.solvers.methods.anchored.metric import Metric
from saddlebench.solvers.operators import Dense
from saddlebench.solvers.problems import LP, ROF, BasisPursuit
from saddlebench.solvers.problems.programs.program import generated
from saddlebench.solvers.run.stepper import Stepper
from saddlebench.storage.readers import read


def test_iterates_and_residuals_follow_the_formula_until_the_first_restart():
    rng = np.random.default_rng(0)
    A, b, x0, y0 = rng.normal(size=(4, 7)), rng.normal(size=4), rng.normal(size=7), rng.normal(size=4)
    rho = np.linalg.norm(A, 2) ** 2
    result = solve(Problem(L1(), Linear(b), Dense(A, rho), x0=x0, y0=y0), Halpern(ratio=4, rescale=False), max_iter=15)
    tau, sigma = 0.998 * 2 / rho**0.5, 0.998 / 2 / rho**0.5
    x, y = x0, y0
    for k in range(15):
        v = x - tau * A.T @ y
        x_hat = np.sign(v) * np.maximum(abs(v) - tau, 0)
        y_hat = y + sigma * (A @ (2 * x_hat - x) - b)
        subgradient = (v - x_hat) / tau
        x, y = ((k + 1) * (2 * x_hat - x) + x0) / (k + 2), ((k + 1) * (2 * y_hat - y) + y0) / (k + 2)
    assert result.x == pytest.approx(x_hat)
    assert result.y == pytest.approx(y_hat)
    assert result.trace["primal_residual"][-1] == pytest.approx(abs(subgradient + A.T @ y_hat).sum())
    assert result.trace["dual_residual"][-1] == pytest.approx(abs(A @ x_hat - b).sum())
    assert result.matvecs == 2 * 15 + 1


@pytest.mark.parametrize("ratio", [1e-10, 1, 1e10])
def test_the_weight_recovers_from_a_bad_ratio(ratio):
    problem = BasisPursuit.instance(100)
    result = solve(problem, Halpern(ratio=ratio), tol=1e-10, max_iter=2000)
    assert result.status == "converged"
    assert result.x == pytest.approx(problem.signal, abs=1e-7)


def test_complex_signal_is_recovered():
    rng = np.random.default_rng(1)
    A, signal = rng.normal(size=(20, 40)) + 1j * rng.normal(size=(20, 40)), np.zeros(40, complex)
    signal[[3, 17]] = 1 + 2j, -1j
    assert solve(BasisPursuit(A, A @ signal), "halpern", tol=1e-9).x == pytest.approx(signal, abs=1e-6)


def test_single_precision_is_kept_and_survives_running_past_its_accuracy():
    single = solve(ROF.instance(16, dtype="float32"), "halpern", tol=0, max_iter=3000)
    assert single.x.dtype == np.float32
    assert single.objective == pytest.approx(solve(ROF.instance(16), "pdhg", tol=1e-8).objective, rel=1e-5)


def test_a_solution_stays_put_long_after_it_is_reached():
    result = solve(LP.instance(40), "halpern", tol=0, max_iter=30_000)
    assert (result.status, result.error < 1e-12) == ("max_iter", True)


def test_a_smooth_term_is_refused():
    with pytest.raises(Unsuitable, match="smooth"):
        solve(Problem(Zero(), Linear([1.0]), [[1.0]], LeastSquares(np.eye(1), np.ones(1))), "halpern")


def test_it_starts_where_the_context_says():
    context = Context(Problem(Quadratic(centre=[1.0, 1.0]), Linear([4.0]), [[1.0, 1.0]]))
    context.x0, context.y0 = np.array([2.0, 2.0]), np.array([-1.0])
    stepper = Stepper(context, Halpern(), None)
    stepper.advance(1, Need.NOTHING)
    assert stepper.method.point().x == pytest.approx([2, 2])


def test_the_generic_loop_allocates_no_vector():
    n = 20_000
    problem = Problem(L1(centre=np.arange(n)), Linear(np.ones(n)), scipy.sparse.eye_array(n))
    stepper = Stepper(Context(problem, use_kernels=False), Halpern(), None)
    tracemalloc.start()
    stepper.advance(50, Need.NOTHING)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stepper.method.restarts > 0
    assert peak < n


def test_units_of_rows_and_columns_hardly_matter():
    data, rng = generated(200, 0), np.random.default_rng(0)
    rows, columns = 10 ** rng.uniform(-3, 3, 100), 10 ** rng.uniform(-3, 3, 200)
    c, A, row_lower, row_upper, lower, upper = data.values()
    A = A * rows[:, None] * columns
    skewed = LP(c * columns, A, row_lower * rows, row_upper * rows, lower / columns, upper / columns)
    plain = solve(LP(**data), "halpern", tol=1e-9)
    result = solve(skewed, "halpern", tol=1e-9, max_iter=4 * plain.iterations)
    assert result.status == "converged"
    assert result.objective == pytest.approx(plain.objective)


def test_a_few_tiny_entries_do_not_skew_the_scaling(data_dir):
    data = read("lp", data_dir / "netlib" / "sc50b.mps")
    data["A"] = data["A"] + 1e-9 * scipy.sparse.random_array(data["A"].shape, density=0.005, rng=0)
    assert solve(LP(**data), "halpern", tol=1e-8, max_iter=5000).objective == pytest.approx(-70)


@pytest.mark.filterwarnings("ignore::saddlebench.storage.readers.DataNotice")
def test_netlib_optima(data_dir):
    folder = data_dir / "netlib"
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        problem = LP(**read("lp", next(folder.glob(f"{row['name']}.mps*"))))
        result = solve(problem, "halpern", tol=1e-8, max_iter=300_000, trace=False)
        assert result.status == "converged", row["name"]
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-6), row["name"]


def test_steps_fitted_to_any_distances_keep_the_bound_on_the_norm():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(12, 20)) * (rng.random((12, 20)) < 0.2)
    A[3], A[:, 5] = 0, 0
    metric = Metric(Context(LP(np.ones(20), A, precondition=False)))
    for _ in range(20):
        metric.follow([rng.random(size) ** 9 * 10 ** rng.uniform(-9, 9) for size in (20, 12)])
        t, s = metric.factors
        assert 0.5 < np.linalg.norm(np.sqrt(s)[:, None] * A * np.sqrt(t), 2) <= 1 + 1e-12


@pytest.mark.parametrize("name", ["seba", "stocfor2"])
def test_fitted_steps_save_iterations(name, data_dir):
    problem = LP(**read("lp", next((data_dir / "netlib").glob(f"{name}.mps*"))))
    fitted, uniform = (solve(problem, Halpern(adapt_scaling=each), trace=False) for each in (True, False))
    assert fitted.objective == pytest.approx(uniform.objective, rel=1e-5)
    assert 2 * fitted.iterations < uniform.iterations
