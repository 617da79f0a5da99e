import gzip

import highspy
import numpy as np
import pytest
from scipy import sparse

from saddlebench.storage.readers import read

CLEAN = """\
\\ A comment
Maximize
 profit: 2.5 chairs + 3 tables + 7

Subject To
 limit: chairs + 2 tables <= 10
 floor: tables >= 1
 mix: chairs
   - tables = -2
Bounds
 chairs <= 4
 tables free
End
"""
EXPECTED = {
    "A": [[1, 2], [0, 1], [1, -1]],
    "c": [2.5, 3],
    "row_lower": [-np.inf, 1, -2],
    "row_upper": [10, np.inf, -2],
    "lower": [0, -np.inf],
    "upper": [4, np.inf],
    "constant": 7,
    "sense": "max",
}


def as_lists(lp):
    return {key: np.asarray(value.toarray() if key == "A" else value).tolist() for key, value in lp.items()}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.upper().replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(CLEAN.encode("utf-8-sig")),
        CLEAN.replace("chairs", "é").replace("tables", "è").encode("cp1252"),
        CLEAN.replace("chairs", "x[0,1]").replace("tables", "x[1,0]"),
        CLEAN.replace("<=", "≤").replace(">=", "≥").replace("-", "−"),
        CLEAN.replace("Maximize\n", "max").replace("Subject To\n", "st"),
        CLEAN.replace("tables", "rows").replace("rows free", "rows\n free"),
    ],
    ids=range(8),
)
def test_however_it_is_saved(content, save, noticed):
    lp, notices = noticed("lp", save(content))
    assert (as_lists(lp), notices) == (EXPECTED, "")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\\ A comment", "Furniture", "ignored 1 line before the objective"),
        ("End", "General\n chairs\nEnd", "relaxed 1 integer variable"),
        ("2 tables", "tables + tables", "more than once"),
        ("floor: tables", "floor: tables + 1e-12 chairs", "dropped 1 coefficient"),
    ],
)
def test_notices(old, new, words, save, noticed):
    lp, notices = noticed("lp", save(CLEAN.replace(old, new)))
    assert as_lists(lp) == EXPECTED and words in notices


def test_a_misspelt_bound_is_noticed(save, noticed):
    assert "nor a constraint: 'chair'" in noticed("lp", save(CLEAN.replace("chairs <= 4", "chair <= 4")))[1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("End\n", "", "line 12: the file ends without End"),
        ("2.5", "2,5", "line 3: expected"),
        ("tables >= 1", "tables + 3 >= 1", "line 7: a constant on the left-hand side of a constraint must be moved"),
        ("tables >= 1", "tables >= chairs", "line 7: expected a number"),
        ("+ 7", "+ [ chairs^2 ] / 2", "quadratic"),
        ("End", "Semi-continuous\n chairs\nEnd", "semi-continuous"),
        ("End", "SOS\n s: S1:: chairs:1 tables:2\nEnd", "SOS"),
        (CLEAN, "max: 3x + 2y;\nc1: x + y <= 4;", "CPLEX LP format"),
        (CLEAN, "Minimize\nEnd", "no variables"),
    ],
)
def test_refusals(old, new, words, save, refusal):
    assert words in refusal("lp", save(CLEAN.replace(old, new)))


def test_what_highs_writes_is_read_back(tmp_path):
    rng, highs = np.random.default_rng(0), highspy.Highs()
    A, c, b = sparse.csr_array(rng.integers(-3, 4, (20, 90)) / 4), rng.integers(1, 9, 90) / 2, np.arange(20.0)
    highs.silent()
    highs.addCols(90, c, -c, 2 * c, 0, [], [], [])
    highs.addRows(20, b, b + np.inf, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.writeModel(str(tmp_path / "model.lp"))
    expected = {"A": A, "c": c, "row_lower": b, "row_upper": b + np.inf, "lower": -c, "upper": 2 * c}
    assert as_lists(read("lp", tmp_path / "model.lp")) == as_lists(expected | {"constant": 0, "sense": "min"})
