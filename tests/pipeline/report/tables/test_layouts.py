"""Tables for a paper: their content, and LaTeX that fits an article's page."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from saddlebench.pipeline.report import export, figures
from saddlebench.pipeline.report.data.comparison import Comparison
from saddlebench.pipeline.report.page.render import _extent
from saddlebench.storage import open_study


def test_a_folder_is_one_table_of_files_by_methods(folder, table_of, said):
    (header, *rows, solved, means), legend = table_of(folder, layout="paper", measure="iterations")
    assert header[:3] == ["file", "halpern", "generalized_pdhg"] and len(rows) == 28
    assert rows[0][:3] == ["program00", "**2,000**", "4,200"]
    assert rows[-1] == ["program27", *"-" * 8]
    assert solved[1:] == ["**18/28**"] * 8
    best = 2000 * np.arange(1, 19)
    assert [means[1], means[-1]] == [
        f"**{stats.gmean(best + 10) - 10:,.0f}**",
        f"{stats.gmean(8.7 * best + 10) - 10:,.0f}",
    ]
    assert "over the 18 instances" in legend
    assert "Nobody solved 10 of the 28 instances" in said(folder)

    comparison = Comparison(open_study(folder))
    assert comparison["matvecs"].ranking()["slowdown"].iloc[-1] == pytest.approx(8.7)
    assert comparison.cells["setting"][comparison.main_cell("lp")] == "program17.mps.gz"
    assert _extent(comparison).startswith("8 methods, 1 problem, 28 files, 1 seed.")
    convergence = figures(folder)["lp-convergence"]
    assert "6 of 28 cases shown" in convergence.get_suptitle()
    assert all(int(re.search(r"\d+", axes.get_title())[0]) < 18 for axes in convergence.axes)


def test_wins_and_losses_for_each_pair(store, seeds, table_of):
    out = store(seeds("a", [20] * 6) + seeds("b", [10] * 6) + seeds("c", [30, 30, 30, 20, 15, ("max_iter", 9)]))
    assert table_of(out, layout="wins")[0] == [
        ["policy", "b", "a", "c"],
        ["b", "", "**6:0**", "**6:0**"],
        ["a", "0:6", "", "4:1"],
        ["c", "0:6", "1:4", ""],
    ]


def test_the_speedup_is_in_the_measure_that_it_names(store, seeds, table_of):
    out = store(seeds("a", [1900], stored={"seconds": 1.0}) + seeds("b", [1640], stored={"seconds": 1.009}))
    for measure, expected in [(None, "1.16"), ("iterations", "1.16"), ("seconds", "0.991")]:
        (header, _, row), _ = table_of(out, measure=measure)
        assert row[header.index(f"speed-up in {measure or 'matvecs'}")] == expected


def test_the_latex_compiles_and_fits_an_article(eight, folder, store, seeds, awkward, tmp_path):
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode:
        pytest.skip("there is no pdflatex with booktabs")
    odd = store(seeds(awkward, [10, 10**9]) + seeds("τ/σ -- Δ×2", [20, 30]) + seeds("W" * 90, [5, 5]))
    floats = [
        (eight, {"only.policy": ["classic", "enlarged", "average_eigenvalue", "guarded"]}),
        (eight, {}),
        (eight, {"layout": "paper"}),
        (folder, {}),
    ]
    floats += [(folder, {"layout": "wins"}), (odd, {}), (odd, {"layout": "paper"}), (odd, {"layout": "wins"})]
    body = ""
    for number, (out, options) in enumerate(floats):
        export(str(out), str(tmp_path / f"t{number}.tex"), options=options)
        body += rf"\begin{{table}}[p]\centering\caption{{A}}\input{{t{number}}}\end{{table}}\clearpage"
    export(str(folder), str(tmp_path / "long.tex"), options={"layout": "medians"})
    tall = store([run for mu in range(40) for run in seeds("a", [10], problem_path=f"{'a long name ' * 5}{mu}.csv")])
    export(str(tall), str(tmp_path / "tall.tex"))
    export(str(eight), str(tmp_path / "narrow.tex"), options={"layout": "paper", "width": 3.3})
    body += r"\input{long}\clearpage\input{tall}\clearpage\begin{minipage}{3.3in}\input{narrow}\end{minipage}"
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    # A draft needs no font files, which TeX would otherwise make in the home folder.
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert re.findall(r"^!.*|Overfull.*|Float too large.*", done.stdout, re.MULTILINE) == []
    assert done.returncode == 0
    one_page, long = ((tmp_path / name).read_text() for name in ("t3.tex", "long.tex"))
    assert (one_page.count(r"\toprule"), one_page.count("program"), one_page.count(r"\textbf")) == (1, 28, 18 + 8 + 1)
    assert long.count("program") == 8 * 28
