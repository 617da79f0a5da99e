import csv
import gzip
import io
import lzma

import highspy
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from saddlebench.storage.readers import DataError, read

pytestmark = pytest.mark.filterwarnings("ignore::saddlebench.storage.readers.DataNotice")

LINEAR = """\
NAME          SMALL
ROWS
 N  COST
 L  LIMIT
COLUMNS
    CHAIRS    COST               2.5   LIMIT              1.0
    TABLES    COST              -3.0   LIMIT              2.0
RHS
    RHS       LIMIT             10.0   COST              -7.0
BOUNDS
 UP BND       CHAIRS             4.0
 MI BND       TABLES
"""
TRIANGLE = """\
    CHAIRS    CHAIRS             4.0
    CHAIRS    TABLES            -1.0
    TABLES    TABLES             6.0
"""
MIRROR = "    TABLES    CHAIRS            -1.0\n"
QPS = f"{LINEAR}QUADOBJ\n{TRIANGLE}ENDATA\n"
LP = """\
Minimize
 cost: 2.5 chairs - 3 tables + [ 4 chairs^2 - 2 chairs * tables + 6 tables^2 ] / 2 + 7
Subject To
 limit: chairs + 2 tables <= 10
Bounds
 chairs <= 4
 tables free
End
"""
ARRAYS = {
    "P": sparse.csc_array([[4.0, -1], [-1, 6]]),
    "q": [[2.5], [-3]],
    "r": np.uint8(7),
    "A": sparse.csc_array([[1.0, 2], [1, 0], [0, 1]]),
    "l": [1e6 - 1e20, 0, -1e20],
    "u": [10, 4, np.inf],
}
EXPECTED = {
    "P": [[4, -1], [-1, 6]],
    "A": [[1, 2]],
    "c": [2.5, -3],
    "row_lower": [-np.inf],
    "row_upper": [10],
    "lower": [0, -np.inf],
    "upper": [4, np.inf],
    "constant": 7,
    "sense": "min",
}


def as_lists(qp):
    return {key: np.asarray(part.toarray() if key in "AP" else part).tolist() for key, part in qp.items()}


def mat(**changes):
    savemat(stream := io.BytesIO(), {name: array for name, array in (ARRAYS | changes).items() if array is not None})
    return stream.getvalue()


def as_cone_program(qp):
    A = sparse.vstack([qp["A"], sparse.eye_array(qp["c"].size)], format="csr")
    low, high = np.append(qp["row_lower"], qp["lower"]), np.append(qp["row_upper"], qp["upper"])
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    return qp | {
        "A": sparse.vstack([A[equal], A[below], -A[above]], format="csr"),
        "b": np.concatenate([high[equal], high[below], -low[above]]),
        "cones": [("zero", equal.sum()), ("nonnegative", below.sum() + above.sum())],
    }


