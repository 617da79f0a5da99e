import bz2
import csv

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from saddlebench.storage.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::saddlebench.storage.readers.DataNotice")

CLEAN = """\
NAME          SMALL
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  LIMIT
 G  FLOOR
 E  MIX
COLUMNS
    CHAIRS    PROFIT             2.5   LIMIT              1.0
    CHAIRS    MIX                1.0
    TABLES    PROFIT             3.0   LIMIT              2.0
    TABLES    FLOOR              1.0   MIX               -1.0
RHS
    RHS       LIMIT             10.0   FLOOR              1.0
    RHS       PROFIT            -7.0
RANGES
    RNG       MIX               -2.0
BOUNDS
 UP BND       CHAIRS             4.0
 MI BND       TABLES
ENDATA
"""
EXPECTED = {
    "A": [[1, 2], [0, 1], [1, -1]],
    "c": [2.5, 3],
    "row_lower": [-np.inf, 1, -2],
    "row_upper": [10, np.inf, 0],
    "lower": [0, -np.inf],
    "upper": [4, np.inf],
    "constant": 7,
    "sense": "max",
}
FREE = "\n".join(" ".join(line.split()) for line in CLEAN.splitlines())


def as_lists(lp):
    return {key: np.asarray(part).tolist() for key, part in {**lp, "A": lp["A"].toarray()}.items()}


def optimum(lp):
    sign = -1 if lp["sense"] == "max" else 1
    A, b = sparse.vstack([lp["A"], -lp["A"]]).tocsr(), np.concatenate([lp["row_upper"], -lp["row_lower"]])
    equal = lp["row_lower"] == lp["row_upper"]
    unequal = np.isfinite(b) & ~np.tile(equal, 2)
    bounds = np.column_stack([lp["lower"], lp["upper"]])
    result = linprog(sign * lp["c"], A[unequal], b[unequal], lp["A"][equal], lp["row_upper"][equal], bounds)
    return {2: "infeasible", 3: "unbounded"}[result.status] if result.status else sign * result.fun + lp["constant"]


@pytest.mark.parametrize("table", ["netlib/optima.csv", "netlib-infeasible/optima.csv", "mps-forms/expected.csv"])
def test_public_programs_have_their_sizes_and_optima(data_dir, table):
    rows = list(csv.DictReader((data_dir / table).read_text().splitlines()))
    folder = (data_dir / table).parent
    assert len(rows) == len(list(folder.glob("*.mps*")))
    for row in rows:
        lp = read("lp", next(folder.glob(f"{row['name']}.mps*")))
        assert (*lp["A"].shape, lp["A"].nnz) == (int(row["rows"]), int(row["cols"]), int(row["nnz"])), row["name"]
        expected = row["objective"] if row["objective"].isalpha() else pytest.approx(float(row["objective"]), 1e-8)
        assert optimum(lp) == expected, row["name"]
        assert lp["sense"] == row.get("sense", "min")


