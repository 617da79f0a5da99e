"""Check an MPS file line by line, and rewrite it in the simplest free format.

HiGHS gives no line numbers, reads `1,5` as 1 and `abc` as 0, and skips entries of unknown rows. So it gets only lines
that passed these checks, with new names for rows and columns that cannot be mistaken for keywords.
"""

import math
from collections.abc import Iterator

from ..common import DataError, Line, counted, fault, listed, number_complaint, parse_number, quoted
from .mps_records import QUADRATIC, split_fields

# By convention, a bound of this size or more in an MPS file is infinite.
INFINITE = 1e20
# The lower and the upper bound that each type sets: "value" is the line's number, None leaves that side alone.
_BOUND_TYPES: dict[str, tuple[float | str | None, float | str | None]] = {
    "LO": ("value", None),
    "LI": ("value", None),
    "UP": (None, "value"),
    "UI": (None, "value"),
    "FX": ("value", "value"),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}


class Checker:
    """One pass over a file, split by white space or by fixed columns. `line` is the number of the current line."""

    def __init__(self, sections: dict[str, list[Line]], *, fixed: bool) -> None:
        self.sections, self.fixed = sections, fixed
        self.line = 0
        self.notices: dict[str, str] = {}
        # Each row's new name; None for a free row that is not the objective.
        self.rows: dict[str, str | None] = {}
        self.columns: dict[str, str] = {}
        self.integers: set[str] = set()
        self.objective: str | None = None

    def plain_lines(self) -> list[str]:
        return [
            "NAME LP",
            *("ROWS", *self._rows()),
            *("COLUMNS", *self._columns()),
            *("RHS", *self._row_values("RHS")),
            *("RANGES", *self._row_values("RANGES")),
            *("BOUNDS", *self._bounds()),
            "ENDATA",
        ]

    def quadratic_entries(self) -> Iterator[tuple[int, int, float]]:
        """Yield the row, column and value of P's entries in both triangles. Call this after `plain_lines`."""
        found = quadratic_sections(self.sections)
        for section in found:
            self.line = self.sections[section][0].number
            if (row := section.partition(" ")[2]) and row != self.objective:
                self._row(row)
                raise self._fault(f"QSECTION of row {quoted(row)}: quadratic constraints cannot be read")
        if len(found) > 1:
            raise self._fault(f"a second quadratic objective: the file has the sections {listed(found)}")
        positions = {name: position for position, name in enumerate(self.columns)}
        for section in found:
            entries = self._quadratic_section(section)
            for (first, second), (number, self.line) in entries.items():
                mirror, mirror_line = entries.get((second, first), (0.0, 0))
                if section == "QMATRIX":
                    if not math.isclose(number, mirror):
                        cause = f"the entry for {quoted(second)} and {quoted(first)} is missing or different"
                        raise self._fault(f"QMATRIX lists both triangles of a symmetric matrix, but {cause}")
                    number = (number + mirror) / 2
                elif first != second:
                    if 0 < mirror_line < self.line:
                        cause = f"the entry mirrors that of line {mirror_line}, but only QMATRIX lists both triangles"
                        raise self._fault(cause)
                    yield positions[second], positions[first], number
                yield positions[first], positions[second], number

    def _quadratic_section(self, section: str) -> dict[tuple[str, str], tuple[float, int]]:
        """Return the value and the line of each pair of columns."""
        entries: dict[tuple[str, str], tuple[float, int]] = {}
        for words in self._records(section):
            if len(words) not in (3, 5):
                raise self._fault(f"expected two columns and a number, found {quoted(' '.join(words))}")
            for name in (words[0], *words[1::2]):
                if name not in self.columns:
                    raise self._fault(f"the column {quoted(name)} is not in the COLUMNS section")
            for name, word in zip(words[1::2], words[2::2], strict=True):
                if (words[0], name) in entries:
                    raise self._fault(f"a second entry for the columns {quoted(words[0])} and {quoted(name)}")
                entries[words[0], name] = self._number(word), self.line
        return entries

    def _fault(self, cause: str) -> DataError:
        return fault(cause, self.line)

    def _records(self, section: str) -> Iterator[list[str]]:
        names = self.rows if section in ("ROWS", "COLUMNS", "RHS", "RANGES") else self.columns
        for number, text in self.sections.get(section, []):
            self.line = number
            words = split_fields(text, names, fixed=self.fixed)
            if len(words) == 1:
                cause = f"{quoted(words[0])} is neither a known section nor a whole line of {section.split()[0]}"
                raise self._fault(cause)
            yield words

    def _number(self, word: str, *, bound: bool = False) -> float:
        try:
            number: float | None = float(word)
        except ValueError:
            number = None if "," in word else parse_number(word, ".")
        if number is None or "_" in word or math.isnan(number):
            comma = f"{quoted(word)} has a comma, but numbers in MPS have a decimal point and no thousands marks"
            raise self._fault(comma if "," in word else str(number_complaint(word, ".")))
        if abs(number) < INFINITE:
            return number
        if not bound:
            raise self._fault(f"{quoted(word)} counts as infinite, which only a bound can be")
        return math.copysign(math.inf, number)

    def _rows(self) -> Iterator[str]:
        wanted = next((line.text.strip() for line in self.sections.get("OBJNAME", [])), None)
        objective = None
        for words in self._records("ROWS"):
            kind, name = words[0].upper(), words[1]
            if len(words) != 2 or kind not in ("N", "L", "G", "E"):
                raise self._fault(f"expected N, L, G or E and a row's name, found {quoted(' '.join(words))}")
            if name in self.rows:
                raise self._fault(f"a second row is named {quoted(name)}")
            if kind != "N":
                self.rows[name] = f"{kind}{len(self.rows)}"
            elif objective is None and wanted in (None, name):
                objective, self.rows[name] = name, "COST"
            else:
                self.rows[name] = None
                continue
            yield f" {kind} {self.rows[name]}"
        self.objective = objective
        if objective is None:
            if wanted is not None:
                self.line = self.sections["OBJNAME"][0].number
                raise self._fault(f"OBJNAME names {quoted(wanted)}, which is no row of type N")
            self.notices["objective"] = "there is no row of type N, so the objective is 0"
            yield " N COST"
        elif free := [name for name, new in self.rows.items() if new is None]:
            self.notices["objective"] = f"the objective is {quoted(objective)}; left out the free rows {listed(free)}"

    def _row(self, name: str) -> str | None:
        if name not in self.rows:
            raise self._fault(f"the row {quoted(name)} is not in the ROWS section")
        return self.rows[name]

    def _columns(self) -> Iterator[str]:
        name, column, integer = None, "", False
        entries: set[str] = set()
        for words in self._records("COLUMNS"):
            if words[1] in ("'MARKER'", '"MARKER"', "MARKER") and words[1] not in self.rows:
                marker = words[-1].strip("'\"")
                if marker not in ("INTORG", "INTEND"):
                    raise self._fault(f"the marker {quoted(marker)} is neither INTORG nor INTEND")
                integer = marker == "INTORG"
                continue
            if len(words) not in (3, 5):
                found = quoted(" ".join(words))
                raise self._fault(f"expected a column and one or two pairs of a row and a number, found {found}")
            if words[0] != name:
                name, entries = words[0], set()
                if name in self.columns:
                    raise self._fault(f"the column {quoted(name)} comes a second time, after other columns")
                column = self.columns[name] = f"X{len(self.columns)}"
                if integer:
                    self.integers.add(name)
            for position in range(1, len(words), 2):
                row, number = self._row(words[position]), self._number(words[position + 1])
                if words[position] in entries:
                    raise self._fault(f"a second entry for column {quoted(name)} in row {quoted(words[position])}")
                entries.add(words[position])
                if row is not None:
                    yield f" {column} {row} {number!r}"
                elif len(entries) == 1:
                    # A column exists for HiGHS only if it has an entry, so we write a zero, which HiGHS ignores.
                    yield f" {column} COST 0"
        if not self.columns:
            raise fault("the program has no columns")

    def _row_values(self, section: str) -> Iterator[str]:
        values: dict[str, float] = {}
        sets: dict[str, None] = {}
        for words in self._records(section):
            if len(words) > 5:
                raise self._fault(f"expected one or two pairs of a row and a number, found {quoted(' '.join(words))}")
            if len(words) % 2:
                sets[words.pop(0)] = None
            elif words[0] in sets and words[0] not in self.rows:
                raise self._fault(f"a row or a number is missing in {quoted(' '.join(words))}")
            for name, word in zip(words[::2], words[1::2], strict=True):
                row = self._row(name)
                number = self._number(word, bound=row != "COST")
                if row is None:
                    continue
                if section == "RANGES" and row == "COST":
                    self.notices["range"] = f"ignored the range of the objective on line {self.line}"
                    continue
                if section == "RHS" and math.isinf(number) and row[0] != ("L" if number > 0 else "G"):
                    raise self._fault(f"no point can meet the infinite right-hand side of row {quoted(name)}")
                if values.setdefault(row, number) != number:
                    raise self._fault(f"a second, different value for row {quoted(name)} in {section}")
        self._note_several_sets(section, sets)
        return (f" SET {row} {_format_bound(number)}" for row, number in values.items())

    def _bounds(self) -> Iterator[str]:
        lower: dict[str, float] = {}
        upper: dict[str, float] = {}
        sets: dict[str, None] = {}
        for kind, *words in self._records("BOUNDS"):
            kind = kind.upper()
            if kind in ("SC", "SI"):
                cause = f"a bound of type {kind} makes a variable semi-continuous, which cannot be read"
                raise self._fault(cause)
            if kind not in _BOUND_TYPES:
                raise self._fault(f"{quoted(kind)} is no type of bound; the types are {', '.join(_BOUND_TYPES)}")
            valued = "value" in _BOUND_TYPES[kind]
            names_a_set = words[0] not in self.columns or (not valued and words[-1] in self.columns)
            if len(words) == 3 or (len(words) == 2 and names_a_set):
                sets[words.pop(0)] = None
            name = words[0]
            if len(words) > 2 or (valued and len(words) < 2):
                raise self._fault(f"expected a known column and a number after {kind}, found {quoted(' '.join(words))}")
            if name not in self.columns:
                raise self._fault(f"the column {quoted(name)} is not in the COLUMNS section")
            for bounds, side, impossible in zip((lower, upper), _BOUND_TYPES[kind], (math.inf, -math.inf), strict=True):
                if side is not None:
                    number = self._number(words[1], bound=True) if isinstance(side, str) else side
                    if number == impossible:
                        raise self._fault(f"no value of column {quoted(name)} can meet this infinite bound")
                    if bounds.get(name, number) != number:
                        self.notices["again"] = f"a later bound replaces an earlier one, as on line {self.line}"
                    bounds[name] = number
            if kind in ("BV", "LI", "UI"):
                self.integers.add(name)
        self._note_several_sets("BOUNDS", sets)
        self._apply_conventions(lower, upper)
        yield from (f" LO SET {self.columns[name]} {_format_bound(number)}" for name, number in lower.items())
        yield from (f" UP SET {self.columns[name]} {_format_bound(number)}" for name, number in upper.items())

    def _note_several_sets(self, section: str, sets: dict[str, None]) -> None:
        if len(sets) > 1:
            self.notices[section] = f"{section} has several sets ({listed(list(sets), 4)}); all of them apply"

    def _apply_conventions(self, lower: dict[str, float], upper: dict[str, float]) -> None:
        """Where solvers disagree on what a file means, follow HiGHS and say so."""
        if self.integers:
            text = f"relaxed {counted(len(self.integers), 'integer variable')} to continuous"
            unbounded = self.integers - lower.keys() - upper.keys()
            if binary := [name for name in self.columns if name in unbounded]:
                upper.update(dict.fromkeys(binary, 1.0))
                text += f"; those with no bound ({listed(binary, 3)}) lie in [0, 1]"
            self.notices["integers"] = text
        if negative := [name for name, number in upper.items() if number < 0 and name not in lower]:
            self.notices["negative"] = (
                f"a negative upper bound leaves the lower bound at 0 ({listed(negative, 3)}), so the program is "
                "infeasible; add a bound of type MI if none was meant"
            )
        if crossed := [name for name, number in lower.items() if number > upper.get(name, math.inf)]:
            self.notices["crossed"] = f"the lower bound of {listed(crossed, 3)} lies above the upper bound"


def quadratic_sections(sections: dict[str, list[Line]]) -> list[str]:
    """Return the names of the quadratic sections that are not empty."""
    return [name for name, lines in sections.items() if lines and name.split()[0] in QUADRATIC]


def _format_bound(number: float) -> str:
    return repr(max(-1e30, min(number, 1e30)))
