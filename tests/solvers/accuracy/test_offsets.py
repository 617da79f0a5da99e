"""`converged` at the right answer on data with offsets, uncentred columns and rounding residue."""

import importlib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers import ParameterError, Point, Problem, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import model as m
from saddlebench.solvers.problems import LP

k = np.arange(20.0)
b = k / 2 + np.sin(k)


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(str(Path(__file__).parents[3] / "benchmarks"))
    return importlib.import_module


def least_misfit(columns):
    return np.linalg.lstsq(np.vander(k - 9.5, columns), b)[1][0]


def polynomial_fit(start, columns):
    return m.minimise(m.sum_squares(np.vander(start + k, columns) @ m.Variable(columns) - b))


@pytest.mark.parametrize(("start", "columns"), [(20240101, 2), (1.7e9, 2), (2000, 4)])
def test_a_polynomial_in_the_date(start, columns):
    result = solve(polynomial_fit(start, columns), kernel=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(least_misfit(columns), rel=1e-5))


@pytest.mark.parametrize("solver", ["pdhg", "halpern", "malitsky_pock"])
def test_a_method_that_cannot_fit_a_line_through_dates_does_not_claim_to(solver):
    result = solve(polynomial_fit(20240101, 2), solver, max_iter=1500, kernel=False)
    assert (result.status == "converged") == (result.objective == pytest.approx(least_misfit(2), rel=1e-4))


@pytest.mark.parametrize("stored", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
def test_the_best_constant_is_refused_as_a_line_through_dates_however_A_is_stored(stored):
    """At this point the gradient is below 1e-6 of its terms, although the objective is 17 times the optimum."""
    A = np.vander(20240101 + k, 2)
    x = np.array([0, b.mean()])
    problem = Problem(F.Zero(), F.Quadratic(1.0, linear=b), stored(A), x0=x, y0=A @ x - b)
    assert solve(problem, "pdhg", max_iter=0).status == "max_iter"
    result = solve(problem, kernel=False)
    assert (result.status, 2 * result.objective) == ("converged", pytest.approx(least_misfit(2), rel=1e-5))


@pytest.mark.parametrize("level", [0, 1e3, 1e6])
def test_smoothing_within_bounds_at_any_level(level):
    x, middle = m.Variable(20), level + 5 * np.sin(k / 3)
    D = np.diff(np.eye(20), 2, axis=0)
    result = solve(m.minimise(m.sum_squares(D @ x), x >= middle - 1, x <= middle + 1), kernel=False)
    assert (result.status, result.objective) == ("converged", pytest.approx(1.40646155, rel=1e-5))


@pytest.mark.parametrize("side", [0, 1.1e-16, -1e-300])
def test_a_side_that_is_a_rounding_residue(side):
    result = solve(LP([-1, -2, -3], [[1, 1, 1]], side, side, lower=-1, upper=2))
    assert (result.status, result.objective) == ("converged", pytest.approx(-6 + 2 + 1, rel=1e-5))


def test_error_does_not_depend_on_how_A_is_stored():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 6)) * 10.0 ** rng.integers(-3, 4, 6)
    point = Point(rng.standard_normal(6) / np.abs(A).max(axis=0), rng.standard_normal(20))
    errors = [
        Problem(F.Box(-1e4, 1e4), F.Quadratic(1.0, linear=b), stored(A)).measure(point).error
        for stored in (np.asarray, scipy.sparse.csr_array, aslinearoperator)
    ]
    assert errors == pytest.approx([errors[0]] * 3, rel=1e-9)


def test_an_answer_beyond_double_precision_is_inaccurate_and_says_why():
    result = solve(polynomial_fit(1e13, 2), tol=1e-9, kernel=False)
    assert result.status == "inaccurate"
    assert "double precision cannot confirm" in result.message


def test_an_absolute_tolerance_ends_a_run_whose_optimum_is_zero_sooner():
    A = np.random.default_rng(0).standard_normal((20, 10))
    problem = m.minimise(m.sum_squares(A @ m.Variable(10) - A.sum(axis=1)))
    relative, absolute = (solve(problem, "pdhg", atol=atol, kernel=False) for atol in (0, 1e-6))
    assert relative.status == absolute.status == "converged"
    assert relative.objective < 1e-20
    assert absolute.objective < 1e-6
    assert absolute.iterations < relative.iterations / 2
    with pytest.raises(ParameterError, match="atol"):
        solve(problem, atol=1e-6, rule="step_l2")


@pytest.mark.parametrize("max_iter", [30, 300, 1010, 1030])
def test_auto_ends_at_a_limit_with_a_point_about_as_good_as_any_it_saw(max_iter):
    problem = polynomial_fit(2000, 4)
    result = solve(problem, max_iter=max_iter, kernel=False)
    assert result.objective <= 1.2 * result.trace["objective"].min()
    assert result.objective == pytest.approx(np.sum((np.vander(2000 + k, 4) @ result.x - b) ** 2), rel=1e-5)


def test_a_tolerance_does_not_count_as_reached_at_a_point_that_a_later_one_undercuts():
    result = solve(polynomial_fit(2000, 4), trace_every=1, kernel=False)
    for tolerance, iteration in zip(result.reached["tolerance"][2:6], result.reached["iterations"][2:], strict=False):
        assert result.trace["objective"][int(iteration)] == pytest.approx(least_misfit(4), rel=10 * tolerance)


def test_a_share_of_the_disguised_models(benchmark_module):
    disguised = benchmark_module("disguised_models")
    forms = list(disguised.FORMS)
    outcomes = [
        disguised.judged(seed, forms[(seed + turn) % len(forms)], kernel=False, max_iter=6000)
        for seed in range(len(disguised.FAMILIES))
        for turn in (0, 2)
    ]
    verdicts = Counter(each.verdict for each in outcomes)
    assert not verdicts["wrong"]
    assert verdicts["solved"] >= 0.97 * len(outcomes)
    assert not [each.status for each in outcomes if each.status.startswith("raised")]


def test_whitening_finds_its_penalty_from_a_start_at_zero_in_any_units(benchmark_module):
    assert benchmark_module("disguised_models").judged(199, "units", kernel=False).verdict == "solved"


def test_residues_beside_a_triangular_pattern_do_not_hide_a_violated_row(benchmark_module):
    assert benchmark_module("disguised_models").judged(1319, "clutter", kernel=False).verdict == "solved"


@pytest.mark.parametrize(
    ("data", "kind"),
    [("breast_cancer", "constrained_logistic"), ("wine", "svm"), ("diabetes", "norm1"), ("iris", "logistic")],
)
def test_raw_samples_with_a_column_of_unix_times(benchmark_module, data, kind):
    raw = benchmark_module("raw_fits")
    for _, posed, plain, basis in (raw.fits if kind in raw.LOSSES else raw.built_in)(data, kind):
        result = solve(posed[-1][1], kernel=False)
        optimum = plain.objective(plain.solution(basis))
        assert (result.status, result.objective) == ("converged", pytest.approx(optimum, rel=1e-4))


@pytest.mark.parametrize(("seed", "form"), [(2055, "plain"), (1758, "origin")])
def test_an_exponential_that_overflows_on_the_way_does_not_end_the_run(benchmark_module, seed, form):
    outcome = benchmark_module("disguised_models").judged(seed, form, kernel=False, max_iter=3000)
    assert outcome.verdict == "solved" or outcome.status == "max_iter"
