import csv

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from saddlebench.solvers import ParameterError, solve
from saddlebench.solvers.policies import Classic
from saddlebench.solvers.problems import LP
from saddlebench.solvers.problems.programs.program import generated
from saddlebench.storage.readers import read

INF = np.inf
WAYS = [("pdhg", True), ("pdhg", False), ("generalized_pdhg", True), ("halpern", True), ("halpern", False)]


def highs(c, A, row_lower, row_upper, lower, upper):
    return milp(c, constraints=LinearConstraint(A, row_lower, row_upper), bounds=Bounds(lower, upper))


def netlib(data_dir, name):
    return LP.instance(data=read("lp", next((data_dir / "netlib").glob(f"{name}.mps*"))))


@pytest.mark.parametrize(("solver", "precondition"), WAYS)
def test_textbook_maximum_with_its_shadow_prices(solver, precondition):
    A = [[1, 0], [0, 2], [3, 2]]
    problem = LP([3, 5], A, row_upper=[4, 12, 18], constant=10, sense="max", precondition=precondition)
    result = solve(problem, solver, tol=1e-10)
    assert result.objective == pytest.approx(46)
    assert result.x == pytest.approx([2, 6])
    assert result.y == pytest.approx([0, 1.5, 1])


@pytest.mark.parametrize("n", [1, 2, 3, 16, 300])
@pytest.mark.parametrize("solver", ["pdhg", "halpern"])
def test_generated_program_agrees_with_highs(n, solver):
    result = solve(LP.instance(n, seed=4), solver, tol=1e-9)
    assert result.status == "converged"
    assert result.objective == pytest.approx(highs(**generated(n, 4)).fun, rel=1e-7, abs=1e-7)


def test_generated_nonzeros_are_proportional_to_n():
    assert [round(generated(n, 0)["A"].nnz / n) for n in (100, 10_000)] == [5, 5]


@pytest.mark.parametrize(("solver", "precondition"), WAYS)
@pytest.mark.parametrize("iterations", [0, 7, 60])
def test_relative_kkt_is_the_documented_formula_in_original_units(solver, precondition, iterations):
    data = generated(30, 1)
    data["A"] = data["A"] * np.geomspace(0.1, 10, 30)
    c, A, row_lower, row_upper, lower, upper = data.values()
    result = solve(LP(**data, constant=3, precondition=precondition), solver, rule="relative_kkt", max_iter=iterations)
    x, y = result.x, result.y
    assert ((lower <= x) & (x <= upper)).all()
    slope = c + A.T @ y
    r = np.clip(slope, np.where(np.isfinite(upper), -INF, 0), np.where(np.isfinite(lower), INF, 0))
    primal = c @ x + 3
    dual = lower[r > 0] @ r[r > 0] + upper[r < 0] @ r[r < 0] + 3
    dual -= row_upper[y > 0] @ y[y > 0] + row_lower[y < 0] @ y[y < 0]
    b = [bound for pair in zip(row_lower, row_upper, strict=True) for bound in set(pair) if np.isfinite(bound)]
    terms = (
        np.linalg.norm(A @ x - np.clip(A @ x, row_lower, row_upper)) / (1 + np.linalg.norm(b)),
        np.linalg.norm(slope - r) / (1 + np.linalg.norm(c)),
        abs(primal - dual) / (1 + abs(primal) + abs(dual)),
    )
    assert (result.objective, result.trace["relative_kkt"][-1]) == pytest.approx((primal, max(terms)))


@pytest.mark.parametrize("policy", ["classic", "enlarged", "balance", "backtrack"])
@pytest.mark.parametrize(("name", "optimum"), [("sc50b", -70), ("afiro", -464.753142857)])
def test_pdhg_solves_small_netlib_programs(data_dir, name, optimum, policy):
    result = solve(netlib(data_dir, name), "pdhg", policy)
    assert result.status == "converged"
    assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_balancing_beats_constant_steps_on_sc50b(data_dir):
    problem = netlib(data_dir, "sc50b")
    counts = [
        solve(problem, "pdhg", each, rule="residual_sum", tol=0.05).iterations
        for each in ("balance", Classic(safety=1))
    ]
    assert counts == pytest.approx([5459, 29080], rel=0.1)


@pytest.mark.filterwarnings("ignore::saddlebench.storage.readers.DataNotice")
def test_every_form_of_mps_file_gets_its_answer(data_dir):
    folder = data_dir / "mps-forms"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        result = solve(LP.instance(data=read("lp", next(folder.glob(f"{row['name']}.*")))), "halpern", tol=1e-9)
        if row["objective"] in ("infeasible", "unbounded"):
            assert result.status == row["objective"]
        else:
            assert result.objective == pytest.approx(float(row["objective"]), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("solver", ["pdhg", "halpern", "auto"])
class TestDegenerateShapes:
    def test_without_rows_the_start_is_the_answer(self, solver):
        result = solve(LP([1, -2, 0], lower=[-1, 0, 3], upper=[5, 4, INF]), solver)
        assert (result.status, result.iterations, result.objective) == ("converged", 0, -9)
        assert result.x.tolist() == [-1, 4, 3]
        assert result.y.size == 0

    def test_empty_rows_and_columns(self, solver):
        A = [[1, 0, 1], [0, 0, 0]]
        result = solve(LP([1, -1, 2], A, [1, -1], [INF, 1], upper=7), solver, tol=1e-9)
        assert result.x == pytest.approx([1, 7, 0], abs=1e-7)

    @pytest.mark.parametrize(
        ("problem", "status", "words"),
        [
            (LP([1, 1], lower=[0, 2], upper=1), "infeasible", "column 1"),
            (LP([1], [[1]], 2, 1), "infeasible", "row 0"),
            (LP([1], [[1], [0]], 1, 2), "infeasible", "row 1 is empty"),
            (LP([0, 1], sense="max"), "unbounded", "column 1"),
        ],
    )
    def test_plain_cases_end_at_once(self, solver, problem, status, words):
        result = solve(problem, solver)
        assert (result.status, result.iterations) == (status, 0)
        assert words in result.message


def test_a_huge_bound_is_no_bound():
    result = solve(LP([1, 1], [[1, 2], [1, 0]], [4, -1e30], 1e30, upper=1e20), "halpern", tol=1e-9)
    assert result.x == pytest.approx([0, 2], abs=1e-7)


def test_inputs_and_problem_stay_unchanged():
    data, fresh = generated(20, 0), generated(20, 0)
    problem = LP(**data, sense="max")
    before = solve(problem, "pdhg", max_iter=30).x
    solve(problem, "halpern", max_iter=300)
    assert (solve(problem, "pdhg", max_iter=30).x == before).all()
    assert all((data[key] != fresh[key]).sum() == 0 for key in data)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"c": [1, np.nan]}, "c must be finite"),
        ({"c": [1j, 1]}, "c must be real"),
        ({"A": [[1, 2, 3]]}, "A must have a column for each"),
        ({"A": [[1, 2], [3]]}, "A must be a rectangular array"),
        ({"A": scipy.sparse.csr_array([[1, INF]])}, "A must be finite"),
        ({"row_upper": [1, 2]}, "row_upper must be a number or have 1"),
        ({"lower": [0, INF]}, "lower cannot be inf, as entry 1"),
        ({"upper": [np.nan, 1]}, "upper cannot be nan"),
        ({"upper": ["many", 1]}, "upper must be a rectangular array of numbers"),
        ({"sense": "maximise"}, "sense cannot be"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(ParameterError, match=words):
        LP(**{"c": [1, 1], "A": [[1, 1]], "row_upper": 1} | change)
