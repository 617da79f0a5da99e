import re
import subprocess
import sys

import pandas as pd
import pytest

from saddlebench.pipeline import InputError
from saddlebench.pipeline.report import Options, export, figures, summarize
from saddlebench.storage import open_study


@pytest.fixture(scope="module")
def out(store, seeds):
    runs = []
    for policy, cost in [("classic", 120), ("balance", 30), ("mine", 12)]:
        runs += seeds(policy, [cost] * 2, problem="rof", problem_mu=1 / 3)
        runs += seeds(policy, [2 * cost] * 2, problem="rof", problem_mu=2, problem_n=20)
        runs += seeds(policy, [cost], problem="lp", problem_path="data/afiro.mps.gz")
    return store(runs + seeds("classic", [5], solver="other", problem="lp", problem_path="data/afiro.mps.gz"))


def test_nested_and_dotted_keys_are_the_same():
    nested = Options.of({"tol": "1e-4", "only": {"problem": {"n": [8]}}, "labels": {"a": {"mps": 1}}})
    assert nested == Options.of({"tol": 1e-4, "only.problem.n": 8, "labels.a.mps": "1"})
    assert (nested.tol, nested.only, nested.labels) == (1e-4, {"problem.n": (8,)}, {"a.mps": "1"})


def test_options_are_checked_without_the_heavy_libraries():
    code = "from saddlebench.pipeline.report import Options; import sys; print({'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mesure": "seconds"}, "Did you mean measure?"),
        ({"measure": "matvec"}, "Did you mean matvecs?"),
        ({"measure": ["seconds", "matvecs"]}, "is unknown"),
        ({"layout": "papr"}, "Did you mean paper?"),
        ({"tol": 2e-4}, "Did you mean 0.0001?"),
        ({"tol": 1e-20}, "Did you mean 1e-15?"),
        ({"tol": "tight"}, "power of ten"),
        ({"width": 85}, "inches"),
        ({"only": "rof"}, "only takes keys with values"),
        ({"only.problme": "rof"}, "Did you mean problem?"),
        ({"only.problem": "rof,lpp"}, "no run has the value lpp. Did you mean lp?"),
        ({"only.problem.n": 200}, "Did you mean 20?"),
        ({"only.problem": "lp", "only.problem.n": 20}, "No run has all of"),
        ({"baseline": "Balanse"}, "Did you mean balance?"),
        ({"baseline": "classic"}, "could mean pdhg/classic and other/classic"),
        ({"focus": "mine", "only.policy": "balance"}, "no policy of that name ran among the runs shown"),
        ({"labels.mien": "Ours"}, "Did you mean mine?"),
        ({"labels": {"mine": "X", "balance": "X"}}, "would both be called pdhg/X"),
        ({"layout": "robustness"}, "three or more values"),
    ],
)
def test_a_bad_option_gets_the_nearest_valid_one(out, tmp_path, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        export(str(out), str(tmp_path / "table.tex"), options=options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("only", "count"),
    [
        ({"problem": "rof,lp"}, 16),
        ({"problem.name": "rof", "policy": ["mine", "balance"], "seed": 1}, 4),
        ({"problem_n": "20"}, 6),
        ({"problem.mu": 0.3333}, 6),
        ({"problem.mu": [2, None]}, 10),
        ({"problem.path": "afiro"}, 4),
        ({"problem.path": "*.gz"}, 4),
    ],
)
def test_a_subset(out, tmp_path, only, count):
    export(str(out), str(tmp_path / "runs.csv"), options={"only": only})
    assert len(pd.read_csv(tmp_path / "runs.csv")) == count


def test_measure_tolerance_baseline_and_labels_together(out, table_of):
    labels = {"mine": "Ours, tuned", "rof": "ROF", "classic": "PDHG"}
    options = {"measure": "iterations", "tol": 1e-2, "baseline": "balance", "labels": labels}
    rows, legend = table_of(out, only={"problem.mu": 1 / 3}, **options)
    # The error falls by six digits in a run, so two take a third of it; 40 is rounded up to the grid.
    assert [row[1:4] for row in rows] == [
        ["policy", "iterations", "speed-up in iterations"],
        ["PDHG", "40", "0.25"],
        ["balance", "10", "1"],
        ["Ours, tuned", "4", "2.5"],
    ]
    assert legend.startswith("ROF; error <= 0.01.") and "Only 6 of the 16 runs are shown" in legend
    rows, _ = table_of(out, layout="paper", labels={"afiro.mps.gz": "AFIRO", "pdhg/mine": "Ours", "other": "B"})
    assert rows[0][3:] == ["pdhg/classic", "pdhg/balance", "Ours", "B/classic"] and rows[3][1] == "AFIRO"


def test_a_table_as_csv_has_numbers(out, tmp_path):
    export(str(out), str(tmp_path / "t.csv"), options={"layout": "paper", "only.problem.n": 20})
    assert (tmp_path / "t.csv").read_text("utf-8-sig").splitlines()[:2] == [
        '"n","classic","balance","mine"',
        "20,480,120,48",
    ]


def test_figures_keep_their_names_under_labels_and_stress_the_focus(out):
    drawn = figures(
        open_study(out), options={"labels": {"rof": "ROF", "mine": "$5_"}, "focus": "mine", "only.problem": "rof"}
    )
    widths = {line.get_label(): line.get_linewidth() for line in drawn["rof-profile"].axes[0].get_lines()}
    assert widths["$5_"] > widths["classic"] == widths["balance"]
    assert drawn["rof-profile"].get_suptitle().startswith("ROF")


def test_a_sweeps_own_table_passes_over_what_it_lacks(out, capsys):
    study = open_study(out)
    summarize(study, study.run.values[study.policy == "mine"], {"baseline": "balance", "labels": {"classic": "PDHG"}})
    assert "Not used in this table: baseline=balance" in capsys.readouterr().out
    with pytest.raises(InputError, match="Did you mean"):
        summarize(study, options={"baseline": "balanse"})
