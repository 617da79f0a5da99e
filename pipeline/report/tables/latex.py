"""A table as LaTeX that fits the page, with no package but booktabs."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..formats import ABSENT, printable
from .table import CERTIFIED, Table

# In points: the text block of the article class at 10 pt, less room for a caption.
_TEXT_WIDTH, _TEXT_HEIGHT = 345.0, 500.0
_POINTS_PER_INCH = 72.27
# Each size with the width of its em, which the smaller Computer Modern designs stretch, and its line's height.
_SIZES = {
    r"\normalsize": (10.0, 12.0),
    r"\small": (9.25, 11.0),
    r"\footnotesize": (8.5, 9.5),
    r"\scriptsize": (7.98, 8.0),
}
_PADDING, _ROOMY_PADDING = (2.0, 6.0), 3.0
_LEGEND_SIZE = r"\scriptsize"
_NARROWEST_LEGEND = 140.0
_BOLD = 1.15
# Upper bounds on the widths of characters, in ems. Any other character is taken to be as wide as an M.
_WIDTHS = {
    character: width
    for characters, width in [
        (",.:;il'!|[]", 0.28),
        (" fj-", 0.34),
        ("rst()I_", 0.4),
        ("cez" + CERTIFIED, 0.45),
        ('0123456789ago/?*${}"^~\\', 0.5),
        ("bdhknpquvxyJS", 0.56),
        ("wABCDEFGHKLNOPQRTUVXYZ<>=+&@", 0.78),
        ("W", 1.03),
    ]
    for character in characters
}
_LONGEST_KEY = 12.0
_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row these would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
    CERTIFIED: r"$^\dagger$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "−": "$-$",
}
# pdfLaTeX reads accented letters, but no Greek.
_ESCAPES |= {
    letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") + "$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES |= {letter: _ESCAPES[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}


def fits_one_page(table: Table) -> bool:
    return sum(_heights(table)) <= _lines_a_page(r"\scriptsize", 2, table.legend, _TEXT_WIDTH)


def latex(table: Table, remarks: Sequence[str], inches: float | None) -> str:
    """Return one tabular in the largest type that fits, or else several, each with some of the columns and rows."""
    width = _TEXT_WIDTH if inches is None else inches * _POINTS_PER_INCH
    smallest = min(em for em, _ in _SIZES.values())
    table = next((form for form in _narrower_forms(table) if len(_column_groups(form, smallest, width)) == 1), table)
    heads, ems, heights = _heads(table), _widths(table), _heights(table)
    for size, (em, _) in _SIZES.items():
        groups = _column_groups(table, em, width)
        roomy = em * sum(ems) + 2 * _ROOMY_PADDING * (len(ems) - 1) <= width
        room = _lines_a_page(size, max(map(len, heads)), table.legend, width)
        if roomy and sum(heights) <= room:
            break
    parts = _pages(heights, room)
    lines = [*(f"% {printable(remark)}" for remark in remarks), r"% Needs \usepackage{booktabs}."]
    for number, (columns, rows) in enumerate((columns, rows) for columns in groups for rows in parts):
        inner = sum(em * ems[column] for column in columns)
        gaps = 2 * max(len(columns) - 1, 1)
        padding = int(10 * min(max((width - inner) / gaps, _PADDING[0]), _PADDING[1])) / 10
        lines += [r"\par\medskip"] * (number > 0)
        lines.append(rf"{{{size}\setlength{{\tabcolsep}}{{{padding:g}pt}}\noindent")
        # The estimate errs on the wide side, and a legend wider than the table would stretch its last column.
        last = number == len(groups) * len(parts) - 1
        legend_width = min(max(0.95 * inner + gaps * padding, _NARROWEST_LEGEND), width) if last else 0
        lines += _tabular(table, heads, columns, rows, legend_width)
    return "\n".join([*lines, ""])


def _tabular(
    table: Table, heads: list[list[str]], columns: list[int], rows: range, legend_width: float
) -> Iterator[str]:
    sides = ["l" if table.is_text(column) else "r" for column in columns]
    yield rf"\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}"
    yield r"\toprule"
    yield " & ".join(_stacked(heads[column], side) for column, side in zip(columns, sides, strict=True)) + r" \\"
    yield r"\midrule"
    for row in rows:
        if row == len(table.rows) - table.totals and row != rows[0]:
            yield r"\midrule"
        yield " & ".join(_cell(table, row, column) for column in columns) + r" \\"
    yield r"\bottomrule"
    if legend_width:
        yield r"\addlinespace[3pt]"
        # TeX would let a long name run out of the box.
        pieces = re.findall(r".*?\S{12}(?=\S{8})|.+", printable(table.legend).replace(" <= ", " ≤ "))
        legend = r"\allowbreak{}".join(map(escaped, pieces))
        box = rf"\parbox[t]{{{legend_width:.0f}pt}}{{{_LEGEND_SIZE}\raggedright {legend}}}"
        yield rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{box}}}"
    yield r"\end{tabular}}%"


def _cell(table: Table, row: int, column: int) -> str:
    text = table.rows[row][column]
    if column < table.keys:
        return _stacked(_lines(text, _LONGEST_KEY), "l", "t")
    text = "--" if text == ABSENT else escaped(text)
    return rf"\textbf{{{text}}}" if (row, column) in table.bold else text


def _stacked(lines: list[str], side: str, anchor: str = "b") -> str:
    if len(lines) < 2:
        return escaped("".join(lines))
    body = r"\\".join(map(escaped, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def escaped(text: str) -> str:
    plain = unicodedata.normalize("NFC", printable(text)).translate(str.maketrans(_ESCAPES))
    return re.sub(r"(?<=-)(?=-)|(?<=[!?])(?=`)", "{}", plain)


def _ems(text: str) -> float:
    return sum(_WIDTHS.get(character, 0.92) for character in text)


def _column_ems(table: Table, column: int) -> float:
    if column < table.keys:
        texts = {row[column] for row in table.rows}
        return max(_ems(line) for text in texts for line in _lines(text, _LONGEST_KEY))
    return max(_ems(row[column]) * (_BOLD if (at, column) in table.bold else 1) for at, row in enumerate(table.rows))


def _lines(text: str, ems: float) -> list[str]:
    """Break a text into lines of about `ems`, after spaces, underscores and slashes or within very long words."""
    lines = [""]
    for word in re.findall(r"[^ _/]{1,20}[ _/]?|[ _/]", text):
        if lines[-1] and _ems(lines[-1] + word.rstrip()) > ems:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]


def _heads(table: Table) -> list[list[str]]:
    """Break each column's title into as few lines as the column's width and the title's longest word allow."""
    heads = []
    for column, title in enumerate(table.header):
        longest = max(map(_ems, _lines(title, 0)))
        heads.append(_lines(title, max(_column_ems(table, column), longest + 1.2 * (" " in title))))
    return heads


