"""Read a cone program in the Conic Benchmark Format (Friberg 2016).

The variables are the scalar ones followed by the triangles of PSDVAR. The rows are those of CON, of PSDCON, and of the
cones in which the variables lie.
"""

from typing import Any

import numpy as np

from ..common import Line, counted, fault, notice, quoted, strict_number
from .cbf_cones import parse_cone
from .entries import Entries, fields, whole_number
from .standard_form import Cone, first_rows, require_room, semidefinite, standard_form

# The fields before the value in each section of coefficients.
_COEFFICIENTS = {
    "OBJACOORD": ("variable",),
    "OBJFCOORD": ("matrix variable", "row", "column"),
    "ACOORD": ("constraint", "variable"),
    "FCOORD": ("constraint", "matrix variable", "row", "column"),
    "BCOORD": ("constraint",),
    "HCOORD": ("matrix constraint", "variable", "row", "column"),
    "DCOORD": ("matrix constraint", "row", "column"),
}
_STRUCTURE = ("VER", "OBJSENSE", "POWCONES", "POW*CONES", "VAR", "PSDVAR", "INT", "CON", "PSDCON")
_KEYWORDS = {*_STRUCTURE, *_COEFFICIENTS, "OBJBCOORD", "CHANGE"}
_LATEST_VERSION = 4

# The lines of each section, beginning with that of its keyword.
Sections = dict[str, list[Line]]


def is_cbf(lines: list[Line]) -> bool:
    return any(text.partition("#")[0].strip().upper() in ("VER", "VAR", "PSDVAR") for _, text in lines)


def read_cbf(lines: list[Line]) -> dict[str, Any]:
    from scipy import sparse

    sections = _split_sections(lines)
    version, number = _only_word(sections, "VER")
    if whole_number(version, "the version", number, least=1) > _LATEST_VERSION:
        raise fault(f"version {version} of CBF cannot be read; the latest known is {_LATEST_VERSION}", number)
    sense, number = _only_word(sections, "OBJSENSE")
    if sense.upper() not in ("MIN", "MAX"):
        raise fault(f"OBJSENSE must be one of MAX and MIN, not {quoted(sense)}", number)
    constant = strict_number(*_only_word(sections, "OBJBCOORD")) if "OBJBCOORD" in sections else 0.0
    weights = {name: _power_weights(sections, name) for name in ("POWCONES", "POW*CONES")}
    variables, constraints = (_Layout(sections, name, weights) for name in ("VAR", "CON"))
    m, n = constraints.size, variables.size
    if not n:
        raise fault("the program has no variables")

    # One matrix takes all coefficients: its last row is the objective, and its last column the constant terms.
    parts = [_coefficients(sections, name, constraints, variables) for name in _COEFFICIENTS]
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    matrix = sparse.csr_array((values, (rows, columns)), shape=(m + 1, n + 1))
    G = sparse.vstack([matrix[:m, :n], sparse.eye_array(n, format="csr")], format="csr")
    h = np.append(matrix[:m, n:].toarray(), np.zeros(n))
    c = matrix[m:, :n].toarray().ravel()

    integers = Entries(_listed_lines(sections, "INT"), ("variable",)).index("variable", variables.scalars)
    if integers.size:
        notice(f"relaxed {counted(np.unique(integers).size, 'integer variable')} to continuous")
    if not sections.keys() & _COEFFICIENTS.keys():
        raise fault("the file ends before any coefficient: it is truncated", lines[-1].number)
    return standard_form(c, G, h, constraints.cones + variables.cones, constant, sense.lower())


