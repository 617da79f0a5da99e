from itertools import product

import numpy as np
import pytest

from saddlebench.pipeline import analysis

CUT = ("max_iter", 100)
FIELDS = ["speedup", "at_least", "at_most", "low", "high", "coverage", "pairs", "wins", "losses", "censored"]
NAN, INF = np.nan, np.inf


@pytest.mark.parametrize(
    ("baseline", "rival", "expected"),
    [
        # The ratio of the medians would be 20 / 10; the paired ratios are 1, 20 and 3.
        pytest.param([10, 20, 90], [10, 1, 30], [3, 3, 3, 1, 20, 0.75, 3, 2, 0, 0], id="paired, with a tie"),
        pytest.param([20, 80], [10, 10], [4, 4, 4, 2, 8, 0.5, 2, 2, 0, 0], id="even count"),
        pytest.param([10], [40], [0.25, 0.25, 0.25, NAN, NAN, NAN, 1, 0, 1, 0], id="one seed"),
        pytest.param([20, 30, CUT], [10] * 3, [3, 3, 3, 2, INF, 0.75, 3, 3, 0, 1], id="censored beyond the median"),
        pytest.param([20, CUT, CUT], [10] * 3, [NAN, 10, INF, 2, INF, 0.75, 3, 3, 0, 2], id="censored baseline"),
        pytest.param([50], [CUT], [NAN, 0, 0.5, NAN, NAN, NAN, 1, 0, 1, 1], id="censored rival"),
        pytest.param([CUT], [CUT], [NAN, 0, INF, NAN, NAN, NAN, 1, 0, 0, 1], id="both censored"),
        pytest.param([50], [("diverged", 2)], [0, 0, 0, NAN, NAN, NAN, 1, 0, 1, 1], id="diverging early is no win"),
        pytest.param([50], [("failed", 0)], [NAN] * 6 + [0] * 4, id="a failure decides nothing"),
        pytest.param([20, 5], [10, ("skipped", 0)], [2, 2, 2, NAN, NAN, NAN, 1, 1, 0, 0], id="skipped is no loss"),
        pytest.param([0], [0], [1, 1, 1, NAN, NAN, NAN, 1, 0, 0, 0], id="solved at the start"),
    ],
)
def test_worked_cases(study_of, seeds, baseline, rival, expected):
    result = analysis.speedup(study_of(seeds("base", baseline), seeds("rival", rival))).sel(policy="rival")
    assert result.attrs["baseline"] == "base"
    np.testing.assert_allclose([result[name].item() for name in FIELDS], expected)


def test_the_interval_is_that_of_every_possible_resample(study_of, seeds):
    ratios = np.array([5, 2, 9, 3, 14, 7, 4])
    result = analysis.speedup(study_of(seeds("base", (10 * ratios).tolist()), seeds("rival", [10] * 7)))
    medians = np.median(np.array(list(product(ratios.tolist(), repeat=7)), dtype=np.int8), axis=1)
    rival = result.sel(policy="rival", problem_n=10)
    assert [rival.low, rival.high] == list(np.quantile(medians, [0.025, 0.975])) == [3, 9]
    # The true median escapes when at most one of seven values falls on one side of it.
    assert rival.coverage == pytest.approx(1 - 2 * (1 + 7) / 2**7)


def test_pairs_stay_within_a_size_when_sizes_are_pooled(study_of, seeds):
    small, large = (
        seeds("a", [20]) + seeds("b", [10]),
        seeds("a", [800], problem_n=20) + seeds("b", [100], problem_n=20),
    )
    study = study_of(small, large)
    assert list(analysis.speedup(study).speedup.sel(policy="b")) == [2, 8]
    assert analysis.speedup(study, pool="problem_n").speedup.sel(policy="b") == 4
    assert analysis.speedup(study, pool="problem_n", baseline="b").speedup.sel(policy="a") == 0.25
