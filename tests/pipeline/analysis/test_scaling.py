import numpy as np
import pytest
from scipy import optimize, stats

from saddlebench.pipeline import analysis


@pytest.fixture
def fit(study_of, seeds):
    def of(costs_by_size):
        study = study_of(*(seeds("a", costs, problem_n=n) for n, costs in costs_by_size.items()))
        return {name: value.item() for name, value in analysis.scaling(study, by="policy").sel(policy="a").items()}

    return of


def test_an_exact_power(fit):
    result = fit({10: [300], 20: [1200], 40: [4800]})
    assert [result[name] for name in ("exponent", "low", "high", "factor")] == pytest.approx([2, 2, 2, 3])


def test_the_interval_is_students(fit):
    # In base-2 logarithms x = 1, 1, 3, 3 and y = 2, 4, 6, 8: slope 2, residuals of 1, standard error sqrt(2 / 4).
    result = fit({2: [4, 16], 8: [64, 256]})
    half = 4.302653 * np.sqrt(0.5)
    assert [result[name] for name in ("exponent", "low", "high")] == pytest.approx([2, 2 - half, 2 + half])


def test_one_size_has_no_exponent_and_two_runs_no_interval(fit):
    assert np.isnan(fit({10: [5, 6, 7]})["exponent"])
    assert np.isnan(fit({10: [5, 6], 20: [("max_iter", 9)]})["exponent"])
    result = fit({10: [5], 100: [50]})
    assert result["exponent"] == pytest.approx(1)
    assert np.isnan(result["low"])


def test_censored_runs_raise_the_exponent_as_the_likelihood_says(fit):
    costs = {10: [80, 130, 100], 30: [700, 1100, 950], 100: [4000, ("max_iter", 5000), ("max_iter", 5000)]}
    x = np.log(np.repeat(list(costs), 3))
    y = np.log([80, 130, 100, 700, 1100, 950, 4000, 5000, 5000])

    def minus_log_likelihood(p):
        law = stats.norm(p[0] + p[1] * x, np.exp(p[2]))
        return -law.logpdf(y)[:7].sum() - law.logsf(y)[7:].sum()

    best = optimize.minimize(minus_log_likelihood, [0, 2, -1]).x
    steps = 1e-3 * np.eye(3)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    curvature = [
        [sum(s * t * minus_log_likelihood(best + s * a + t * b) for s, t in corners) / 4e-6 for b in steps]
        for a in steps
    ]
    half = stats.t(5).ppf(0.975) * np.sqrt(np.linalg.inv(curvature)[1, 1] * 7 / 5)
    result = fit(costs)
    assert [result["exponent"], result["high"]] == pytest.approx([best[1], best[1] + half], abs=1e-3)
    assert result["exponent"] > max(stats.linregress(x, y).slope, stats.linregress(x[:7], y[:7]).slope)
    assert (result["runs"], result["converged"]) == (9, 7)


def test_a_censored_run_bends_an_exact_line_only_if_it_contradicts_it(fit):
    assert fit({10: [10], 20: [20], 40: [40], 80: [("max_iter", 50)]})["exponent"] == pytest.approx(1)
    assert fit({10: [10], 20: [20], 40: [40], 80: [("max_iter", 500)]})["exponent"] > 1.7
