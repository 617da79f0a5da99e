"""Runs with different parameters never share a cell unless the caller says so."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from saddlebench.pipeline import analysis


def test_cube_selects_by_parameter(study_of, seeds):
    study = study_of(seeds("a", [1, 2]), seeds("b", [3, 4]), seeds("a", [5], problem_n=20))
    cube = analysis.cube(study)
    assert cube.iterations.dims == ("policy", "problem_n", "seed")
    assert_array_equal(cube.iterations, [[[1, 2], [5, np.nan]], [[3, 4], [np.nan, np.nan]]])
    cell = cube.sel(policy="b", problem_n=10, seed=1)
    assert cell.run == study.run[3].item()
    assert_array_equal(cell.error, study.error[3])
    assert cube.status.sel(policy="b", problem_n=20, seed=0) == ""


def test_cube_of_one_run_keeps_its_dimensions(study_of, seeds):
    cube = analysis.cube(study_of(seeds("a", [9])), "iterations")
    assert cube.iterations.sel(policy="a", problem_n=10, seed=0) == 9


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("problem_mu", [0.1, 0.2]),
        ("stop_tol", [1e-6, 1e-3]),
        ("stop_rule", ["error", "step_l2"]),
        ("solver", ["p", "q"]),
    ],
)
def test_a_swept_parameter_is_a_dimension_until_it_is_pooled(study_of, seeds, column, values):
    study = study_of(seeds("a", [10], **{column: values[0]}), seeds("a", [30], **{column: values[1]}))
    assert_array_equal(analysis.summary(study)["median"].sel({column: values}).squeeze(), [10, 30])
    for statistic in (analysis.speedup, analysis.scaling, analysis.curves, analysis.cube):
        assert column in statistic(study).dims
    pooled = analysis.summary(study, pool=column)
    assert pooled["median"].item() == 20
    assert pooled.attrs["pooled"] == [column]


def test_a_problems_own_parameters_add_no_dimension(study_of, seeds):
    study = study_of(seeds("a", [1], problem="rof", problem_mu=1, stop_tol=0.05), seeds("a", [2], problem="lp"))
    assert analysis.summary(study)["median"].dims == ("policy", "problem", "problem_n")


def test_a_contender_is_named_by_its_swept_parameters(study_of, seeds):
    study = study_of(
        seeds("classic", [10], policy_safety=0.99),
        seeds("classic", [20], policy_safety=0.990001),
        seeds("balance", [5], policy_decay=0.95),
        seeds("builtin", [4], solver="fista"),
    )
    assert list(analysis.summary(study).policy) == [
        "classic safety=0.99",
        "classic safety=0.990001",
        "balance",
        "builtin",
    ]
    result = analysis.speedup(study, by="method").speedup.squeeze()
    assert result.to_series().to_dict() == {
        "pdhg/classic safety=0.99": 1,
        "pdhg/classic safety=0.990001": 0.5,
        "pdhg/balance": 2,
        "fista": 2.5,
    }


def test_runs_under_different_rules_are_not_rivals(study_of, seeds):
    study = study_of(seeds("a", [100]), seeds("b", [10], stop_tol=1e-2))
    assert analysis.speedup(study).pairs.sel(policy="b") == 0


def test_a_limit_separates_only_runs_that_are_otherwise_alike(study_of, seeds):
    first = seeds("a", [("max_iter", 50)], stop_max_iter=50) + seeds("b", [10], stop_max_iter=20)
    assert analysis.speedup(study_of(first)).at_least.sel(policy="b") == 5
    again = study_of(first, seeds("a", [80], stop_max_iter=500))
    assert list(analysis.summary(again).policy) == ["a max_iter=50", "b", "a max_iter=500"]


def test_files_are_told_apart_by_content(study_of, seeds):
    def on(policy, iterations, path, digest):
        return seeds(policy, [iterations], problem_path=path, stored={"input_digest": digest, "n": 7})

    study = study_of(on("a", 40, "x.csv", "111111"), on("b", 10, "y.csv", "111111"), on("a", 90, "x.csv", "222222"))
    result = analysis.speedup(study)
    assert list(result.problem_path) == ["x.csv @111111", "x.csv @222222"]
    assert_array_equal(result.speedup.sel(policy="b"), [4, np.nan])


def test_a_study_filtered_with_where_still_works(study_of, seeds):
    study = study_of(seeds("a", [10, 20]), seeds("b", [5, 5]), seeds("c", [1, 1]))
    kept = study.where(study.policy != "a", drop=True).drop_attrs()
    assert analysis.speedup(kept).speedup.sel(policy="c") == 5
    assert analysis.curves(kept).runs.sel(policy="b") == 2


def test_the_same_parameters_have_one_name_on_every_problem(study_of, seeds):
    swept = seeds("a", [10], policy_ratio=1) + seeds("a", [20], policy_ratio=5)
    elsewhere = seeds("a", [10], policy_ratio=1, problem="other") + seeds("b", [30], problem="other")
    assert analysis.ranking(study_of(swept, elsewhere)).wins.to_series().to_dict() == {
        "a ratio=1": 2,
        "a ratio=5": 0,
        "b": 0,
    }


def test_versions_of_a_contender_are_named_apart(study_of, seeds):
    def version(text, costs, **keys):
        return seeds("mine", costs, stored={"code": {"solver": "r1", "policy": text, "problem": "r1"}}, **keys)

    study = study_of(
        version("old", [10, 20]), version("new", [90], problem_n=20), version("new", [70], problem="other")
    )
    assert list(analysis.summary(study).policy) == ["mine version=old", "mine"]
    assert np.isnan(analysis.scaling(study).exponent).all()
    assert list(analysis.summary(study, by="solver").policy_version) == ["latest", "old"]


def test_versions_of_a_problem_are_a_dimension_even_of_a_ranking(study_of, seeds):
    def version(text, n, costs):
        stored = {"code": {"solver": "r1", "policy": "r1", "problem": text}}
        return [run for policy, cost in costs.items() for run in seeds(policy, [cost], problem_n=n, stored=stored)]

    study = study_of(version("r1", 10, {"a": 1, "b": 2}), version("r2", 20, {"a": 4, "b": 1}))
    with pytest.warns(UserWarning, match="error was defined differently"):
        slowdown = analysis.ranking(study).slowdown
    assert_array_equal(slowdown.sel(problem_version=["r1", "latest"]), [[1, 4], [2, 1]])


def test_nested_objects_with_their_own_source_are_no_versions(study_of, seeds):
    runs = [
        seeds("a", [10], problem_blur={"_target_": f"mine.{name}"}, stored={"code": {"problem": f"r1-{name}"}})
        for name in ("Box", "Gauss")
    ]
    assert "problem_version" not in analysis.summary(study_of(*runs)).dims


def test_rescale_names_a_method(study_of, seeds):
    study = study_of(*(seeds("a", [cost], rescale=value) for cost, value in [(10, None), (20, True), (40, False)]))
    medians = analysis.summary(study, by="method")["median"].squeeze()
    assert medians.to_series().to_dict() == {"a": 10, "a rescale=true": 20, "a rescale=false": 40}
