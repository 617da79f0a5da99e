import csv
import gzip

import numpy as np
import pytest

from saddlebench.storage.readers import read

CLEAN = """\
# A comment
VER
3

POWCONES
1 2
2
1.0
3.0

OBJSENSE
MAX

PSDVAR
1
2

VAR
3 2
F 1
L- 2

PSDCON
1
2

CON
5 3
L= 1
F 1
@0:POW 3

OBJFCOORD
1
0 1 0 0.5

OBJACOORD
1
0 2.5

OBJBCOORD
7

FCOORD
1
0 0 1 1 3

ACOORD
3
0 0 4
1 0 9
4 2 -1

BCOORD
2
2 5
3 6

HCOORD
1
0 1 1 0 2

DCOORD
1
0 0 0 8
"""
ROOT = np.sqrt(2)
EXPECTED = {
    "c": [2.5, 0, 0, 0, 0.5 * ROOT, 0],
    "A": [
        [-4, 0, 0, 0, 0, -3],
        *([0] * 6, [0] * 6, [0, 0, 1, 0, 0, 0]),
        *([0] * 6, [0, -2 * ROOT, 0, 0, 0, 0], [0] * 6),
        *np.diag([0, 1, 1, -1, -1, -1])[1:].tolist(),
    ],
    "b": [0, 5, 6, 0, 8, 0, 0, 0, 0, 0, 0, 0],
    "cones": [("zero", 1), ("power", 0.25), ("semidefinite", 2), ("nonnegative", 2), ("semidefinite", 2)],
    "constant": 7,
    "sense": "max",
}


def as_lists(program):
    return program | {"A": program["A"].toarray().tolist(), "b": program["b"].tolist(), "c": program["c"].tolist()}


def cbf(sense, **sections):
    """Return a CBF file. A list is a section that begins with its number of lines."""
    text = f"VER\n4\nOBJSENSE\n{sense}\nPOWCONES\n1 2\n2\n1\n3\nPOW*CONES\n1 2\n2\n3\n2\n"
    for name, body in sections.items():
        lines = [body] if isinstance(body, str) else [str(len(body)), *body]
        text += "\n".join([name, *lines, ""])
    return text