class _Layout:
    """The variables (VAR and PSDVAR) or the constraints (CON and PSDCON): scalars, followed by matrices' triangles."""

    def __init__(self, sections: Sections, name: str, weights: dict[str, list[list[float]]]) -> None:
        self.noun = "variable" if name == "VAR" else "constraint"
        self.cones: list[Cone] = []
        self.scalars = 0
        if name in sections:
            header = _header(sections, name)
            size, count = (whole_number(word, "a count", header.number) for word in fields(header, ("size", "cones")))
            require_room(size, header.number)
            self.cones = [parse_cone(line, weights) for line in _body(sections, name, count)]
            self.scalars = sum(cone.rows for cone in self.cones)
            if self.scalars != size:
                raise fault(f"{name} states {size} entries, but its cones have {self.scalars}", header.number)
        lines = _listed_lines(sections, f"PSD{name}")
        sides = [whole_number(line.text, "the side of a matrix", line.number, least=1) for line in lines]
        matrices = [semidefinite(side) for side in sides]
        self.size = self.scalars + sum(cone.rows for cone in matrices)
        if sides:
            require_room(self.size, lines[sides.index(max(sides))].number)
        self.cones += matrices
        self.sides, self.starts = np.array(sides, np.int64), self.scalars + first_rows(matrices)

    def locate(self, entries: Entries, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the position and the scaled value of each entry. Entries that name none get the position `size`."""
        if self.noun in entries.names:
            return entries.index(self.noun, self.scalars), values
        if f"matrix {self.noun}" in entries.names:
            matrix = entries.index(f"matrix {self.noun}", self.sides.size)
            position, values = entries.in_triangle(self.sides[matrix])
            return self.starts[matrix] + position, values
        return np.full(values.size, self.size), values


def _coefficients(sections: Sections, name: str, constraints: _Layout, variables: _Layout) -> tuple[np.ndarray, ...]:
    entries = Entries(_listed_lines(sections, name), (*_COEFFICIENTS[name], "value"))
    rows, values = constraints.locate(entries, entries.values)
    columns, values = variables.locate(entries, values)
    entries.refuse_repeats(rows, columns)
    return rows, columns, values


def _power_weights(sections: Sections, name: str) -> list[list[float]]:
    """Return the weights of each power cone. The file gives their number and then each weight, a line for each."""
    if name not in sections:
        return []
    header = _header(sections, name)
    count, total = (whole_number(word, "a count", header.number) for word in fields(header, ("cones", "weights")))
    lines, start, cones = _body(sections, name, count + total), 0, []
    while start < len(lines):
        end = start + 1 + whole_number(lines[start].text, "the number of weights", lines[start].number, least=1)
        cones.append([strict_number(text, number) for number, text in lines[start + 1 : end]])
        if min(cones[-1], default=1) <= 0:
            raise fault("the weights of a power cone must be positive", lines[start].number)
        start = end
    if (len(cones), start) != (count, len(lines)):
        raise fault(f"the lines of {name} do not make {counted(count, 'cone')} with {total} weights", header.number)
    return cones


def _split_sections(lines: list[Line]) -> Sections:
    sections: Sections = {}
    title = current = list[Line]()
    for number, text in lines:
        text = text.partition("#")[0].strip()
        if (keyword := text.upper()) == "CHANGE":
            notice(f"read the first program of a sequence, and ignored the changes from line {number} on")
            break
        if keyword in _KEYWORDS:
            if keyword in sections:
                raise fault(f"a second {keyword} section; the first is on line {sections[keyword][0].number}", number)
            current = sections[keyword] = []
        elif len(current) > 1 and sections and text.isalpha():
            raise fault(f"{quoted(text)} is no keyword of CBF", number)
        if text:
            current.append(Line(number, text))
    for required in ("VER", "OBJSENSE"):
        if required not in sections:
            raise fault(f"the CBF file has no {required} section")
    if title:
        if next(iter(sections)) != "VER":
            raise fault(f"{quoted(title[0].text)} is no keyword of CBF", title[0].number)
        notice(f"ignored {counted(len(title), 'line')} before VER, from {quoted(title[0].text)}")
    return sections


def _header(sections: Sections, name: str) -> Line:
    """Return the line that follows a keyword."""
    if len(sections[name]) < 2:
        raise fault(f"the {name} section is empty", sections[name][0].number)
    return sections[name][1]


def _body(sections: Sections, name: str, count: int) -> list[Line]:
    """Return the lines after a section's header, which must be `count` in number."""
    _, header, *body = sections[name]
    if len(body) < count:
        cause = f"{name} ends after {len(body)} of the {counted(count, 'line')} that line {header.number} states"
        raise fault(f"{cause}: the count is wrong, or the file is truncated", sections[name][-1].number)
    if len(body) > count:
        found = quoted(body[count].text)
        raise fault(f"expected a keyword, since {name} is complete, but found {found}", body[count].number)
    return body


def _only_word(sections: Sections, name: str) -> tuple[str, int]:
    number, text = _header(sections, name)
    _body(sections, name, 0)
    return text, number


def _listed_lines(sections: Sections, name: str) -> list[Line]:
    """Return the lines of a section whose header is their number. A section that is absent has none."""
    if name not in sections:
        return []
    number, text = _header(sections, name)
    return _body(sections, name, whole_number(text, f"the number of entries of {name}", number))
