import numpy as np
import pytest
from numpy.testing import assert_allclose

from saddlebench.pipeline import analysis

CUT = ("max_iter", 1000)
NAN = np.nan
FIELDS = ["best", "at", "low", "high", "decades", "within", "tried", "edges"]


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        pytest.param([90, 20, 10, 21, 90], [10, 1, 0.1, 1, 1, 2, 5, 0], id="twice the best is within"),
        pytest.param([11, 50, 12, 10, 15], [10, 10, 1, 100, 2, 3, 5, 1], id="a second dip is not part of the range"),
        pytest.param([10] * 5, [10, 0.01, 0.01, 100, 4, 5, 5, 2], id="flat"),
        pytest.param([CUT, CUT, 900, CUT, CUT], [900, 1, 1, 1, 0, 1, 5, 0], id="unsolved is outside"),
        pytest.param([CUT] * 5, [np.inf, NAN, NAN, NAN, NAN, 0, 5, 0], id="never solved"),
    ],
)
def test_worked_cases(study_of, seeds, costs, expected):
    swept = [seeds("a", [cost], policy_ratio=10.0 ** (power - 2)) for power, cost in enumerate(costs)]
    result = analysis.sensitivity(study_of(*reversed(swept), seeds("a", [1]), seeds("no_such_key", [1])))
    assert list(result.policy) == ["a"]
    assert_allclose([result[name].item() for name in FIELDS], expected)


def test_sizes_stay_apart_and_seeds_give_medians(study_of, seeds):
    runs = [
        seeds("a", [cost * n, 1, 10**6], problem_n=n, problem_mu=mu) for n in (1, 3) for mu, cost in [(0, 7), (1, 5)]
    ]
    result = analysis.sensitivity(study_of(*runs), against="problem_mu", factor=1.2).sel(policy="a")
    assert (list(result.best), list(result.within)) == ([5, 15], [1, 1])
    with pytest.raises(ValueError, match="Did you mean 'problem_mu'"):
        analysis.sensitivity(study_of(*runs), against="problem.mu")
