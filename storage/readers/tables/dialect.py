"""Detect the delimiter and the decimal mark of a table, and split its lines into cells."""

import csv
import re
from collections.abc import Sequence

from ..common import WHITESPACE, Line, fault, is_number, parse_number, quoted, sample_lines

# In order of preference, where two split a table equally well.
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
_MOST_LINES_IN_A_CELL = 12


def split_cells(text: str, delimiter: str) -> list[str]:
    """Return the trimmed cells of a line, without the empty ones at its end."""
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
            for end in range(position, min(position + _MOST_LINES_IN_A_CELL, len(lines))):
                if lines[end].text.count('"') % 2:
                    text = " ".join([text, *(line.text for line in lines[position : end + 1])])
                    position = end + 1
                    break
        joined.append(Line(number, text))
    return joined


def find_delimiter(lines: Sequence[Line]) -> str:
    """Return the delimiter that gives the largest share of cells that are numbers."""
    texts = [line.text[:1000] for line in sample_lines(lines)]

    def score(delimiter: str) -> float:
        rows = [[cell for cell in split_cells(text, delimiter) if cell] for text in texts]
        return sum(sum(map(is_number, row)) / len(row) for row in rows if len(row) > 1)

    best = max(_DELIMITERS, key=score)
    if score(best) > 0:
        return best
    return next((delimiter for delimiter in _DELIMITERS if delimiter in texts[-1]), ",")


def find_decimal(lines: Sequence[Line], delimiter: str, columns: Sequence[int]) -> str:
    """Return the decimal mark of the first number in these columns that can be read in only one way."""
    ambiguity = None
    # 1.234 can mean 1234 only if the delimiter is a semicolon, which suggests a locale with decimal commas.
    suspect = "." if delimiter == ";" else '"' if delimiter == "," else ","
    if not any(suspect in line.text or (delimiter == ";" and "," in line.text) for line in lines):
        return "."
    for number, text in lines:
        if "." not in text and "," not in text:
            continue
        cells = split_cells(text, delimiter)
        for cell in (cells[column] for column in columns if column < len(cells)):
            if "." not in cell and "," not in cell:
                continue
            with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
            if (with_point is None) != (with_comma is None):
                return "," if with_point is None else "."
            if ambiguity is None and with_point is not None and ("," in cell or delimiter == ";"):
                ambiguity = fault(
                    f"{quoted(cell)} may be {with_point:.10g} or {with_comma:.10g}, and no other number settles it; "
                    "give read.decimal=point or read.decimal=comma",
                    number,
                )
    if ambiguity is not None:
        raise ambiguity
    return "."
