"""Parse the counts of a cone program, and the lines that give its coefficients as indices and a value."""

import re
from typing import Any

import numpy as np

from ..common import Line, counted, fault, quoted, strict_number, try_loadtxt


def whole_number(word: str, what: str, line: int, least: int | None = 0) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,30}(\.0*)?", word):
        raise fault(f"{what} must be a whole number, not {quoted(word)}", line)
    number = int(word.partition(".")[0])
    if least is not None and number < least:
        raise fault(f"{what} must be at least {least}, not {number}", line)
    return number


def fields(line: Line, names: tuple[str, ...]) -> list[str]:
    """Return the words of a line, which must be one for each name."""
    words = line.text.split()
    if len(words) != len(names):
        expected = f"{counted(len(names), 'field')} ({', '.join(names)})"
        raise fault(f"expected {expected}, found {quoted(line.text.strip())}", line.number)
    return words


class Entries:
    """Lines of numbers with named fields. Indices count from `first` in the file, and are returned counting from 0."""

    def __init__(self, lines: list[Line], names: tuple[str, ...], first: int = 0) -> None:
        self.lines, self.names, self.first = lines, names, first
        table = try_loadtxt([line.text for line in lines]) if lines else None
        if table is None or table.shape[1] != len(names):
            rows = [[strict_number(word, line.number) for word in fields(line, names)] for line in lines]
            table = np.array(rows).reshape(-1, len(names))
        self.table: np.ndarray = table
        self.values = table[:, -1]

    def index(self, name: str, count: Any, first: int | None = None) -> np.ndarray:
        """Return a field of indices. `count` is how many are allowed, as one number or as one for each line."""
        first = self.first if first is None else first
        index = self.table[:, self.names.index(name)] - first
        if (wrong := np.flatnonzero((index < 0) | (index >= count) | (index != np.floor(index)))).size:
            k = wrong[0]
            allowed = np.broadcast_to(count, index.shape)[k]
            declared = f"they are numbered from {first} to {allowed + first - 1}" if allowed else "none is declared"
            raise fault(f"there is no {name} {index[k] + first:.15g}: {declared}", self.lines[k].number)
        return index.astype(np.int64)

    def in_triangle(self, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each entry's position in the lower triangle by columns, and its value, times sqrt 2 off the diagonal.

        The fields "row" and "column" may name either triangle. `side` is that of each entry's matrix.
        """
        row, column = self.index("row", side), self.index("column", side)
        row, column = np.maximum(row, column), np.minimum(row, column)
        with np.errstate(over="ignore"):
            values = np.where(row == column, self.values, np.sqrt(2) * self.values)
        return column * side - column * (column + 1) // 2 + row, values

    def refuse_repeats(self, *position: np.ndarray) -> None:
        """Refuse two lines with the same position, since some solvers add their values and others keep the last."""
        order = np.lexsort(position)
        repeats = np.flatnonzero(np.all([np.diff(index[order]) == 0 for index in position], axis=0))
        if repeats.size:
            earlier, later = order[repeats[0] : repeats[0] + 2]
            cause = f"a second entry for the position of line {self.lines[earlier].number}"
            if (self.table[earlier, :-1] != self.table[later, :-1]).any():
                cause += "; a symmetric matrix is given by one triangle"
            raise fault(cause, self.lines[later].number)
