"""Read a semidefinite program in the sparse SDPA format.

A file means: minimise c'x such that F1 x1 + ... + Fm xm - F0 is positive semidefinite. It lists m, the number of
diagonal blocks of these matrices, the blocks' sides, c, and then the matrices' entries.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from ..common import Line, counted, fault, is_number, notice, quoted, strict_number
from .entries import Entries, whole_number
from .standard_form import Cone, first_rows, require_room, semidefinite, standard_form

_PUNCTUATION = str.maketrans(",(){}", "     ")
_COMMENT = re.compile(r'["*#]')
# In the header, words may follow the numbers, as in "3 = mDIM".
_LABEL = re.compile(r"=|(?<!\S)(?!nan|inf)[^\W\d_]", re.IGNORECASE)


def is_sdpa(lines: list[Line]) -> bool:
    """Return whether the first two lines that begin with a number are consecutive, and hold one number each."""
    data = _data(lines)
    first, second = next((line for line in data if _begins_with_number(line)), None), next(data, None)
    return all(line and _begins_with_number(line) and len(_header_words(line)) == 1 for line in (first, second))


def read_sdpa(lines: list[Line]) -> dict[str, Any]:
    from scipy import sparse

    data = list(_data(lines))
    if title := list(takewhile(lambda line: not _begins_with_number(line), data)):
        notice(f"ignored {counted(len(title), 'line')} before the sizes, from {quoted(title[0].text.strip())}")
    rest, end = iter(data[len(title) :]), lines[-1].number
    n, blocks = (
        whole_number(word, what, number, least=1)
        for what in ("the number of variables", "the number of blocks")
        for word, number in _header_item(rest, 1, what, end)
    )
    require_room(n + blocks, data[len(title) + (blocks > n)].number)
    words = _header_item(rest, blocks, "the sides of the blocks", end)
    sizes = [whole_number(word, "the side of a block", number, least=None) for word, number in words]
    if 0 in sizes:
        raise fault("a block cannot have the side 0", words[sizes.index(0)][1])
    # A negative size marks a diagonal block.
    cones = [semidefinite(size) if size > 1 else Cone(abs(size), ("nonnegative", abs(size))) for size in sizes]
    require_room(sum(cone.rows for cone in cones), words[0][1])
    c = np.array([strict_number(*word) for word in _header_item(rest, n, "the costs", end)])

    entries = Entries(list(rest), ("matrix", "block", "row", "column", "value"), first=1)
    if not entries.lines:
        raise fault("the file ends before the entries of the matrices: it is truncated", end)
    matrix, block = entries.index("matrix", n + 1, first=0), entries.index("block", blocks)
    size, starts = np.array(sizes)[block], first_rows(cones)
    position, values = entries.in_triangle(abs(size))
    row, column = entries.index("row", abs(size)), entries.index("column", abs(size))
    if (wrong := np.flatnonzero((size < 0) & (row != column))).size:
        cause = f"block {block[wrong[0]] + 1} is diagonal, as its negative size says, but this entry is not"
        raise fault(cause, entries.lines[wrong[0]].number)
    position = starts[block] + np.where(size < 0, row, position)
    entries.refuse_repeats(position, matrix)
    if matrix.max() < n:
        notice(f"the matrices after number {matrix.max()} of {n} have no entries: the file may be truncated")
    _note_extensions(lines, n)
    F = sparse.csr_array((values, (position, matrix)), shape=(starts[-1], n + 1))
    return standard_form(c, F[:, 1:], -F[:, :1].toarray().ravel(), cones, 0.0, "min")


def _data(lines: list[Line]) -> Iterator[Line]:
    """Yield the lines that hold more than a comment, with blanks in place of commas and brackets."""
    for number, text in lines:
        if text := _COMMENT.split(text, 1)[0].translate(_PUNCTUATION).strip():
            yield Line(number, text)


def _header_words(line: Line) -> list[str]:
    return _LABEL.split(line.text, 1)[0].split()


def _begins_with_number(line: Line) -> bool:
    return any(map(is_number, _header_words(line)[:1]))


def _header_item(lines: Iterator[Line], count: int, what: str, end: int) -> list[tuple[str, int]]:
    """Take the lines that hold the next `count` numbers of the header. Return each number with that of its line."""
    words: list[tuple[str, int]] = []
    for line in lines:
        if not (found := _header_words(line)):
            raise fault(f"expected {what}, found {quoted(line.text)}", line.number)
        words += [(word, line.number) for word in found]
        if len(words) > count:
            cause = (
                f"expected {counted(count, 'number')} for {what}, but there are {len(words)} up to line {line.number}"
            )
            raise fault(f"{cause} (a comma separates numbers)", words[0][1])
        if len(words) == count:
            return words
    raise fault(f"the file ends after {len(words)} of the {count} numbers for {what}: it is truncated", end)


def _note_extensions(lines: list[Line], n: int) -> None:
    """Report the sections that SCIP-SDP writes as comments: *INTEGER or *RANK1, then a line *k for each index."""
    section, integers = "", set()
    for number, text in lines:
        if text.strip() in ("*INTEGER", "*RANK1"):
            section = text.strip()
        elif section and (index := re.fullmatch(r"\s*\*\s*([0-9]{1,30})", text)):
            if section == "*RANK1":
                raise fault("the *RANK1 section holds constraints on the rank, which cannot be read", number)
            if not 1 <= int(index[1]) <= n:
                raise fault(f"there is no variable {index[1]}: they are numbered from 1 to {n}", number)
            integers.add(int(index[1]))
    if integers:
        notice(f"relaxed {counted(len(integers), 'integer variable')} to continuous")
