"""LIBSVM (SVMlight) files, through scikit-learn."""

import io
import re
from pathlib import Path

import numpy as np

from ..arrays.numpy_files import Matrix
from ..common.errors import fault, notice, quoted
from ..common.memory import require_memory
from ..common.numbers import is_missing, is_number, objection, value
from ..common.text import Line
from ..tables.dialect import sample

_SAMPLE_LINE = re.compile(r"\s*([+\-\d.,eE]+\s+|[A-Za-z_]+\s+|(?=\d+:\S+\s+\d+:))(qid:|\d+:[^\s,;:]+(,\d+)?(\s|$))")
# In a table, 2024-01-31 18:30 would pass for a label and index:value.
_DATE_AND_TIME = re.compile(r"(?<![\d:])\d{1,4}([-/.])\d\d?\1\d{1,4}\s+\d\d?:\d\d")
_LARGEST_INDEX = 2**31 - 1


def is_libsvm(lines: list[Line]) -> bool:
    """Whether most lines with more than a label go on with index:value."""
    texts = [text for line in sample(lines) if re.search(r"\S[\s,;|]+\S", text := line.text[:200].partition("#")[0])]
    samples = [text for text in texts if _SAMPLE_LINE.match(text) and not _DATE_AND_TIME.search(text)]
    return 2 * len(samples) >= max(len(texts), 1)


def read_libsvm(path: Path, lines: list[Line]) -> tuple[Matrix, np.ndarray]:
    from scipy import sparse

    lines = [line for line in lines if not line.text.lstrip().startswith("#")]
    start = next((k for k, line in enumerate(lines) if not _is_title(line.text)), 0)
    if start:
        notice(path, f"took what stands above line {lines[start].number} for a title")
    lines = lines[start:]
    parsed = _parse([line.text for line in lines]) or _parse([_plain(path, line) for line in lines])
    if parsed is None:
        raise fault(path, "this is no LIBSVM file")
    X, labels = sparse.csr_array(parsed[0]), parsed[1]
    if not X.nnz:
        raise fault(path, "the samples have labels but no features")
    widest = lines[int(np.searchsorted(X.indptr, X.indices.argmax(), side="right")) - 1]
    require_memory(path, 16 * X.shape[1], f"{X.shape[1] - 1} features", widest.number)
    if X.indices.min() == 0:
        notice(path, "the features count from 0, since one has the index 0")
    else:
        X = sparse.csr_array((X.data, X.indices - 1, X.indptr), shape=(X.shape[0], X.shape[1] - 1))
    X.eliminate_zeros()
    return X, labels


def _is_title(text: str) -> bool:
    first = text.split()[0]
    return not (is_number(first) or is_missing(first) or _SAMPLE_LINE.match(text))


def _parse(texts: list[str]) -> tuple[Matrix, np.ndarray] | None:
    from sklearn.datasets import load_svmlight_file

    content = "\n".join(texts).encode(errors="replace")
    # scikit-learn takes 1_0 for 10, and skips any first pair that begins with qid.
    if b"_" in content or content.count(b"qid") != len(re.findall(rb"qid:\d+(?!\S)", content)):
        return None
    try:
        X, labels = load_svmlight_file(io.BytesIO(content), zero_based=True)
    except (ValueError, OverflowError):
        return None
    return (X, labels) if np.isfinite(X.data).all() and np.isfinite(labels).all() else None


def _plain(path: Path, line: Line) -> str:
    """A line as scikit-learn wants it, with its features in order. scikit-learn names no line in its errors."""

    def number(word: str, what: str) -> float | None:
        cause = f"{quoted(word)} has a comma, but must be one number with a decimal point" if "," in word else None
        if cause := cause or objection(word, "."):
            raise fault(path, f"{what}: {cause}", line.number)
        return value(word, ".")

    label, *pairs = line.text.partition("#")[0].split()
    if ":" in label:
        raise fault(path, f"the line begins with {quoted(label)}, not with a label", line.number)
    target, features = number(label, "the label"), {}
    for pair in pairs:
        index, colon, word = pair.partition(":")
        if index == "qid":
            continue
        if not colon or not re.fullmatch("[0-9]{1,30}", index):
            raise fault(path, f"{quoted(pair)} is not of the form index:value", line.number)
        if int(index) >= _LARGEST_INDEX:
            require_memory(path, 16 * int(index), f"{index} features", line.number)
            raise fault(path, f"the index {index} is above the largest, {_LARGEST_INDEX - 1}", line.number)
        if int(index) in features:
            raise fault(path, f"feature {index} comes twice", line.number)
        features[int(index)] = number(word, f"feature {index}")
    return " ".join([repr(target), *(f"{index}:{features[index]!r}" for index in sorted(features))])
