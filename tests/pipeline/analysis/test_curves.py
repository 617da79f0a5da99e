import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from saddlebench.pipeline import analysis

INF = np.inf


def run(seed, errors, status="converged"):
    return {"policy": "a", "seed": seed, "status": status, "iterations": len(errors) - 1, "error": lambda k: errors}


def test_a_run_that_ended_stays_in_the_median(study_of):
    study = study_of([run(0, [9, 1]), run(1, [9, 6, 2]), run(2, [9, 8, 7, 6, 5], "max_iter")])
    curve = analysis.curves(study).squeeze()
    assert list(curve.iteration) == [0, 1, 2, 3, 4]
    assert list(curve["median"]) == [9, 6, 2, 2, 2]
    assert list(curve.low) == [9, 1, 1, 1, 1]
    assert list(curve.high) == [9, 8, 7, 6, 5]
    assert list(curve.running) == [3, 3, 2, 1, 1]
    assert (curve.runs, curve.converged) == (3, 2)
    assert list(analysis.curves(study, band=(0.25, 0.75)).squeeze().high) == [9, 7, 4.5, 4, 3.5]


def test_lost_runs_count_as_infinite_and_skipped_ones_not_at_all(study_of):
    lost = [run(1, [4, 8, np.nan], "diverged"), run(2, [], "failed"), run(3, [], "skipped")]
    curve = analysis.curves(study_of([run(0, [4, 3, 2, 1]), *lost])).squeeze()
    assert_array_equal(curve["median"], [4, 8, INF, INF])
    assert_array_equal(curve.low, [4, 3, 2, 1])
    assert curve.runs == 3


def test_a_last_iteration_off_the_grid_is_part_of_the_curve(study_of, seeds):
    study = study_of(seeds("a", [1000], error=lambda k: np.where(k < 1000, 1.0, 1e-9)))
    assert 1000 not in study.iteration
    assert analysis.curves(study)["median"].sel(iteration=1000) == 1e-9


@pytest.mark.parametrize(("against", "dim", "unit"), [("matvecs", "work", 2), ("seconds", "elapsed", 1e-3)])
def test_other_axes_hold_the_latest_value(study_of, against, dim, unit):
    study = study_of([run(0, [9, 6, 2])])
    curve = analysis.curves(study, against=against, grid=unit * np.array([0.5, 1, 1.9, 50]))["median"].squeeze()
    assert curve.dims == (dim,)
    assert list(curve) == [9, 6, 6, 2]
    assert analysis.curves(study, against=against)["median"].squeeze()[-1] == 2


def test_a_methods_own_column_is_absent_for_the_others(study_of, seeds):
    study = study_of(seeds("a", [2], columns={"bound": lambda k: np.where(k, 8.0 - k, np.nan)}), seeds("b", [2]))
    assert_array_equal(analysis.curves(study, "bound")["median"].squeeze(), [[np.nan, 7, 6], [np.nan] * 3])


def test_rate_tells_linear_from_sublinear(study_of, seeds):
    study = study_of(
        seeds("linear", [1000], error=lambda k: 5 * 0.99**k * (k < 1000) + 1e-17),
        seeds("sublinear", [("max_iter", 1000)], error=lambda k: 3 / np.maximum(k, 1) ** 2),
        seeds("stalled", [("max_iter", 1000)], error=lambda k: 0.1 + 0 * k),
        seeds("growing", [("diverged", 100)], error=lambda k: 1.1**k),
        seeds("short", [3]),
        seeds("failed", [("failed", 0)]),
    )
    rate = analysis.rate(study)
    assert list(rate.kind) == ["linear", "sublinear", "none", "none", "unknown", "unknown"]
    assert_allclose([rate.factor[0], rate.order[1], rate.r_squared[0], rate.factor[3]], [0.99, 2, 1, 1.1])


def test_a_drop_to_zero_is_finite_termination(study_of, seeds):
    study = study_of(
        seeds("zero", [1000], error=lambda k: (k < 1000) / (1.0 + k)),
        seeds("rounding", [1000], error=lambda k: (k < 1000) / (1.0 + k) + 1e-16),
        seeds("at_once", [3], error=lambda k: 1.0 * (k < 3)),
        seeds("fades", [1000], error=lambda k: 0.96**k * (0.96**k > 1e-16)),
        seeds("started_there", [0], error=lambda k: 0.0 * k),
    )
    assert list(analysis.rate(study).kind) == ["finite", "finite", "finite", "linear", "unknown"]
