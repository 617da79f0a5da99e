import bz2
import csv

import numpy as np
import pytest

from saddlebench.storage.readers import read

CLEAN = """\
"A comment
2
3
3 -2 1
1.5 -2
0 1 1 1 7
0 2 2 2 8
1 1 1 3 2.5
1 1 2 2 3
2 2 1 1 4
2 3 1 1 5
"""
EXPECTED = {
    "c": [1.5, -2],
    "A": [[0, 0], [0, 0], [-2.5 * np.sqrt(2), 0], [-3, 0], [0, 0], [0, 0], [0, -4], [0, 0], [0, -5]],
    "b": [-7, 0, 0, 0, 0, 0, 0, -8, 0],
    "cones": [("semidefinite", 3), ("nonnegative", 3)],
    "constant": 0,
    "sense": "min",
}


def as_lists(program):
    return program | {"A": program["A"].toarray().tolist(), "b": program["b"].tolist(), "c": program["c"].tolist()}


SAVED = {
    "clean": CLEAN,
    "labels": CLEAN.replace("2\n3\n3 -2 1\n1.5 -2", "2=mDIM\n3 nBLOCK\n(3, -2, 1) = bLOCKsTRUCT\n{+1.5,-2}"),
    "wrapped": CLEAN.replace("3 -2 1\n1.5 -2", "3\n-2 1\n1.5\n-2"),
    "other triangle": CLEAN.replace("1 3 2.5", "3 1 0.25D1"),
    "comments": CLEAN.replace("\n", " * é\n").encode("cp1252"),
    "spreadsheet": CLEAN.replace(" ", ",").replace("\n", ",,\r\n"),
    "Windows": CLEAN.replace("\n", "\r\n\r\n").encode("utf-16"),
    "compressed": bz2.compress(CLEAN.encode("utf-8-sig")),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_program_as_people_save_it(save, noticed, form):
    program, notices = noticed("conic", save(SAVED[form]))
    assert (as_lists(program), notices) == (EXPECTED, "")


@pytest.mark.parametrize(
    ("content", "text"),
    [(CLEAN[1:], "ignored 1 line before the sizes"), (CLEAN + "*INTEGER\n*2\n", "relaxed 1 integer variable")],
    ids=["title", "integers"],
)
def test_notices(save, noticed, content, text):
    program, notices = noticed("conic", save(content))
    assert as_lists(program) == EXPECTED and text in notices


def test_a_file_that_lacks_its_last_matrix_is_noticed(save, noticed):
    assert "may be truncated" in noticed("conic", save(CLEAN[: CLEAN.index("2 2 1 1")]))[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("t\n2\n", "t\n0\n", "line 2: the number of variables must be at least 1"),
        ("t\n2\n", f"t\n{10**15}\n", "line 2: a program with"),
        ("3 -2 1", f"{10**12} -2 1", "line 4: a program with"),
        ("3 -2 1", "3 0 1", "line 4: a block cannot have the side 0"),
        ("3 -2 1", "3 2.5 1", "line 4: the side of a block must be a whole number"),
        ("3 -2 1", "3 -2", "line 4: expected 3 numbers for the sides of the blocks, but there are 4 up to line 5"),
        ("1.5", "1,5", "line 5: expected 2 numbers for the costs"),
        ("1.5", "nan", "line 5: 'nan' is not a finite number"),
        ("2.5", "2,5", "line 8: expected 5 fields"),
        ("1 1 1 3", "3 1 1 3", "line 8: there is no matrix 3: they are numbered from 0 to 2"),
        ("1 1 1 3", "1 0 1 3", "line 8: there is no block 0"),
        ("1 1 1 3", "1 1 1 4", "line 8: there is no column 4"),
        ("1 1 1 3", "1 2 1 2", "line 8: block 2 is diagonal"),
        ("1 1 2 2", "1 1 3 1", "line 9: a second entry for the position of line 8"),
        ("1 1 5", "1 1 5\n*RANK1\n*1", "line 13: the *RANK1 section"),
        (CLEAN[CLEAN.index("1.5") :], "1.5", "line 5: the file ends after 1 of the 2 numbers for the costs"),
        (CLEAN[CLEAN.index("0 1 1 1") :], "", "line 5: the file ends before the entries"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(save, refusal, old, new, message):
    assert message in refusal("conic", save(CLEAN.replace(old, new)))


def test_damaged_files_are_read_or_refused(fuzz):
    for program in fuzz("conic", CLEAN, 500):
        assert program["A"].shape == (program["b"].size, program["c"].size)
        assert all(np.isfinite(values).all() for values in (program["A"].data, program["b"], program["c"]))


@pytest.mark.parametrize("name", ["truss1", "control1"])
def test_public_programs_have_their_published_optima(data_dir, cone_optimum, name):
    optima = dict(csv.reader((data_dir / "cones" / "expected.csv").read_text().splitlines()))
    program = read("conic", data_dir / "cones" / f"{name}.dat-s")
    assert cone_optimum(program) == pytest.approx(float(optima[name]), rel=1e-6)
