"""The cones of the Conic Benchmark Format, each with its map to a standard cone."""

import math
import re

from ..common import Line, fault, quoted
from .entries import fields, whole_number
from .standard_form import Cone, semidefinite

_NAMES = "F, L+, L-, L=, Q, QR, EXP, EXP*, @k:POW, @k:POW* and SVECPSD"
# 2uv >= |w|^2 is (u + v)^2 / 2 >= (u - v)^2 / 2 + |w|^2.
_ROTATION = ((math.sqrt(0.5), math.sqrt(0.5)), (math.sqrt(0.5), -math.sqrt(0.5)))
_EXPONENTIAL = {
    # CBF orders the cone s exp(r/s) <= t as (t, s, r).
    "EXP": ((0, 0, 1), (0, 1, 0), (1, 0, 0)),
    # The dual cone holds (w, v, u) with -u exp(v/u - 1) <= w, so (r, s, t) = (u - v, -u, w).
    "EXP*": ((0, -1, 1), (0, 0, -1), (1, 0, 0)),
}


def parse_cone(line: Line, weights: dict[str, list[list[float]]]) -> Cone:
    """Return the cone on a line of VAR or CON. `weights` holds the content of POWCONES and POW*CONES."""
    word, size = fields(line, ("cone", "size"))
    name = word.upper()
    rows = whole_number(size, "the size of a cone", line.number, least=2 if name == "QR" else 1)
    if name == "F":
        return Cone(rows, None)
    if name in ("L=", "L+", "L-"):
        return Cone(rows, ("zero" if name == "L=" else "nonnegative", rows), sign=-1 if name == "L-" else 1)
    if name in ("Q", "QR"):
        return Cone(rows, ("second_order", rows), _ROTATION if name == "QR" else ())
    if name in _EXPONENTIAL:
        if rows != 3:
            raise fault(f"an exponential cone has 3 entries, not {rows}", line.number)
        return Cone(3, ("exponential", 3), _EXPONENTIAL[name])
    if name == "SVECPSD":
        cone = semidefinite(math.isqrt(2 * rows))
        if cone.rows != rows:
            raise fault(f"a cone SVECPSD is a matrix's triangle, which cannot have {rows} entries", line.number)
        return cone
    if power := re.fullmatch(r"@([0-9]{1,30}):(POW\*?)", name):
        index, section = int(power[1]), f"{power[2]}CONES"
        if index >= len(weights.get(section, [])):
            raise fault(f"{section} has no entry {index}, counting from 0, for the cone {name}", line.number)
        return _power_cone(weights[section][index], rows, line.number, dual=name.endswith("*"))
    raise fault(f"the cone {quoted(word)} cannot be read; the cones are {_NAMES}", line.number)


def _power_cone(weights: list[float], rows: int, line: int, *, dual: bool) -> Cone:
    if (len(weights), rows) != (2, 3):
        cause = f"only power cones with 3 entries and 2 weights can be read, but this has {rows} and {len(weights)}"
        raise fault(cause, line)
    alpha = weights[0] / sum(weights)
    if not 0 < alpha < 1:
        raise fault(f"the weights of the power cone give the exponent {alpha}, which must lie between 0 and 1", line)
    return Cone(3, ("power", alpha), ((1 / alpha, 0), (0, 1 / (1 - alpha))) if dual else ())
