import re
from pathlib import Path

import matplotlib
import numpy as np

TUTORIAL = Path(__file__).resolve().parents[3] / "docs" / "analysis.md"


def test_the_tutorial_runs_and_both_routes_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL):
        exec(code, names)
    names["plt"].close("all")

    study, summary, ranking = names["study"], names["summary"], names["ranking"]
    assert set(study.status.values) == {"converged", "max_iter"}
    np.testing.assert_array_equal(names["medians"].sel(policy=summary.policy.values), summary["median"])
    curves = names["analysis"].curves(study, grid=study.iteration.values).sel(problem_n=80)
    np.testing.assert_array_equal(names["errors"].sel(policy=curves.policy.values), curves["median"])
    assert names["first_below"].dims == ("run",)
    assert ranking["rank"].sel(policy="guarded") == 1
    assert names["run"].x.shape == (80, 80)
    assert (tmp_path / "results/tutorial/mine.pdf").is_file()
