"""The list of cones of a program: its checks, the rows of each cone, and the function g that it stands for."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple

import numpy as np

from ....functions import (
    Blocks,
    BoxSupport,
    ExponentialCones,
    Function,
    Linear,
    PowerCones,
    SecondOrderCones,
    SemidefiniteCones,
)
from ....functions.derived import tilted
from ....runtime.arrays import Array
from ....runtime.errors import ParameterError
from ....runtime.parameters import Count, OpenFraction, Size, checked

Kind = Literal["zero", "nonnegative", "second_order", "semidefinite", "exponential", "power"]
LINEAR_KINDS = "zero", "nonnegative"
_PARAMETERS: dict[str, Any] = {
    "zero": Count,
    "nonnegative": Count,
    "second_order": Size,
    "semidefinite": Size,
    "exponential": Size,
    "power": OpenFraction,
}


class Cone(NamedTuple):
    """One cone of a program, with its number of rows, its side or its exponent, and with its place."""

    kind: Kind
    parameter: Any
    rows: slice


def placed_cones(given: Any, first: int = 0) -> list[Cone]:
    """Check pairs of a kind and a parameter, and lay their cones on the rows from `first`. Empty cones are dropped."""
    if not isinstance(given, Sequence) or not all(isinstance(each, tuple | list) and len(each) == 2 for each in given):
        raise ParameterError("cones", 'must be a list of pairs, such as [("zero", 2), ("second_order", 3)]')
    cones = []
    for index, (kind, parameter) in enumerate(given):
        name = f"cones[{index}]"
        parameter = checked(name, parameter, _PARAMETERS[checked(name, kind, Kind)])
        if kind == "exponential" and parameter != 3:
            raise ParameterError(name, f"must have 3 rows, not {parameter}; list each exponential cone by itself")
        count = 3 if kind == "power" else parameter * (parameter + 1) // 2 if kind == "semidefinite" else parameter
        if count:
            cones.append(Cone(kind, parameter, slice(first, first := first + count)))
    return cones


def lower_bounds(cones: list[Cone], b: Array) -> Array:
    """Return the lower bounds on Ax that b - Ax in the cones sets: b for a zero cone, and else minus infinity."""
    bounds = np.full(b.size, -np.inf)
    for kind, _, rows in cones:
        if kind == "zero":
            bounds[rows] = b[rows]
    return bounds


def dual_function(cones: list[Cone], b: Array) -> Function:
    """Return <b, y> on the dual cones, with one block for each run of cones of a kind."""
    blocks = []
    for kind, run in groupby(cones, lambda cone: cone.kind):
        _, parameters, spans = zip(*run, strict=True)
        side = b[spans[0].start : spans[-1].stop]
        blocks.append((_dual_block(kind, parameters, side), side.size))
    return Blocks(*blocks) if len(blocks) > 1 else blocks[0][0] if blocks else Linear(b)


def _dual_block(kind: Kind, parameters: Sequence[Any], b: Array) -> Function:
    match kind:
        case "zero":
            return Linear(b)
        case "nonnegative":
            return BoxSupport(upper=b)
        case "second_order":
            return tilted(SecondOrderCones(parameters), b)
        case "semidefinite":
            return tilted(SemidefiniteCones(parameters), b)
        case "exponential":
            return tilted(ExponentialCones(len(parameters)).dual(), b)
        case "power":
            return tilted(PowerCones(parameters).dual(), b)