def _widths(table: Table) -> list[float]:
    """Return the width of each column, in ems."""
    return [max(_column_ems(table, column), *map(_ems, head)) for column, head in enumerate(_heads(table))]


def _column_groups(table: Table, em: float, width: float) -> list[list[int]]:
    """Split the columns into groups that fit the width. Each group repeats the key columns."""
    ems, keys = _widths(table), list(range(table.keys))
    groups = [keys.copy()]
    for column in range(table.keys, len(ems)):
        needed = em * sum(ems[at] for at in (*groups[-1], column)) + 2 * _PADDING[0] * len(groups[-1])
        if needed > width and groups[-1] != keys:
            groups.append(keys.copy())
        groups[-1].append(column)
    return groups


def _narrower_forms(table: Table) -> Iterator[Table]:
    """Yield the table, then with its large counts rounded, then also with its contenders numbered."""
    yield table
    keys = table.keys
    rows = [[*row[:keys], *(re.sub(r"\d{1,3}(,\d{3})+", _rounded, text) for text in row[keys:])] for row in table.rows]
    if rows != table.rows:
        yield (table := replace(table, rows=rows, legend=table.legend + " k: thousands; M: millions."))
    if table.by_contender:
        numbers = [f"({number})" for number in range(1, len(table.header) - keys + 1)]
        key = ", ".join(f"{number} {name}" for number, name in zip(numbers, table.header[keys:], strict=True))
        yield replace(table, header=[*table.header[:keys], *numbers], legend=f"{key}. {table.legend}")


def _rounded(count: re.Match[str]) -> str:
    value = float(f"{float(count[0].replace(',', '')):.3g}")
    return f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k"


def _heights(table: Table) -> list[int]:
    """Return the height of each row, in lines."""
    return [max(len(_lines(text, _LONGEST_KEY)) for text in row[: table.keys]) for row in table.rows]


def _pages(heights: list[int], room: int) -> list[range]:
    """Split the rows into as few pages of `room` lines as possible, all about equally full."""
    share = min(sum(heights) / math.ceil(sum(heights) / room) + max(heights), room)
    starts, used = [0], 0
    for row, height in enumerate(heights):
        if used and used + height > share:
            starts.append(row)
            used = 0
        used += height
    return [range(start, end) for start, end in itertools.pairwise([*starts, len(heights)])]


def _lines_a_page(size: str, head_lines: int, legend: str, width: float) -> int:
    em, line = _SIZES[_LEGEND_SIZE]
    legend_height = line * (2 + 1.1 * em * _ems(legend) / min(width, 200))
    return max(int((_TEXT_HEIGHT - 25 - legend_height) / _SIZES[size][1]) - head_lines, 5)
