"""Read LIBSVM (SVMlight) files with scikit-learn."""

import io
import re

import numpy as np

from ..arrays.checks import Matrix
from ..common import Line, fault, is_missing, is_number, notice, quoted, require_memory, sample_lines, strict_number

_SAMPLE_LINE = re.compile(r"\s*([+\-\d.,eE]+\s+|[A-Za-z_]+\s+|(?=\d+:\S+\s+\d+:))(qid:|\d+:[^\s,;:]+(,\d+)?(\s|$))")
# In a table, 2024-01-31 18:30 would look like a label followed by index:value.
_DATE_AND_TIME = re.compile(r"(?<![\d:])\d{1,4}([-/.])\d\d?\1\d{1,4}\s+\d\d?:\d\d")
_LARGEST_INDEX = 2**31 - 1


def is_libsvm(lines: list[Line]) -> bool:
    """Return whether most lines that hold more than a label continue with index:value."""
    texts = [
        text for line in sample_lines(lines) if re.search(r"\S[\s,;|]+\S", text := line.text[:200].partition("#")[0])
    ]
    samples = [text for text in texts if _SAMPLE_LINE.match(text) and not _DATE_AND_TIME.search(text)]
    return 2 * len(samples) >= max(len(texts), 1)


def read_libsvm(lines: list[Line]) -> tuple[Matrix, np.ndarray]:
    from scipy import sparse

    lines = [line for line in lines if not line.text.lstrip().startswith("#")]
    start = next((k for k, line in enumerate(lines) if not _is_title(line.text)), 0)
    if start:
        notice(f"took what stands above line {lines[start].number} for a title")
    lines = lines[start:]
    parsed = _parse([line.text for line in lines]) or _parse([_normalised(line) for line in lines])
    if parsed is None:
        raise fault("this is no LIBSVM file")
    X, labels = sparse.csr_array(parsed[0]), parsed[1]
    if not X.nnz:
        raise fault("the samples have labels but no features")
    widest = lines[int(np.searchsorted(X.indptr, X.indices.argmax(), side="right")) - 1]
    require_memory(16 * X.shape[1], f"{X.shape[1] - 1} features", widest.number)
    if X.indices.min() == 0:
        notice("the features count from 0, since one has the index 0")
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
    # scikit-learn reads 1_0 as 10, and skips any first pair that begins with qid.
    if b"_" in content or content.count(b"qid") != len(re.findall(rb"qid:\d+(?!\S)", content)):
        return None
    try:
        X, labels = load_svmlight_file(io.BytesIO(content), zero_based=True)
    except (ValueError, OverflowError):
        return None
    return (X, labels) if np.isfinite(X.data).all() and np.isfinite(labels).all() else None


def _normalised(line: Line) -> str:
    """Check a line and rewrite it with sorted features. scikit-learn needs that, and its errors name no line."""
    label, *pairs = line.text.partition("#")[0].split()
    if ":" in label:
        raise fault(f"the line begins with {quoted(label)}, not with a label", line.number)
    target, features = strict_number(label, line.number, "the label: "), {}
    for pair in pairs:
        index, colon, word = pair.partition(":")
        if index == "qid":
            continue
        if not colon or not re.fullmatch("[0-9]{1,30}", index):
            raise fault(f"{quoted(pair)} is not of the form index:value", line.number)
        if int(index) >= _LARGEST_INDEX:
            require_memory(16 * int(index), f"{index} features", line.number)
            raise fault(f"the index {index} is above the largest, {_LARGEST_INDEX - 1}", line.number)
        if int(index) in features:
            raise fault(f"feature {index} comes twice", line.number)
        features[int(index)] = strict_number(word, line.number, f"feature {index}: ")
    return " ".join([repr(target), *(f"{index}:{features[index]!r}" for index in sorted(features))])
