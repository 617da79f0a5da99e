"""The code of docs/models.md, as a reader would run it."""

import functools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from saddlebench.pipeline.report.plots.pictures import _panels
from saddlebench.solvers import model as m
from saddlebench.solvers import solve
from saddlebench.storage import open_run, open_study

PAGE = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_formula_is_solved_and_printed_as_shown():
    names = {}
    for code in blocks("python")[:2]:
        exec(code, names)
    truth, x = names["truth"], names["x"]
    assert np.linalg.norm(names["sharp"] - truth) < 0.5 * np.linalg.norm(names["blurred"] - truth)
    assert f"{names['model']}\n" == blocks("text")[0]
    assert len(names["means"]) == names["more"].iterations == 20
    with pytest.raises(m.ModelError) as refusal:
        m.convolve(x, names["psf"]) - truth[:, 1:]
    assert f"{refusal.value}\n" == blocks("text")[1]


def test_the_price_of_the_budget_is_the_marginal_gain():
    names = {"np": np, "m": m, "solve": functools.partial(solve, kernel=False)}
    exec(blocks("python")[3], names)
    gains = names["returns"] - 2 * names["covariance"] @ names["result"][names["w"]]
    assert gains == pytest.approx(np.full(3, names["price"]), rel=1e-3)


def test_the_recurrence_is_solved():
    names = {"np": np, "m": m, "solve": functools.partial(solve, kernel=False)}
    exec(blocks("python")[4], names)
    assert names["controls"][0, 0] < -0.5


def test_the_sweep_stores_the_psnr_and_shows_the_pictures(tmp_path):
    (tmp_path / "sharpen.py").write_text(blocks("python")[2], encoding="utf-8")
    (tmp_path / "conf" / "problem").mkdir(parents=True)
    (tmp_path / "conf" / "problem" / "sharpen.yaml").write_text(blocks("yaml")[0], encoding="utf-8")
    command, *arguments = blocks("sh")[0].split()
    command = [Path(sys.executable).with_name(command), *arguments, "cluster=serial", "kernel=false"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    out = tmp_path / "results" / "sharpen"
    study = open_study(str(out))
    assert list(study["status"].values) == ["converged"] * 4
    assert (study["psnr"].max("iteration") > 15).all()
    assert list(_panels(open_run(str(out), str(study["run"].values[0])))) == ["Truth", "Data", "Result"]
