"""How a table is written: its delimiter and its decimal mark."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from ..common.errors import fault, quoted
from ..common.numbers import is_number, value
from ..common.options import WHITESPACE
from ..common.text import Line

# In order of preference, where two split a table equally well.
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
_SAMPLE = 12


def split(text: str, delimiter: str) -> list[str]:
    """The cells of a line, trimmed, without the empty ones at its end."""
    if '"' in text:
        text = " ".join(text.split()) if delimiter == WHITESPACE else text
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            # An unclosed quote made a cell too long; its quote mark then shows in the message.
            cells = text.split(delimiter)
    else:
        cells = text.split(None if delimiter == WHITESPACE else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def join_wrapped(lines: list[Line]) -> list[Line]:
    """Join the lines of a quoted cell, which is how a spreadsheet saves a heading of two lines."""
    if not any('"' in line.text for line in lines):
        return lines
    joined, position = [], 0
    while position < len(lines):
        number, text = lines[position]
        position += 1
        if '"' in text and text.count('"') % 2 and _OPEN_QUOTE.search(text):
            for end in range(position, min(position + _SAMPLE, len(lines))):
                if lines[end].text.count('"') % 2:
                    text = " ".join([text, *(line.text for line in lines[position : end + 1])])
                    position = end + 1
                    break
        joined.append(Line(number, text))
    return joined


def sample(lines: Sequence[Line]) -> Sequence[Line]:
    """A few lines from all over a table, the last among them."""
    return lines[:: -max(1, len(lines) // _SAMPLE)][::-1]


def find_delimiter(lines: Sequence[Line]) -> str:
    """The delimiter that leaves the largest share of numbers in the lines that it splits."""
    texts = [line.text[:1000] for line in sample(lines)]

    def score(delimiter: str) -> float:
        rows = [[cell for cell in split(text, delimiter) if cell] for text in texts]
        return sum(sum(map(is_number, row)) / len(row) for row in rows if len(row) > 1)

    best = max(_DELIMITERS, key=score)
    if score(best) > 0:
        return best
    return next((delimiter for delimiter in _DELIMITERS if delimiter in texts[-1]), ",")


def find_decimal(path: Path, lines: Sequence[Line], delimiter: str, columns: Sequence[int]) -> str:
    """The decimal mark, from the first number in these columns that can be read in one way only."""
    doubt = None
    # 1.234 may be a thousand and more only where semicolons point to a country that writes decimal commas.
    suspect = "." if delimiter == ";" else '"' if delimiter == "," else ","
    if not any(suspect in line.text or (delimiter == ";" and "," in line.text) for line in lines):
        return "."
    for number, text in lines:
        if "." not in text and "," not in text:
            continue
        cells = split(text, delimiter)
        for cell in (cells[column] for column in columns if column < len(cells)):
            if "." not in cell and "," not in cell:
                continue
            with_point, with_comma = value(cell, "."), value(cell, ",")
            if (with_point is None) != (with_comma is None):
                return "," if with_point is None else "."
            if doubt is None and with_point is not None and ("," in cell or delimiter == ";"):
                doubt = fault(
                    path,
                    f"{quoted(cell)} may be {with_point:.10g} or {with_comma:.10g}, and no other number settles it; "
                    "give read.decimal=point or read.decimal=comma",
                    number,
                )
    if doubt is not None:
        raise doubt
    return "."
