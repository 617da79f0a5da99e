import pytest
from scipy.stats import gmean

from saddlebench.pipeline.cli import main
from saddlebench.pipeline.report import export, figures, summarize
from saddlebench.pipeline.spec import InputError
from saddlebench.storage import open_study


@pytest.fixture(scope="module")
def out(store, seeds):
    """The rule's quantity falls by a power of ten every `pace` iterations, and the distance half as fast."""

    def run(solver, n, pace, **stored):
        columns = {
            "relative_kkt": lambda k: 0.99 * 10.0 ** (-k / pace),
            "distance": lambda k: 0.99 * 10.0 ** (-k / pace / 2),
        }
        outcome = 4 * pace if pace <= 8 else ("max_iter", 32)
        keys = {"solver": solver, "problem_n": n, "stop_rule": "relative_kkt", "stop_tol": 1e-4, "stop_max_iter": 32}
        return seeds("builtin", [outcome], columns=columns, stored=stored, **keys)

    scaled, plain = {"reductions": "scaling", "path": "sparse"}, {"reductions": "none", "path": "numpy"}
    halpern = [*run("halpern", 20, 1, **scaled), *run("halpern", 300, 2, **scaled), *run("halpern", 500, 5, **scaled)]
    return store(
        [*halpern, *run("mine", 20, 3, **plain), *run("mine", 300, 10, **plain), *run("mine", 500, 99, **plain)]
    )


def sgm(costs, shift=10):
    return f"{gmean([cost + shift for cost in costs]) - shift:.1f}".removesuffix(".0")


def test_the_table_has_tolerances_side_by_side_and_classes_of_sizes(out, table_of):
    (header, *rows), legend = table_of(out, layout="benchmark", measure="iterations")
    assert header == ["size n", "method", "solved at 1e-2", "SGM at 1e-2", "solved at 1e-4", "SGM at 1e-4"]
    assert rows[0] == ["all", "halpern", "**3/3**", f"**{sgm([2, 4, 10])}**", "**3/3**", f"**{sgm([4, 8, 20])}**"]
    assert rows[1] == ["all", "mine", "2/3", sgm([6, 20, 32]), "1/3", sgm([12, 32, 32])]
    assert rows[3] == ["10 to 99", "mine", "1/1", "6", "1/1", "12"]
    assert rows[5] == ["100 to 999", "mine", "1/2", sgm([20, 32]), "0/2", "32"]
    assert "relative_kkt fell to the tolerance" in legend and "shift of 10" in legend and "charged 32" in legend


def test_the_command_takes_a_metric_tolerances_a_shift_and_a_limit(out, tmp_path):
    options = "layout=benchmark measure=iterations metric=distance tols=0.1,1e-3 shift=1 limit=100 sizes=1000"
    assert main(["export", str(out), str(tmp_path / "a.md"), *options.split()]) == 0
    text = (tmp_path / "a.md").read_text()
    assert f"| mine | 2/3 | {sgm([6, 20, 100], 1)} | 0/3 | 100 |" in text
    assert "Unsolved at 1e-3 because their own rule had stopped them: 4" in text
    for bad, words in [
        ({"metric": "distanse"}, "Did you mean distance"),
        ({"shift": -1}, "0 or more"),
        ({"tols": [1, 3]}, "tols=3"),
    ]:
        with pytest.raises(InputError, match=words):
            export(str(out), str(tmp_path / "a.md"), options=bad)


@pytest.mark.parametrize("measure", ["matvecs", "seconds"])
def test_a_printed_table_names_what_was_not_swept(out, tmp_path, measure):
    export(str(out), str(tmp_path / "a.tex"), options={"layout": "benchmark", "measure": measure})
    printed = "".join(line for line in (tmp_path / "a.tex").read_text().splitlines() if not line.startswith("%"))
    assert "halpern ran with scaling, and mine without" in printed
    assert ("mine ran in NumPy" in printed) == (measure == "seconds")


def test_a_difference_that_was_swept_is_not_named(study_of, seeds, said):
    runs = [
        seeds(policy, [10], rescale=rescale, stored={"reductions": "scaling" if rescale else "none"})
        for policy in "ab"
        for rescale in (True, False)
    ]
    assert "more than was swept" not in said(study_of(*runs))


def test_the_closing_table_and_the_figure_follow_the_metric(out, capsys):
    study = open_study(out).isel(run=[0, 3])
    summarize(study, options={"metric": "distance", "tol": 0.1})
    printed = " ".join(capsys.readouterr().out.split())
    assert "until distance <= 0.1" in printed and "halpern 2 4 1 0.00200 9.9e-03" in printed
    assert "halpern ran with scaling, and mine without" in printed
    [axes] = figures(study, options={"metric": "distance", "tol": 0.1})["toy-convergence"].axes
    assert axes.get_ylabel() == "distance" and axes.lines[1].get_ydata()[0] == pytest.approx(0.99 * 10**-0.5)