SAVED = {
    "fixed": CLEAN,
    "free, not indented": FREE,
    "tabs": FREE.replace(" ", "\t"),
    "lower case": CLEAN.lower(),
    "Windows": CLEAN.replace("\n", "\r\n\r\n").encode("utf-16"),
    "compressed": bz2.compress(CLEAN.encode("utf-8-sig")),
    "code page": CLEAN.replace("CHAIRS", "STÜHLE").encode("cp1252"),
    "spaces in names": CLEAN.replace("CHAIRS", "CH IRS").replace("LIMIT", "LI IT"),
    "spaces in names and comments": CLEAN.replace("CHAIRS", "CH IRS").replace("1.0\n", "1.0 $ a note\n"),
    "trailing comments": CLEAN.replace("\n", " $ a note\n"),
    "trailing stars": FREE.replace("\n", "  *note\n"),
    "comment marks in names": CLEAN.replace("LIMIT", "$LIM*").replace("TABLES", "*TABLE"),
    "keywords as names": CLEAN.replace("CHAIRS", "NAME").replace("TABLES", "MAXIMUM").replace("MIX", "RHS"),
    "no names of sets": FREE.replace("RHS ", "").replace("RNG ", "").replace("BND ", ""),
    "sense on one line": CLEAN.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "sense of PuLP": "*SENSE:Maximize\n" + CLEAN.replace("OBJSENSE\n    MAX\n", ""),
    "named objective": CLEAN.replace("ROWS\n", "OBJNAME\n    PROFIT\nROWS\n N  OTHER\n"),
    "Fortran exponent": CLEAN.replace("2.5", "0.25D1"),
    "infinite bound": CLEAN.replace("ENDATA", " UP BND TABLES 1e30\nENDATA"),
    "title": "A small program\n" + CLEAN,
    "empty quadratic part": CLEAN.replace("ENDATA", "QUADOBJ\nENDATA"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_program_as_people_save_it(save, capfd, form):
    assert as_lists(read("lp", save(SAVED[form], "modèle 1.MPS"))) == EXPECTED
    assert capfd.readouterr() == ("", "")


def test_a_clean_program_gives_no_notice(save, noticed):
    assert noticed("lp", save(CLEAN))[1] == ""


@pytest.mark.parametrize(
    ("old", "new", "changes", "text"),
    [
        ("UP BND", "UI BND", {}, "relaxed 1 integer variable"),
        ("UP BND CHAIRS 4.0", "BV BND CHAIRS", {"upper": [1, np.inf]}, "relaxed 1 integer variable"),
        ("RHS\n", "M 'MARKER' 'INTORG'\nSTOOLS LIMIT 0\nRHS\n", None, "('STOOLS') lie in [0, 1]"),
        ("CHAIRS 4.0", "CHAIRS -4.0", {"upper": [-4, np.inf]}, "leaves the lower bound at 0"),
        ("ENDATA", "UP BND CHAIRS 5\nENDATA", {"upper": [5, np.inf]}, "replaces an earlier one, as on line 22"),
        ("CHAIRS MIX 1.0", "CHAIRS MIX 1 FLOOR 1e-12", {}, "dropped 1 coefficient"),
        ("L LIMIT", "L LIMIT\nN SPARE", {}, "left out the free rows 'SPARE'"),
        ("RHS PROFIT", "RHS2 PROFIT", {}, "several sets"),
        ("ENDATA", "ENDATA\nNAME SECOND", {}, "line 23"),
    ],
)
def test_nothing_is_dropped_or_changed_silently(save, noticed, capfd, old, new, changes, text):
    lp, notices = noticed("lp", save(FREE.replace(old, new)))
    assert text in notices
    if changes is None:
        assert lp["upper"].tolist() == [4, np.inf, 1]
    else:
        assert as_lists(lp) == EXPECTED | changes
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA", "QUADOBJ\nCHAIRS CHAIRS 1\nENDATA", "line 23: the QUADOBJ section holds a quadratic objective"),
        ("ENDATA", "ENDATA\nNAME Q\nQMATRIX\nCHAIRS CHAIRS 1\nENDATA", "line 25: the QMATRIX section"),
        ("ENDATA", "QCMATRIX LIMIT\nCHAIRS CHAIRS 1\nENDATA", "quadratic constraints"),
        ("ENDATA", "SOS\nS1 SOS s 1\nENDATA", "special ordered sets"),
        ("UP BND", "SC BND", "line 20: a bound of type SC"),
        ("ENDATA", "", "line 21: the file ends without ENDATA"),
        ("RANGES", "RANGE", "line 17: 'RANGE' is neither a known section"),
        ("MAX", "LARGEST", "line 3: OBJSENSE"),
        ("G FLOOR", "X FLOOR", "line 7: expected N, L, G or E"),
        ("G FLOOR", "G LIMIT", "line 7: a second row is named 'LIMIT'"),
        ("CHAIRS MIX", "CHAIRS MYX", "line 11: the row 'MYX' is not in the ROWS section"),
        ("CHAIRS MIX", "CHAIRS LIMIT", "line 11: a second entry"),
        ("CHAIRS MIX 1.0", "CHAIRS MIX 1.0 FLOOR", "line 11: expected a column and one or two pairs"),
        ("TABLES FLOOR", "CHAIRS FLOOR", "line 13: the column 'CHAIRS' comes a second time"),
        ("2.5", "2,5", "line 10: '2,5' has a comma"),
        ("2.5", "2.5x", "line 10: '2.5x' is not a number"),
        ("2.5", "NaN", "line 10: 'NaN' is not a finite number"),
        ("2.5", "1e30", "line 10: '1e30' counts as infinite"),
        ("RHS PROFIT", "RHS LIMIT", "line 16: a second, different value"),
        ("BND CHAIRS", "BND CHAIR", "line 20: the column 'CHAIR' is not in the COLUMNS section"),
        ("CHAIRS 4.0", "CHAIRS", "line 20: expected a known column and a number"),
        (FREE, "costs\n1 2\n3 4", "no MPS file"),
    ],
)
def test_a_broken_or_nonlinear_program(save, refusal, capfd, old, new, message):
    assert message in refusal("lp", save(FREE.replace(old, new)))
    assert capfd.readouterr() == ("", "")


def test_a_fault_in_fixed_columns_is_found_past_the_names_with_spaces(save, refusal):
    assert "line 20: '4.x'" in refusal("lp", save(SAVED["spaces in names"].replace("4.0", "4.x")))
