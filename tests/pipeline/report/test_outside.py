"""Another library has only seconds. It beats everything there, and has a failed and an inaccurate run."""

import csv

import numpy as np
import pytest

from saddlebench.pipeline import analysis, sweep
from saddlebench.pipeline.report import export, figures, summarize
from saddlebench.pipeline.spec import InputError
from saddlebench.storage import open_study

LIBRARY = """
from dataclasses import dataclass
from saddlebench.solvers import Outside, methods

@dataclass
class Moody(methods.HiGHS):
    def solve(self, problem, stop):
        if problem.n == 12:
            raise RuntimeError("no licence")
        answer = super().solve(problem, stop)
        answer.x = answer.x * (1 + (problem.n == 16))
        return answer
"""
QUIETLY = ["problem=basis_pursuit", "kernel=false", "cluster=serial", "report=false", "run.retries=0"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    (folder / "solver").mkdir()
    (folder / "solver/moody.yaml").write_text("_target_: moody_library.Moody")
    (folder / "moody_library.py").write_text(LIBRARY)
    keys = ["solver=moody,pdhg", "policy=classic,enlarged", "problem.n=8,12,16,20", "stop.tol=1e-3", *QUIETLY]
    sweep(keys, out=str(folder / "o"), config_dir=str(folder))
    return folder / "o"


@pytest.mark.parametrize("measure", ["iterations", "matvecs"])
@pytest.mark.parametrize("tol", [None, 1e-2])
def test_counts_are_as_if_it_had_not_run(out, measure, tol):
    study = open_study(out)
    own = study.solver.values == "pdhg"
    assert study.status.values[~own].tolist() == ["converged", "failed", "inaccurate", "converged"]
    assert np.isnan(analysis.cost(study, measure, tol=tol)[~own]).all()
    ours = ["pdhg/classic", "pdhg/enlarged"]
    for function in (analysis.ranking, analysis.shifted_geometric_mean, analysis.speedup, analysis.profile):
        found, alone = (function(each, measure, by="method", tol=tol) for each in (study, study.isel(run=own)))
        assert found.left_out.startswith("moody: ")
        for name in alone:
            # A mean over a table with one more column is summed in another order.
            np.testing.assert_allclose(found[name].sel({"method": ours}), alone[name], 1e-13, err_msg=function.__name__)
    curves = analysis.curves(study, by="method", against=measure).sel({"method": "moody"})
    assert np.isnan(curves["median"]).all() and not curves["runs"].any()
    assert np.isnan(analysis.cube(study, measure)[measure].sel(policy="outside")).all()


def test_seconds_rank_it_with_its_failures(out, table_of):
    study = open_study(out)
    ranking = analysis.ranking(study, "seconds", by="method")
    assert (ranking.converged.sel({"method": "moody"}), ranking.instances.sel({"method": "moody"})) == (2, 4)
    assert "left_out" not in ranking.attrs
    rows, _ = table_of(out, layout="paper", measure="seconds")
    assert (rows[0][1], rows[-2][1]) == ("moody", "2/4")


def test_tables_and_sentences_leave_it_out_and_say_so(out, table_of, said, capsys, tmp_path):
    notice = "Left out of every comparison by iterations or matvecs: moody"
    for layout in ("paper", "wins"):
        rows, legend = table_of(out, layout=layout)
        assert "moody" not in str(rows) and notice in legend
    rows, legend = table_of(out)
    assert rows[1][1:4] + rows[1][-1:] == ["moody", "-", "-", "1/1"]
    assert "of pdhg/classic to these" in legend
    assert "All 8 runs converged" in said(out) and "NumPy" not in said(out)
    assert "2 of 12 runs did not converge" in said(out, measure="seconds")

    summarize(open_study(out))
    printed = " ".join(capsys.readouterr().out.split())
    assert "8 moody - - - " in printed and notice in printed and "1 inaccurate: the answer of Moody" in printed
    export(str(out), str(tmp_path / "runs.csv"))
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        assert {row["iterations"] + row["matvecs"] for row in csv.DictReader(file) if row["solver"] == "moody"} == {""}


def test_alone_it_is_shown_by_seconds(out, table_of):
    only = {"only": {"solver": ["moody"]}}
    assert "Cost in seconds" in table_of(out, layout="paper", **only)[1]
    with pytest.raises(InputError, match="only outside solvers ran"):
        table_of(out, layout="paper", measure="matvecs", **only)
    assert not figures(open_study(out), options={"measure": "matvecs", **only})


def test_it_is_tuned_by_seconds(tmp_path, capsys):
    keys = ["solver=highs", "solver.algorithm=hipdlp", "solver.tol_factor=1e5,1e-3", "tune=solver.tol_factor"]
    sweep([*keys, "tune_seeds=5", "problem.n=40", "solver.presolve=false", *QUIETLY], out=str(tmp_path / "o"))
    printed = capsys.readouterr()
    assert "solver.tol_factor=0.001 (best of 2 on 1 instance; solved 1)" in printed.out
    assert "outside solvers by seconds" in printed.err