SAVED = {
    "clean": CLEAN,
    "Windows": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "compressed": gzip.compress(CLEAN.encode("utf-8-sig")),
    "spreadsheet": CLEAN.replace(" ", "\t").replace("\n", "\t\t\n"),
    "no blank lines, lower case": CLEAN.replace("\n\n", "\n").lower(),
    "comments": CLEAN.replace("\n", " # é\n ").encode("cp1252"),
    "other triangle": CLEAN.replace("0 1 0 0.5", "0 0 1 5D-1"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_program_as_people_save_it(save, noticed, form):
    program, notices = noticed("conic", save(SAVED[form]))
    assert (as_lists(program), notices) == (EXPECTED, "")


@pytest.mark.parametrize("place", ["VAR", "CON"])
@pytest.mark.parametrize(
    ("cone", "point", "sense", "optimum"),
    [
        ("L+", [None, 2], "MIN", 0),
        ("L-", [-2, None], "MAX", 0),
        ("L=", [None], "MAX", 0),
        ("Q", [None, 3, -4], "MIN", 5),
        ("QR", [None, 5, 3, -4], "MIN", 25 / (2 * 5)),
        ("EXP", [None, 2, 3], "MIN", 2 * np.exp(3 / 2)),
        ("EXP*", [None, 3, -2], "MIN", 2 * np.exp(3 / -2 - 1)),
        ("@0:POW", [2, 5, None], "MAX", 2**0.25 * 5**0.75),
        ("@0:POW*", [2, 5, None], "MIN", -((2 / 0.6) ** 0.6) * (5 / 0.4) ** 0.4),
        ("SVECPSD", [None, 3 * ROOT, 2 * ROOT, 2, 0, 4], "MIN", 3**2 / 2 + 2**2 / 4),
    ],
)
def test_each_cone_has_the_boundary_of_its_definition(save, cone_optimum, place, cone, point, sense, optimum):
    """Fix all entries of a point but one, and push that one to the boundary."""
    n, given = len(point), [(j, value) for j, value in enumerate(point) if value is not None]
    m = len(given)
    rows = [f"L= {m}"] * (m > 0) + [f"{cone} {n}"] * (place == "CON")
    copies = [f"{m + j} {j} 1" for j in range(n) if place == "CON"]
    text = cbf(
        sense,
        VAR=f"{n} 1\n{cone if place == 'VAR' else 'F'} {n}",
        CON="\n".join([f"{m + len(copies)} {len(rows)}", *rows]),
        OBJACOORD=[f"{point.index(None)} 1"],
        OBJBCOORD="10",
        ACOORD=[f"{i} {j} 1" for i, (j, _) in enumerate(given)] + copies,
        BCOORD=[f"{i} {-value}" for i, (_, value) in enumerate(given)],
    )
    assert cone_optimum(read("conic", save(text))) == pytest.approx(10 + optimum, abs=1e-6)


def test_matrix_variables_and_constraints_give_the_least_eigenvalue(save, cone_optimum):
    C, B = (M + M.T for M in np.random.default_rng(0).normal(size=(2, 4, 4)))
    C_lines, B_lines = ([f"{i} {j} {M[i, j]}" for i in range(4) for j in range(i + 1)] for M in (C, B))
    # Minimise <C, X> over the second matrix, with <B + 9 I, X> = 1.
    variable = cbf(
        "MIN",
        PSDVAR=["2", "4"],
        CON="1 1\nL= 1",
        OBJFCOORD=[f"1 {line}" for line in C_lines],
        FCOORD=[f"0 1 {i} {j} {B[i, j] + 9 * (i == j)}" for i in range(4) for j in range(i + 1)],
        BCOORD=["0 -1"],
    )
    least = np.linalg.eigvals(np.linalg.solve(B + 9 * np.eye(4), C)).real.min()
    assert cone_optimum(read("conic", save(variable))) == pytest.approx(least, rel=1e-6)
    # Maximise t such that B - t I is semidefinite.
    constraint = cbf(
        "MAX",
        VAR="1 1\nF 1",
        PSDCON=["3", "4"],
        OBJACOORD=["0 1"],
        HCOORD=[f"1 0 {i} {i} -1" for i in range(4)],
        DCOORD=[f"1 {line}" for line in B_lines] + [f"0 {i} {i} 1" for i in range(3)],
    )
    assert cone_optimum(read("conic", save(constraint))) == pytest.approx(np.linalg.eigvalsh(B)[0], rel=1e-6)


def test_a_program_may_have_no_constraints(save):
    program = read("conic", save(cbf("MIN", VAR="2 1\nF 2", OBJACOORD=["1 3"])))
    assert (program["A"].shape, program["b"].shape, program["cones"]) == ((0, 2), (0,), [])


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("PSDCON", "INT\n2\n0\n2\nPSDCON", "relaxed 2 integer variables"),
        ("0 0 0 8", "0 0 0 8\nCHANGE\nOBJBCOORD\n1", "ignored the changes from line 66"),
        ("# A comment", "My program", "ignored 1 line before VER"),
    ],
)
def test_notices(save, noticed, old, new, text):
    program, notices = noticed("conic", save(CLEAN.replace(old, new)))
    assert as_lists(program) == EXPECTED and text in notices


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VER\n3", "VER\n9", "line 3: version 9"),
        ("OBJSENSE\nMAX", "", "no OBJSENSE section"),
        ("MAX", "LARGEST", "line 12: OBJSENSE must be"),
        ("3.0", "-3.0", "line 7: the weights of a power cone must be positive"),
        ("1 2\n2\n1.0", "1 3\n3\n1\n1", "line 32: only power cones with 3 entries and 2 weights"),
        ("@0:POW", "@0:POW*", "line 31: POW*CONES has no entry 0"),
        ("L- 2", "ONENORM 2", "line 21: the cone 'ONENORM' cannot be read"),
        ("L- 2", "EXP 2", "line 21: an exponential cone has 3 entries"),
        ("L- 2", "SVECPSD 2", "line 21: a cone SVECPSD"),
        ("L- 2", "L- 3", "line 19: VAR states 3 entries, but its cones have 4"),
        ("3 2\nF 1", f"{10**15 + 2} 2\nF {10**15}", "line 19: a program with 1,000,000,000,000,002 rows or variables"),
        ("PSDCON\n1\n2", f"PSDCON\n1\n{10**12}", "line 25: a program with"),
        ("ACOORD\n3", f"ACOORD\n{10**20}", "line 52: ACOORD ends after 3 of the"),
        ("ACOORD\n3", "ACOORD\n2", "line 52: expected a keyword"),
        ("HCOORD", "HCORD", "line 59: 'HCORD' is no keyword"),
        ("HCOORD", "BCOORD", "line 59: a second BCOORD section"),
        ("4 2 -1", "5 2 -1", "line 52: there is no constraint 5: they are numbered from 0 to 4"),
        ("4 2 -1", "4 1.5 -1", "line 52: there is no variable 1.5"),
        ("4 2 -1", "4 2", "line 52: expected 3 fields (constraint, variable, value)"),
        ("4 2 -1", "0 0 -1", "line 52: a second entry for the position of line 50"),
        ("1\n0 1 0 0.5", "2\n0 1 0 0.5\n0 0 1 0.5", "line 36: a second entry for the position of line 35; a symmetric"),
        ("0 0 0 8", "0 2 0 8", "line 65: there is no row 2"),
        ("2.5", "2,5", "line 39: '2,5' has a comma"),
        ("2.5", "nan", "line 39: 'nan' is not a finite number"),
        ("0 0.5", "0 1.7e308", "too large"),
        (CLEAN[CLEAN.index("OBJFCOORD") :], "", "line 31: the file ends before any coefficient"),
        (CLEAN, "NAME\nROWS\n N COST", "problem=lp or problem=qp"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(save, refusal, old, new, message):
    assert message in refusal("conic", save(CLEAN.replace(old, new)))


def test_damaged_files_are_read_or_refused(fuzz):
    for program in fuzz("conic", CLEAN.replace("\n\n", "\n"), 500):
        assert program["A"].shape == (program["b"].size, program["c"].size)
        assert all(np.isfinite(values).all() for values in (program["A"].data, program["b"], program["c"]))


@pytest.mark.parametrize("name", ["sambal", "beck751"])
def test_public_programs_have_their_optima(data_dir, cone_optimum, name):
    optima = dict(csv.reader((data_dir / "cones" / "expected.csv").read_text().splitlines()))
    program = read("conic", data_dir / "cones" / f"{name}.cbf.gz")
    assert cone_optimum(program) == pytest.approx(float(optima[name]), rel=1e-6)
