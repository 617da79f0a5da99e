import pandas as pd
import pytest
from markdown_it import MarkdownIt

from saddlebench.pipeline import InputError
from saddlebench.pipeline.report import export
from saddlebench.storage import StoreError, open_study


@pytest.fixture(scope="module")
def out(store, seeds, awkward):
    runs = seeds("classic", [100, 300], stored={"final_objective": -1 / 3})
    return str(store(runs + seeds(awkward, [("max_iter", 400), 50], stored={"message": " @a\nb"})))


def test_csv_has_every_run_in_full_precision_and_no_formula(out, tmp_path, awkward):
    export(out, str(tmp_path / "runs.CSV"))
    table = pd.read_csv(tmp_path / "runs.CSV", dtype={"run": str})
    assert list(table["run"]) == list(open_study(out).run)
    assert list(table["iterations"]) == [100, 300, 400, 50]
    assert table["final_objective"][0] == pytest.approx(-1 / 3, abs=1e-15)
    assert list(table.loc[2, ["policy", "message", "status"]]) == ["'" + awkward, "' @a\nb", "max_iter"]


def test_markdown_renders_as_the_same_text(out, tmp_path, awkward):
    export(out, str(tmp_path / "table.md"))
    tokens = MarkdownIt().enable("table").parse((tmp_path / "table.md").read_text("utf-8"))
    parts = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in parts for child in children} == {"text"}
    *cells, caption = ("".join(child.content for child in children) for children in parts)
    assert cells[:8] == ["n", "policy", "iterations", "matvecs", "seconds", "speed-up in matvecs", "error", "converged"]
    assert cells[8:16] == ["10", "classic", "200", "400", "0.200", "1", "1.0e-06", "2/2"]
    assert cells[16:] == ["10", awkward, ">225", ">450", ">0.225", "<1.3", "1.0e-06", "1/2"]
    assert caption.startswith("toy; error <= 1e-06.")


def test_latex_escapes_every_special_character(out, tmp_path):
    export(out, str(tmp_path / "new folder" / "table.tex"))
    lines = (tmp_path / "new folder" / "table.tex").read_text("utf-8").splitlines()
    assert r"10 & classic & 200 & 400 & 0.200 & 1 & 1.0e-06 & 2/2 \\" in lines
    cell = lines[lines.index(r"\bottomrule") - 1].split(" & ")[1]
    # A long name is stacked in lines, without the blanks at their ends.
    stacked = cell.removeprefix(r"\begin{tabular}[t]{@{}l@{}}").removesuffix(r"\end{tabular}")
    assert stacked.replace("\\\\", "").replace(" ", "") == (
        r'=1+1 \textless{}/script\textgreater{}\textless{}b id="x"\textgreater{}\{\{7{*}7\}\} '
        r"{[}red]\$\textbackslash{}frac\{a\$ 5\%\_\& é\textbar{}"
    ).replace(" ", "")


def test_a_bad_target_is_named(out, tmp_path):
    with pytest.raises(InputError, match=r"'table\.xlsx'.*\.csv"):
        export(out, str(tmp_path / "table.xlsx"))
    (tmp_path / "taken.csv").mkdir()
    with pytest.raises(StoreError, match=r"Cannot write .*taken\.csv"):
        export(out, str(tmp_path / "taken.csv"))
    assert [path.name for path in tmp_path.iterdir()] == ["taken.csv"]
