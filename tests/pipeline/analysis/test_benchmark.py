import itertools
import math

import numpy as np
import pytest
from scipy.stats import gmean

from saddlebench.pipeline import analysis

SIZES = (7, 10, 99, 100, 4000)


@pytest.fixture(scope="module")
def runs():
    """The error of each run is 10 ** (-k / pace), until 1e-6 or 30 iterations. Nobody solves n = 4000."""
    paces = np.random.default_rng(0).integers(1, 10, (2, len(SIZES)))
    paces[:, -1] = 50
    return {(policy, n): int(paces[i, j]) for i, policy in enumerate("ab") for j, n in enumerate(SIZES)}


@pytest.fixture(scope="module")
def study(study_of, runs):
    return study_of(
        {
            "policy": policy,
            "problem_n": n,
            "iterations": min(6 * pace, 30),
            "status": "converged" if pace <= 5 else "max_iter",
            "error": lambda k, pace=pace: 0.99 * 10.0 ** (-k / pace),
            "stop_max_iter": 30,
        }
        for (policy, n), pace in runs.items()
    )


@pytest.mark.parametrize(
    ("measure", "options", "shift", "limit"),
    [("iterations", {}, 10, 30), ("matvecs", {"shift": 0}, 0, 60), ("matvecs", {"shift": 3, "limit": 500}, 3, 500)],
)
def test_counts_and_means_agree_with_scipy(study, runs, measure, options, shift, limit):
    table = analysis.benchmark(study, measure, tols=[1e-2, 1e-5], **options)
    classes = {"all": SIZES, "up to 9": [7], "10 to 99": [10, 99], "100 to 999": [100], "1,000 to 9,999": [4000]}
    assert table.size_class.values.tolist() == list(classes) and table.tol.values.tolist() == [1e-2, 1e-5]
    assert (table.attrs["shift"], table.limit) == (shift, limit)
    for policy, (name, sizes), digits in itertools.product("ab", classes.items(), (2, 5)):
        needed = np.array([digits * runs[policy, n] for n in sizes])
        costs = np.where(needed <= 30, needed * (2 if measure == "matvecs" else 1), limit)
        cell = table.sel(policy=policy, size_class=name, tol=float(f"1e-{digits}"))
        assert (cell.instances, cell.converged) == (len(sizes), (needed <= 30).sum())
        assert cell["mean"] == pytest.approx(gmean(costs + shift) - shift)


def test_chosen_classes_and_bad_arguments(study):
    table = analysis.benchmark(study, sizes=[100]).sel(policy="a", tol=1e-4)
    assert table.instances.to_series().to_dict() == {"all": 5, "up to 99": 3, "from 100": 2}
    for options in ({"shift": -1}, {"limit": math.nan}, {"tols": []}, {"tols": [3e-4]}):
        with pytest.raises(ValueError, match=r"shift and limit|tol"):
            analysis.benchmark(study, **options)


def test_only_instances_that_all_ran_count_and_settings_are_not_pooled(study_of, seeds):
    loose = seeds("a", [5], stop_tol=1e-4) + seeds("b", [6], stop_tol=1e-4)
    study = study_of(seeds("a", [10, 1000]), seeds("b", [20, ("skipped", 0)]), loose)
    table = analysis.benchmark(study, tols=[1e-6]).sel(size_class="all", tol=1e-6)
    np.testing.assert_allclose(table["mean"].sel(stop_tol=1e-6), [10, 20])
    np.testing.assert_allclose(table["mean"].sel(stop_tol=1e-4), [5, 6])
