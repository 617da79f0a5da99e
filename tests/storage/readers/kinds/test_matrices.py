import gzip
import io
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread

from saddlebench.storage.readers import read

A = np.array([[1.0, 0, 2], [0, 3, 0]])
REAL = "%%MatrixMarket matrix coordinate real general\n"


def test_collection_files_read_as_in_scipy(data_dir):
    paths = sorted((data_dir / "matrixmarket").glob("*.mtx"))
    assert paths
    for path in paths:
        matrix = read("matrix", path)
        assert isinstance(matrix, sparse.csr_array)
        assert (matrix != mmread(path, spmatrix=False)).nnz == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("coordinate real general\n% note\n2 2 2\n\n1 2 +1.5D0 % note\n2\t1\t+3", [[0, 1.5], [3, 0]]),
        ("coordinate real general\n2 2 2\n1\t2\t+1.5\n2.0 1.0 3", [[0, 1.5], [3, 0]]),
        ("Coordinate Integer Symmetric\n2 2 2\n1 1 4\n2 1 5", [[4, 5], [5, 0]]),
        ("coordinate real skew-symmetric\n2 2 1\n2 1 5", [[0, -5], [5, 0]]),
        ("coordinate pattern symmetric\n2 2 1\n2 1", [[0, 1], [1, 0]]),
        ("coordinate complex hermitian\n2 2 1\n2 1 1 2", [[0, 1 - 2j], [1 + 2j, 0]]),
        ("coordinate real general\n1 2 0", [[0, 0]]),
        ("array real general\n2 2\n1\n2\n3\n4", [[1, 3], [2, 4]]),
        ("array real symmetric\n2 2\n1\n2\n3", [[1, 2], [2, 3]]),
        ("array complex general\n1 2\n1 2\n3 4", [[1 + 2j, 3 + 4j]]),
    ],
)
def test_matrix_market_forms(save, text, expected):
    text = "%%MatrixMarket matrix " + text
    for content in (text, gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))):
        assert sparse.csr_array(read("matrix", save(content))).toarray().tolist() == expected


def test_repeated_entries_add_up_with_a_notice(save, noticed):
    matrix, notices = noticed("matrix", save(REAL + "1 1 2\n1 1 2\n1 1 3"))
    assert matrix[0, 0] == 5
    assert "line 4" in notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2 1\n1 1 1", "line 1: expected a banner"),
        (REAL, "line 1: the line with the sizes is missing"),
        (REAL + "2 2\n1 1 1", "line 2: expected the numbers of rows, columns and entries"),
        (REAL + "2 2 2\n1 1 1", "line 3: the file ends after 1 of its 2 entries"),
        (REAL + "2 2 1\n1 1 1\n2 2 1", "line 4: more entries"),
        (REAL + "2 2 1\n1 1 1,5", "line 3: '1,5'"),
        (REAL + "2 2 1\n1 1 1 2", "line 3: the entry has 4 numbers"),
        (REAL + "2 2 1\n% note\n1 1 nan", "line 4: 'nan' is not a finite number"),
        (REAL + "2 2 1\n0 1 1", "line 3: (0, 1) is no position"),
        (REAL.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1", "line 4: the entry mirrors that of line 3"),
        (REAL.replace("general", "skew-symmetric") + "2 2 1\n1 1 1", "line 3"),
        (REAL + f"2 2 {10**14}\n1 1 1", "of memory"),
        (REAL + f"{10**14} 2 1\n1 1 1", "of memory"),
        (REAL.replace("coordinate", "array") + f"{10**7} {10**7}\n1", "of memory"),
    ],
)
def test_broken_matrix_market(save, refusal, text, message):
    assert message in refusal("matrix", save(text, "a.mtx"))


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipy_sparse_archives(tmp_path, form):
    sparse.save_npz(tmp_path / "a.npz", sparse.csr_array(A).asformat(form))
    matrix, b = read("system", tmp_path / "a.npz")
    assert isinstance(matrix, sparse.csr_array) and b is None
    np.testing.assert_array_equal(matrix.toarray(), A)


def parts(matrix, prefix=""):
    return {prefix + name: getattr(matrix, name) for name in ("data", "indices", "indptr", "shape")}


@pytest.mark.parametrize(
    "arrays",
    [
        {"A": A, "b": [4, 5], "x": [1, 2, 3]},
        {"a": A.astype(int), "B": [[4], [5]]},
        {"arr_0": A, "arr_1": [4, 5]},
        {**parts(sparse.csr_array(A)), "format": "csr", "b": [4, 5]},
        {**parts(sparse.csc_array(A), "A_"), "b": [4, 5]},
    ],
)
def test_systems(tmp_path, arrays):
    np.savez_compressed(tmp_path / "s.npz", **arrays)
    matrix, b = read("system", tmp_path / "s.npz")
    np.testing.assert_array_equal(sparse.csr_array(matrix).toarray(), A)
    assert b.tolist() == [4, 5] and b.dtype == np.float64


def test_a_system_in_a_table(save):
    path = save("u,v,w,b\n1,0,2,4\n0,3,0,5")
    matrix, b = read("system", path, label_column="b")
    assert (matrix.tolist(), b.tolist()) == (A.tolist(), [4, 5])
    assert read("system", path)[1] is None


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"A": A, "b": [1, 2, 3]}, "one entry for each of the 2 rows"),
        ({"A": A, "b": [1, np.inf]}, "an infinite value in the array 'b' at row 2"),
        ({"A": A, "right": [1, 2]}, "no array is named 'b'"),
        ({"P": A, "Q": A}, "several matrices ('P', 'Q')"),
        ({"b": [1], "c": [2]}, "no matrix"),
        ({**parts(sparse.csr_array(A)), "indices": [0, 9, 1]}, "do not fit together"),
        ({**parts(sparse.csr_array(A)), "data": [1, 2, np.nan]}, "NaN in the array 'A' at row 2, column 2"),
        (parts(sparse.csr_array(np.eye(2))), "CSR or CSC"),
        ({"data": [1.0], "row": [0], "col": [0], "shape": [10**14, 2]}, "of memory"),
    ],
)
def test_broken_systems(tmp_path, refusal, arrays, message):
    np.savez(tmp_path / "s.npz", **arrays)
    assert message in refusal("system", tmp_path / "s.npz")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("kind", ["costs", "matrix", "system", "image", "samples"])
def test_nothing_is_unpickled(tmp_path, refusal, kind):
    objects = np.array([[Trap(tmp_path / "sprung")]])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", A=objects)
    assert "pickled" in refusal(kind, tmp_path / "a.npy")
    assert refusal(kind, tmp_path / "a.npz")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(("side", "message"), [(10**7, "of memory"), (10, "truncated")])
def test_a_header_without_its_array(tmp_path, save, refusal, side, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (side, side)})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    assert message in refusal("matrix", save(header.getvalue()))
    assert message in refusal("matrix", tmp_path / "a.npz")
