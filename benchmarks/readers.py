"""Time the readers on large files, beside the bare library that parses each format and checks little."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import highspy
import numpy as np
from _timing import medians
from scipy import io, sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from saddlebench.storage.readers import DataNotice, read


def silent_highs():
    highs = highspy.Highs()
    highs.silent()
    return highs


def write_files(folder):
    random = np.random.default_rng(0)
    costs = 100 * random.random((2000, 2000))
    np.savetxt(folder / "short.csv", costs, delimiter=",", fmt="%.4f")
    np.savetxt(folder / "long.csv", costs, delimiter=",")
    rows, columns = 20_000, 100_000
    A = sparse.random_array((rows, columns), density=1e-4, rng=random, format="csc")
    io.mmwrite(folder / "a.mtx", A)
    dump_svmlight_file(A.tocsr(), np.ones(rows), str(folder / "a.svm"), zero_based=False)
    highs, ones = silent_highs(), np.ones(columns)
    highs.addRows(rows, np.zeros(rows), np.ones(rows), 0, [], [], [])
    highs.addCols(columns, ones, 0 * ones, ones, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.writeModel(str(folder / "a.mps"))


CASES = [
    ("CSV, 2000 x 2000, 4 decimals", "costs", "short.csv", lambda path: np.loadtxt(path, delimiter=",")),
    ("CSV, 2000 x 2000, 18 decimals", "costs", "long.csv", lambda path: np.loadtxt(path, delimiter=",")),
    ("Matrix Market, 200,000 nonzeros", "matrix", "a.mtx", io.mmread),
    ("LIBSVM, 200,000 nonzeros", "samples", "a.svm", load_svmlight_file),
    ("MPS, 200,000 nonzeros", "lp", "a.mps", lambda path: silent_highs().readModel(path)),
]


def main():
    warnings.simplefilter("ignore", DataNotice)
    print("| File | MB | `read`, CPU s | Library alone, CPU s | Ratio |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name))
        for title, kind, file, library in CASES:
            path = Path(name, file)
            ours, theirs = medians(partial(read, kind, path), partial(library, str(path)), rounds=3)
            print(f"| {title} | {path.stat().st_size / 1e6:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} |")


if __name__ == "__main__":
    main()
