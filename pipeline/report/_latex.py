"""A table as LaTeX that fits the page, with no package but booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ._formats import ABSENT, printable
from ._tables import CERTIFIED, Table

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
_PADDING = (2.0, 6.0)
_LEGEND_SIZE = r"\scriptsize"
_BOLD = 1.15
# Upper bounds in ems; any other character is taken to be as wide as an M.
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
    CERTIFIED: r"\dag{}",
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
    return len(table.rows) <= _rows_a_page(r"\scriptsize", 2, table.legend, _TEXT_WIDTH)


def latex(table: Table, remarks: Sequence[str], inches: float | None) -> str:
    """One tabular in the largest type that fits, or else several, each with some of the columns and rows."""
    width = _TEXT_WIDTH if inches is None else inches * _POINTS_PER_INCH
    heads = [_lines(title, max(_column_ems(table, column), 3.0)) for column, title in enumerate(table.header)]
    ems = [max(_column_ems(table, column), *map(_ems, head)) for column, head in enumerate(heads)]
    for size, (em, _) in _SIZES.items():
        groups = list(_column_groups(table.keys, [em * length for length in ems], width))
        room = _rows_a_page(size, max(map(len, heads)), table.legend, width)
        if len(groups) == 1 and len(table.rows) <= room:
            break
    pages = -(-len(table.rows) // room)
    parts = [range(len(table.rows) * page // pages, len(table.rows) * (page + 1) // pages) for page in range(pages)]
    lines = [*(f"% {printable(remark)}" for remark in remarks), r"% Needs \usepackage{booktabs}."]
    for number, (columns, rows) in enumerate((columns, rows) for columns in groups for rows in parts):
        inner = sum(em * ems[column] for column in columns)
        gaps = 2 * max(len(columns) - 1, 1)
        padding = int(10 * min(max((width - inner) / gaps, _PADDING[0]), _PADDING[1])) / 10
        lines += [r"\par\medskip"] * (number > 0)
        lines.append(rf"{{{size}\setlength{{\tabcolsep}}{{{padding:g}pt}}\noindent")
        last = number == len(groups) * pages - 1
        lines += _tabular(table, heads, columns, rows, min(max(inner + gaps * padding, 200), width) * last)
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
        legend = escaped(table.legend.replace(" <= ", " ≤ "))
        box = rf"\parbox[t]{{{legend_width:.0f}pt}}{{{_LEGEND_SIZE}\raggedright {legend}}}"
        yield rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{box}}}"
    yield r"\end{tabular}}"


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
    """Broken where a name has a seam, and within a word only if that is longer than a column may be."""
    lines = [""]
    for word in re.findall(r"[^ _/]{1,20}[ _/]?|[ _/]", text):
        if lines[-1] and _ems(lines[-1] + word.rstrip()) > ems:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]


def _column_groups(keys: int, points: list[float], width: float) -> Iterator[list[int]]:
    group = list(range(keys))
    for column in range(keys, len(points)):
        needed = sum(points[at] for at in (*group, column)) + 2 * _PADDING[0] * len(group)
        if needed > width and len(group) > keys:
            yield group
            group = list(range(keys))
        group.append(column)
    yield group


def _rows_a_page(size: str, head_lines: int, legend: str, width: float) -> int:
    em, line = _SIZES[_LEGEND_SIZE]
    legend_height = line * (2 + 1.1 * em * _ems(legend) / min(width, 250))
    return max(int((_TEXT_HEIGHT - 25 - legend_height) / _SIZES[size][1]) - head_lines, 5)
