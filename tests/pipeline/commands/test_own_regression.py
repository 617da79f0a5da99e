"""The regression of docs/models.md, on raw tables."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from saddlebench.pipeline import analysis
from saddlebench.pipeline.cli import main
from saddlebench.storage import open_run, open_study

pytestmark = pytest.mark.usefixtures("folder")

DAYS = np.arange(60)
QUICK = ["cluster=serial", "kernel=false"]
REGRESSION = ["--config-dir", "conf", "problem=regression"]


@pytest.fixture
def sales(documented):
    """Write the manual's files and a table with this much noise. Returns the table."""
    documented("models.md")

    def sales(noise):
        rng = np.random.default_rng(0)
        price = rng.normal(10, 1, DAYS.size).round(2)
        frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=DAYS.size), "price": price})
        frame["sales"] = 300 + 0.5 * DAYS - 9 * price + rng.normal(0, noise, DAYS.size)
        frame.to_csv("sales.csv", index=False)
        return frame

    return sales


def test_the_documented_sweep_ends_at_the_optimum(sales, documented, command):
    frame = sales(noise=3)
    done = command(*documented("models.md")["sh"][-1].split()[1:], *QUICK)
    assert done.returncode == 0, done.stderr
    assert "column 1 ('date') became days since 1970-01-01" in done.stderr
    assert "regression" in Path("results/sales/report.html").read_text("utf-8")

    X, y = np.c_[19723 + DAYS, frame["price"]], frame["sales"].to_numpy()
    weights, (squares,), *_ = np.linalg.lstsq(X - X.mean(axis=0), y - y.mean())
    study = open_study("results/sales")
    run = study.isel(run=study.solver.values.tolist().index("auto"))
    x = open_run("results/sales", run.run.item()).x
    assert run.status == "converged"
    assert np.sum((X @ x[:2] + x[2] - y) ** 2) == pytest.approx(squares, rel=1e-6)
    assert x[:2] == pytest.approx(weights, rel=1e-3)


def test_atol_settles_a_fit_that_double_precision_cannot_confirm(sales, command):
    sales(noise=1e-8)
    done = command(*REGRESSION, "problem.path=sales.csv", "solver=auto", "stop.atol=0,1e-9", "out=out", *QUICK)
    assert done.returncode == 0, done.stderr
    study = open_study("out")
    assert study.stop_atol.values.tolist() == [0, 1e-9]
    assert study.status.values.tolist() == ["inaccurate", "converged"]
    assert study.final_objective[1] < 2e-9
    for text in " ".join(done.stdout.split()), Path("out/report.html").read_text("utf-8"):
        assert "double precision cannot confirm" in text and "1e-06 with atol 1e-09" in text


def test_a_problem_and_its_file_need_each_other(sales, refusal):
    sales(noise=3)
    assert "Give it: problem.path=FILE" in refusal(*REGRESSION)
    source = Path("conf/regression.py")
    source.write_text(source.read_text("utf-8").partition("regression.reads")[0], "utf-8")
    assert 'FUNCTION.reads = "samples"' in refusal(*REGRESSION, "problem.path=sales.csv")


@pytest.mark.filterwarnings("ignore:The error was defined differently")
def test_runs_that_were_stored_without_atol_count_as_zero():
    shutil.unpack_archive(Path(__file__).parents[2] / "storage" / "formats" / "format_1.zip", "out")
    assert main(["problem.n=3", "policy=balance", "out=out", *QUICK]) == 0
    study = open_study("out")
    assert study.stop_atol.values.tolist() == [0, 0, 0]
    assert "stop_atol" not in analysis.ranking(study).dims
