import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from saddlebench.storage.readers import read

X = [[0.5, 0, 2], [0, 3, 0], [4, 0, 1.5]]
LABELS = [1, -1, 1]
LIBSVM = "+1 1:0.5 3:2\n-1 2:3\n+1 1:4 3:1.5\n"
FRAME = pd.DataFrame(X, columns=list("abc")).assign(label=LABELS)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("a1a", (1605, 119)),
        ("leu.bz2", (38, 7129)),
        ("heart_scale", (270, 13)),
        ("housing_scale", (506, 13)),
        ("trec_news_2018.train", (782, 5)),
        ("svmlight_classification.txt", (6, 21)),
    ],
)
def test_public_sets(data_dir, name, shape):
    features, labels = read("samples", data_dir / "libsvm" / name)
    assert isinstance(features, sparse.csr_array)
    assert (features.shape, labels.shape) == (shape, shape[:1])


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (LIBSVM, ""),
        (gzip.compress(LIBSVM.replace("\n", "\r\n\r\n").encode("utf-16"), mtime=0), ""),
        ("# a_note\n1 qid:7 1:0.5\t3:2 # é\n-1 qid:7 2:3\n1 qid:8 3:1.5 1:4", ""),
        ("Three samples\n" + LIBSVM, "title"),
        ("1 0:0.5 2:2\n-1 1:3\n1 0:4 2:1.5", "count from 0"),
        (FRAME.to_csv(), ""),
        (FRAME.to_csv(index=False, header=False), "took column 4 for the labels"),
        (FRAME[["label", *"abc"]].to_csv(index=False, sep=";", decimal=","), ""),
        (FRAME.to_csv(index_label="ID"), "left out column 1 ('ID')"),
        (FRAME.assign(Notes=["late", "ok", "ok"]).to_csv(), "left out column 6 ('Notes')"),
        ("# a,Target,b,c\n0.5,1,0,2\n0,-1,3,0\n4,1,0,1.5", ""),
        ("M,0.5,0,2\nB,0,3,0\nm ,4,0,1.5", "'B' is -1, 'M' is +1"),
        ("x,y,z,kind\n0.5,0,2,Iris b\n0,3,0,Iris a\n4,0,1.5,Iris b", "'Iris a' is -1"),
        ("a;b;c;class\n0,5;0;2;+\n0;3;0;-\n4;0;1,5;+", "'-' is -1"),
    ],
)
def test_forms_of_samples(save, noticed, content, text):
    (features, labels), notices = noticed("samples", save(content))
    assert sparse.csr_array(features).toarray().tolist() == X
    assert labels.tolist() == LABELS and labels.dtype == np.float64
    assert text in notices and bool(text) == bool(notices)


@pytest.mark.parametrize("column", ["Größe", "größe", 2, "2", -3])
def test_the_label_column_by_name_or_number(save, column):
    features, labels = read("samples", save("a,Größe,b,c\n0.5,7.5,0,2\n0,0,3,0\n4,1,0,1.5"), label_column=column)
    assert (features.tolist(), labels.tolist()) == (X, [7.5, 0, 1])


def test_samples_in_arrays(tmp_path, noticed):
    np.savez(tmp_path / "s.npz", X=X, y=LABELS)
    np.save(tmp_path / "s.npy", FRAME.to_numpy())
    for name in ("s.npz", "s.npy"):
        (features, labels), _ = noticed("samples", tmp_path / name)
        assert (features.tolist(), labels.tolist()) == (X, LABELS)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LIBSVM + "\n1 2:x", {}, "line 5: feature 2: 'x' is not a number"),
        (LIBSVM + "1 2:nan", {}, "line 4: feature 2: 'nan' is not a finite number"),
        (LIBSVM + "1 2:1,5", {}, "line 4: feature 2: '1,5' has a comma"),
        (LIBSVM + "1 2:1 3", {}, "line 4: '3' is not of the form index:value"),
        (LIBSVM + "1 2:1 2:1", {}, "line 4: feature 2 comes twice"),
        (LIBSVM + "1,2 2:1", {}, "line 4: the label"),
        ("1:1 2:1\n1:2 2:2", {}, "line 1: the line begins with '1:1'"),
        ("1 1:0,5\n-1 1:1,5", {}, "line 1: feature 1: '0,5' has a comma"),
        (LIBSVM + f"1 {10**14}:1", {}, f"line 4: {10**14} features would need"),
        ("1,2,a\n3,4,b\n5,6,c", {}, "line 3: column 3 must hold numbers or two different labels"),
        ("1,2,a\n3,4,NA\n5,6,b", {}, "line 2: column 3: the label is missing"),
        ("u,1,a\nv,3,b", {}, "line 1: column 1: 'u' is not a number; only the labels may be text"),
        ("1,2,3\n0,4,5\n1,6,7", {}, "read.label_column=1 or read.label_column=3"),
        ("label,class,a\n1,2,3", {}, "read.label_column="),
        ("1\n2", {}, "only one column"),
        ("1,grün\n2,rot".encode("cp1252"), {}, "read.encoding="),
        ("a,price\n1,2", {"label_column": "prize"}, "did you mean 'price'?"),
        ("1,2\n3,4", {"label_column": "price"}, "no header"),
        ("1,2\n3,4", {"label_column": 0}, "count from 1 to 2"),
    ],
)
def test_broken_or_ambiguous_samples(save, refusal, content, options, message):
    assert message in refusal("samples", save(content), **options)