SAVED = {
    "QUADOBJ": QPS,
    "other triangle": QPS.replace("CHAIRS    TABLES", "TABLES    CHAIRS"),
    "two entries on a line": QPS.replace("4.0\n    CHAIRS    TABLES", "4.0 TABLES"),
    "QMATRIX": f"{LINEAR}QMATRIX\n{TRIANGLE}{MIRROR}ENDATA\n",
    "QSECTION": QPS.replace("QUADOBJ", "QSECTION"),
    "QSECTION of the objective": QPS.replace("QUADOBJ", "QSECTION      COST $ a note"),
    "appended": QPS.replace("QUADOBJ", "ENDATA\nNAME SMALL\nQUADOBJ"),
    "spaces in names": QPS.replace("CHAIRS", "CH IRS"),
    "Windows": QPS.lower().replace("\n", "\r\n\r\n").encode("utf-16"),
    "compressed": lzma.compress(QPS.encode("utf-8-sig")),
    "LP": LP,
    "mat": mat(),
    "dense mat, compressed": gzip.compress(mat(P=ARRAYS["P"].toarray(), A=ARRAYS["A"].toarray().astype(np.uint8))),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_program(save, form):
    assert as_lists(read("qp", save(SAVED[form]))) == EXPECTED


@pytest.mark.parametrize("text", [LINEAR + "ENDATA", LP[: LP.index("[")] + LP[LP.index("7") :]], ids=["MPS", "LP"])
def test_a_linear_program_has_an_empty_p(save, text):
    qp = read("qp", save(text))
    assert qp["P"].nnz == 0 and as_lists(qp) == as_lists(read("lp", save(text))) | {"P": [[0, 0], [0, 0]]}


@pytest.mark.parametrize("text", [QPS.replace("ROWS", "OBJSENSE MAX\nROWS"), LP.replace("Min", "Max")], ids=range(2))
def test_a_maximisation_keeps_its_signs(save, text):
    assert as_lists(read("qp", save(text))) == EXPECTED | {"sense": "max"}


def test_small_entries_of_p_are_kept(save):
    assert read("qp", save(QPS.replace("6.0", "6e-30")))["P"][1, 1] == 6e-30


def test_variables_that_only_p_or_only_a_has(save, noticed):
    qp, notices = noticed("qp", save("Minimize\n [ 2 x^2 ] / 2\nSubject To\n y >= 1\nEnd"))
    assert (qp["P"].toarray().tolist(), notices) == ([[2, 0], [0, 0]], "")


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_arrays_without_the_rows_of_bounds_have_free_variables(save, rows):
    A, low, high = np.ones((rows, 2)), np.zeros(rows), np.ones(rows)
    free = {"lower": [-np.inf] * 2, "upper": [np.inf] * 2, "constant": 0}
    expected = as_lists({"A": sparse.csr_array(A), "row_lower": low, "row_upper": high})
    assert as_lists(read("qp", save(mat(A=A, l=low, u=high, r=None)))) == EXPECTED | free | expected


@pytest.mark.parametrize("form", ["QUADOBJ", "QMATRIX", "QSECTION of the objective", "appended", "LP", "mat"])
def test_the_reader_of_linear_programs_points_to_qp(save, refusal, form):
    assert "problem=qp" in refusal("lp", save(SAVED[form]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (QPS.replace("QUADOBJ", "QCMATRIX LIMIT"), "line 14: the QCMATRIX section holds quadratic constraints"),
        (QPS.replace("QUADOBJ", "QSECTION LIMIT"), "line 14: QSECTION of row 'LIMIT': quadratic constraints"),
        (QPS.replace("QUADOBJ", "QSECTION CAST"), "line 14: the row 'CAST' is not in the ROWS section"),
        (QPS.replace("QUADOBJ", "QMATRIX"), "line 15: QMATRIX lists both triangles"),
        (QPS.replace("ENDATA", MIRROR + "ENDATA"), "line 17: the entry mirrors that of line 15"),
        (QPS.replace("ENDATA", TRIANGLE + "ENDATA"), "line 17: a second entry"),
        (QPS.replace("ENDATA", f"QMATRIX\n{MIRROR}ENDATA"), "line 18: a second quadratic objective"),
        (QPS.replace("TABLES    TABLES", "TABLES    STOOLS"), "line 16: the column 'STOOLS' is not in"),
        (QPS.replace("6.0", "6,5"), "line 16: '6,5' has a comma"),
        (QPS.replace("6.0", ""), "line 16: expected two columns and a number"),
        (f"{LINEAR}ENDATA\nQUADOBJ\n{TRIANGLE}", "line 17: the file ends without ENDATA"),
        (LP.replace("<= 10", "+ [ chairs^2 ] <= 10"), "quadratic constraints"),
        (mat(q=None), "lacks 'q'"),
        (mat(q=[1, 2, 3]), "'q' must be a vector of length 2"),
        (mat(q=[1, np.nan]), "NaN in the array 'q'"),
        (mat(q=[1, 1j]), "'q' must hold real numbers"),
        (mat(P=np.triu(np.ones((2, 2)))), "entries (1, 2) and (2, 1) differ"),
        (mat(P=np.ones((2, 3))), "'P' must be square"),
        (mat(A=np.ones((3, 3))), "'A' must have the 2 columns"),
        (mat(l=[0, 1e20, 0]), "entry 2 of 'l' is inf"),
        (mat()[:300], "truncated"),
        (mat().replace(np.int32([0, 2, 4]).tobytes(), np.int32([0, 2, 0]).tobytes()), "non-decreasing"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_refusals(save, refusal, content, message):
    assert message in refusal("qp", save(content))


@pytest.mark.parametrize("text", [QPS, SAVED["QMATRIX"], LP], ids=["QUADOBJ", "QMATRIX", "LP"])
def test_damaged_files_are_read_or_refused(fuzz, text):
    for qp in fuzz("qp", "\n".join(" ".join(line.split()) for line in text.splitlines()), 150):
        assert qp["P"].shape == (qp["c"].size,) * 2 and (qp["P"] != qp["P"].T).nnz == 0
        assert np.isfinite(qp["P"].data).all() and np.isfinite(qp["c"]).all()


def test_a_damaged_mat_file_is_read_or_refused(save, free_memory):
    """SciPy alone ends the process with a segmentation fault for some of these."""
    free_memory(10**8)
    rng, clean, refused = np.random.default_rng(0), mat(note="text"), 0
    for position in range(128, len(clean), 2):
        content = bytearray(clean)
        content[position + rng.integers(2)] = rng.choice([0, 8, 14, 200])
        try:
            assert read("qp", save(content))["P"].shape == (2, 2)
        except DataError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize("name", ["HS118", "CVXQP2_S", "DUALC8", "PRIMALC1", "QADLITTL", "QFORPLAN", "QPCBOEI2"])
def test_public_programs_agree_with_highs_and_have_their_optima(data_dir, save, cone_optimum, name):
    path = data_dir / "qp" / f"{name}.qps.gz"
    qp, highs = read("qp", path), highspy.Highs()
    highs.silent()
    highs.readModel(str(save(gzip.decompress(path.read_bytes()), "copy.mps")))
    hessian = highs.getModel().hessian_
    triangle = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=qp["P"].shape)
    assert (sparse.tril(qp["P"]) != triangle).nnz == (qp["P"] != qp["P"].T).nnz == 0
    optima = dict(csv.reader((data_dir / "qp" / "expected.csv").read_text().splitlines()))
    assert cone_optimum(as_cone_program(qp)) == pytest.approx(float(optima[name]), rel=1e-6)


def test_a_public_mat_file_equals_its_qps_file(data_dir):
    assert as_lists(read("qp", data_dir / "qp/HS118.mat")) == as_lists(read("qp", data_dir / "qp/HS118.qps.gz"))
