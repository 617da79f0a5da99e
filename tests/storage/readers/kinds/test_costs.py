import csv

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from saddlebench.storage.readers import read

COSTS = [[5, 2, 3], [4, 1, 6], [7, 8, 9]]


def test_or_library_files_have_their_published_optima(data_dir):
    for row in csv.DictReader((data_dir / "assignment" / "expected.csv").read_text().splitlines()):
        costs = read("costs", data_dir / "assignment" / f"{row['name']}.txt")
        assert costs.shape == (int(row["rows"]), int(row["cols"]))
        assert costs[linear_sum_assignment(costs)].sum() == float(row["objective"])


@pytest.mark.parametrize(
    "content",
    [
        " 3\n 5 2 3 4\n 1 6 7 8\n 9\n",
        "3\r\n\r\n5\t2\t3\r\n4 1 6 # middle\r\n7 8 9.0".encode("utf-16"),
        "Problem 7\n# size\n3\n" + "\n".join("523416789"),
        "3 5 2 3 4 1 6 7 8 9",
        "3\n5,0 2,0 3,0 4,0\n1,0 6,0 7,0 8,0\n9,0",
        "3;;\n5;2;3\n4;1;6\n7;8;9,0",
        "0,1,2\n5,2,3\n4,1,6\n7,8,9",
        "worker,a,b,c\n1,5,2,3\n2,4,1,6\n3,7,8,9",
        "worker,1,2,3\n1,5,2,3\n2,4,1,6\n3,7,8,9",
        "worker,1,2,3\nx,5,2,3\ny,4,1,6\nz,7,8,9",
        "%%MatrixMarket matrix array integer general\n3 3\n" + "\n".join("547218369"),
    ],
)
def test_forms_of_costs(save, noticed, content):
    costs, _ = noticed("costs", save(content))
    assert costs.dtype == np.float64
    assert costs.tolist() == COSTS


@pytest.mark.parametrize(
    ("content", "expected", "words"),
    [
        ("1,2,3\n4,5,6", [[1, 2, 3], [4, 5, 6]], "read.label_column=1"),
        ("1,2\n4,5\n6,7", [[1, 2], [4, 5], [6, 7]], "read.header=true"),
        ("0,1,2\n3,4,5\n6,7,8\n9,10,11", np.arange(12).reshape(4, 3).tolist(), "are 4 x 3"),
        ("id,a,b\n1,5,2\n2,4,1\n3,7,8\n4,6,6", [[5, 2], [4, 1], [7, 8], [6, 6]], "numbers of the rows"),
        (",a,b,c\nx,inf,2,Inf\ny,4,1,6", [[np.inf, 2, np.inf], [4, 1, 6]], ""),
        ("Infinity;∞\n-inf;1,5", [[np.inf, np.inf], [-np.inf, 1.5]], ""),
        ("2\ninf 1 2\n+INF", [[np.inf, 1], [2, np.inf]], ""),
        ("%%MatrixMarket matrix array real general\n1 2\ninf\n3", [[np.inf, 3]], ""),
    ],
)
def test_rectangles_and_forbidden_pairs(save, noticed, content, expected, words):
    costs, notices = noticed("costs", save(content))
    assert costs.tolist() == expected
    assert words in notices


def test_an_array_may_be_rectangular_and_infinite(tmp_path):
    np.save(tmp_path / "c.npy", np.array([[1, np.inf, 3]], "float32"))
    assert read("costs", tmp_path / "c.npy").tolist() == [[1, np.inf, 3]]


@pytest.mark.parametrize("dtype", ["uint8", ">i4", "float32"])
def test_costs_in_an_array(tmp_path, dtype):
    np.save(tmp_path / "c.npy", np.asfortranarray(np.array(COSTS, dtype)))
    costs = read("costs", tmp_path / "c.npy")
    assert costs.dtype == np.float64 and costs.flags.c_contiguous and costs.flags.writeable
    assert costs.tolist() == COSTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n1 2\n3", "line 3: line 1 gives the size 2, which calls for 4 costs, but the file ends after 3"),
        ("2\n1 2\n3 4\n5\n6", "line 4: line 1 gives the size 2, which calls for 4 costs, but the file holds 6"),
        ("2\n1 2\nnan 4", "line 3: 'nan' is not a finite number"),
        ("2\n1 2\n3 four", "line 3: 'four' is not a number"),
        ("3\n1,2\n3,4", "line 1: the size is given as 3"),
        ("1,2\n3,4\n5,*inf*", "'*inf*' is not a number"),
        ("100\n", "line 1"),
        ("10000000\n1 2", "line 1: costs of 10000000 x 10000000 would need"),
        ("0,1,2,3\n3,4,5,6.5", "read.header=true"),
        ("worker,10,20\nx,5,2\ny,4,1", "read.header=true"),
    ],
)
def test_broken_costs(save, refusal, text, message):
    assert message in refusal("costs", save(text))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[np.inf, np.nan]]), "NaN in the array at row 1, column 2"),
        (np.ones(4), "two dimensions"),
        (np.ones((0, 0)), "no entries"),
        (1j * np.eye(2), "real"),
        (np.array([[1, 2], [np.nan, 4]]), "NaN in the array at row 2, column 1"),
        (np.array([["a"]]), "plain numbers"),
    ],
)
def test_unfit_arrays(tmp_path, refusal, array, message):
    np.save(tmp_path / "c.npy", array)
    assert message in refusal("costs", tmp_path / "c.npy")
