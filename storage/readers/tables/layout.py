"""Find where the data of a table begin, what its columns are called, and which of them hold numbers."""

from collections import Counter
from dataclasses import dataclass

from ..common import WHITESPACE, Line, counted, fault, is_missing, is_number, is_text, notice, quoted, sample_lines
from .dialect import split_cells

_LONGEST_PREAMBLE = 100


@dataclass
class Layout:
    rows: list[Line]
    width: int
    names: list[str] | None
    numeric: list[int]


def find_layout(lines: list[Line], delimiter: str, header: bool | None) -> Layout:
    width, numeric, used = _columns(lines, delimiter)
    above: list[tuple[Line, list[str]]] = []
    headings: list[tuple[Line, list[str]]] = []
    for line in lines[:_LONGEST_PREAMBLE]:
        cells = split_cells(line.text, delimiter)
        if _is_data(cells, numeric, width, below_heading=bool(headings)):
            break
        # R leaves out the name of a first column that holds the row names.
        short = len(cells) == width - 1 and (0 not in numeric or line.text.startswith('"'))
        filled = sum(map(bool, cells))
        if (len(cells) == width or short) and filled >= max(used - 1, min(used, 2)):
            if header is not False:
                headings.append((line, [""] * short + cells))
            elif any(map(is_number, cells)):
                break
        above.append((line, cells))
    rows = lines[len(above) :]

    if headings:
        # Rows of groups or units repeat their cells, so the row with the most distinct cells holds the names.
        heading, names = max(headings, key=lambda candidate: len(set(candidate[1]) - {""}))
        if header is None and len(headings) == 1 and any(not is_text(names[k]) for k in numeric if names[k]):
            word = next(cell for cell in names if is_text(cell))
            raise fault(
                f"{quoted(word)} is not a number, but other cells of the line are; "
                "if the line holds the columns' names, give read.header=true",
                heading.number,
            )
        below = [line.number for line, _ in above if line.number > headings[0][0].number]
        if below:
            notice(f"took the names from line {heading.number} and the data from line {rows[0].number} on")
        return Layout(rows, width, names, numeric)

    first = split_cells(rows[0].text, delimiter)
    if header or (header is None and _is_numbered_header(first, rows[1:], delimiter)):
        if len(first) != width:
            raise fault(f"the header has {counted(len(first), 'name')} for {width} columns", rows[0].number)
        if len(rows) == 1:
            raise fault("there are no data below the header", rows[0].number)
        return Layout(rows[1:], width, first, numeric)
    if above and header is None:
        line, cells = above[-1]
        filled = sum(map(bool, cells))
        if line.number + 1 == rows[0].number and delimiter != WHITESPACE and filled > 1 and 2 * filled >= width:
            raise fault(
                f"the header has {len(cells)} names, but the rows have {counted(width, 'value')}; "
                "if the line is a title, give read.header=false",
                line.number,
            )
    if any(is_number(cell) for _, cells in above for cell in cells):
        notice(f"took what stands above line {rows[0].number} for a title")
    return Layout(rows, width, None, numeric)


def _columns(lines: list[Line], delimiter: str) -> tuple[int, list[int], int]:
    """Return the width of the table, the indices of its numeric columns, and the number of non-empty columns."""
    rows = [split_cells(line.text, delimiter) for line in sample_lines(lines)]
    widths: Counter[int] = Counter()
    for row in rows:
        widths[len(row)] += sum(map(is_number, row))
    width, numbers = widths.most_common(1)[0]
    if not numbers:
        if len(lines) == 1:
            raise fault(f"there are no rows of numbers, only {quoted(lines[0].text)}", lines[0].number)
        raise fault(
            f"there are no numbers in {quoted(lines[-1].text)}; if its delimiter is unusual, give read.delimiter=...",
            lines[-1].number,
        )
    # If the last column holds remarks, rows without a remark are one cell shorter.
    longer = [row for row in rows if len(row) == width + 1 and is_text(row[-1])]
    if (
        longer
        and all(line.text.count(delimiter) >= width for line in sample_lines(lines)[-2:])
        and delimiter != WHITESPACE
    ):
        rows = [[*row[:width], "text"] for row in rows if len(row) == width or row in longer]
        width += 1
    rows = [row for row in rows if len(row) == width and any(map(is_number, row))]
    if len(rows) > 1 and not rows[0][0] and rows[1][0]:
        # An empty corner marks a header, even one of numbers.
        rows = rows[1:]
    columns = list(zip(*rows, strict=True))
    numeric = [k for k, cells in enumerate(columns) if any(cells) and 2 * sum(map(is_text, cells)) <= len(cells)]
    return width, numeric, sum(map(any, columns))


def _is_data(cells: list[str], numeric: list[int], width: int, *, below_heading: bool) -> bool:
    """Return whether a line near the top is a row of data. A broken row counts too: it is not a title."""
    filled = [cell for cell in cells if cell]
    numbers = sum(map(is_number, filled))
    if len(cells) == width and not any(is_text(cells[k]) for k in numeric) and any(cells[k] for k in numeric):
        return True
    if below_heading and numbers:
        return True
    return all(map(is_missing, filled)) or 2 * numbers > len(filled)


def _is_numbered_header(first: list[str], rest: list[Line], delimiter: str) -> bool:
    """Return whether the first row is a corner cell and then 0, 1, 2, ... or 1, 2, 3, ..., as pandas writes it."""
    if not rest or len(first) < 3 or is_number(first[0]) or not counts_up(first[1:]):
        return False
    starts = [split_cells(line.text, delimiter)[0] for line in rest[:3]]
    if not first[0]:
        return counts_up(starts) or all(map(is_text, starts))
    return is_text(first[0]) and counts_up(starts)


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(start + k) for k in range(len(cells))] for start in (0, 1))
