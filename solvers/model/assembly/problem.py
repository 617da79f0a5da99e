"""The saddle-point problem of a model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...accuracy.evaluator import Evaluator
from ...core.problem import Problem
from ...core.records import Measure, Point
from ...core.starts import checked_start
from ...functions import Blocks, Box, Function, Smooth
from ...functions.base import scaled_function
from ...operators import Identity
from ...operators.metered import Metered
from ...reductions.scaling.units import estimate_units
from ...runtime.arrays import Array, geometric_mean
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, numbers
from ..errors import ModelError, shown
from ..language.expressions import Variable
from ..language.terms import Constraint, as_objective
from .joint_operator import assembled, smooth_operator
from .layout import Layout, real_offset, width
from .smooth_terms import SmoothSum, SmoothTerm
from .splitting import Split, split
from .truth import checked_truth, pictures, psnr

_MOST_LINES = 8


class Model(Problem):
    """Minimise a sum of terms under constraints. `print(model)` shows how they became f, g, h and A.

    The parameters are those of `minimise`.

    A result's `x` has the shape of the only variable; several are flattened and joined in the order of their creation.
    Its `y` is made in the same way of the multipliers of the terms in g.
    """

    name = "model"

    def __init__(
        self, objective: Any, *constraints: Any, truth: Any = None, data: Any = None, n: int | None = None
    ) -> None:
        total = as_objective(objective, lambda: f"minimise({shown(objective)})")
        terms = [*total.terms, *(each.term for each in _flattened(constraints))]
        parts = split(terms)
        if not parts.variables:
            raise ModelError(f"minimise({total})", "has no variable")
        self.variables, self._constant = parts.variables, total.constant + parts.constant
        self.truth = checked_truth(truth, self.variables[0])
        self.data = None if data is None else numbers("data", data).copy()
        arguments = [row.term.argument for row in parts.rows]
        is_separable = all(each.as_separable() for each in (*parts.f, *(row.g for row in parts.rows)))
        A, rows, columns = assembled(arguments, self.variables, is_separable)
        self._x, self._y = Layout(self.variables, columns), Layout(arguments, rows)
        f = _joined(parts.f, columns, list(map(width, self.variables)))
        if arguments:
            g = _joined([row.g for row in parts.rows], rows, list(map(width, arguments)))
        else:  # methods need an A, and this g holds y at 0
            g, A = Box(0.0, 0.0), Identity(A.shape[1])
        super().__init__(f, g, A, _smooth(parts, columns), n=n or sum(each.size for each in self.variables))
        self._text = _description(parts, rows, A.shape)

    def __str__(self) -> str:
        return self._text

    __repr__ = __str__

    def objective(self, value: float) -> float:
        return value + self._constant

    def primal(self, x: Array) -> Array:
        return self._x.joined(x)

    def dual(self, y: Array) -> Array:
        return self._y.joined(y)

    def trace_columns(self, x: Array) -> dict[str, float]:
        return {} if self.truth is None else {"psnr": psnr(self._values(x)[self.variables[0]], self.truth)}

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        if self.truth is None and self.data is None:
            return {}
        return pictures(self._x.arrays(point.x)[0], self.truth, self.data)

    def _has_trace_columns(self) -> bool:
        return self.truth is not None or type(self).trace_columns is not Model.trace_columns

    def _values(self, x: Array) -> Mapping[Any, Array]:
        return dict(zip(self.variables, self._x.split(x), strict=True))

    def _flat_primal(self, given: Any) -> Array:
        if not isinstance(given, Mapping):
            return _flat(self._x, "x0", given, self.x0)
        arrays = dict(zip(self.variables, self._x.arrays(self.x0), strict=True))
        for variable, value in given.items():
            if not isinstance(variable, Variable) or variable not in arrays:
                raise ParameterError("x0", f"has the key {variable!r}, which is no variable of this model")
            name = f"x0 of {variable}"
            array = finite(name, numbers(name, value, real=not variable.is_complex))
            if array.shape not in (variable.shape, (variable.size,), ()):
                raise ParameterError(name, f"must have the shape {variable.shape}, not {array.shape}")
            arrays[variable] = array if array.ndim else np.full(variable.shape, array)
        return self._x.vector(list(arrays.values()))

    def _flat_dual(self, given: Any) -> Array:
        return _flat(self._y, "y0", given, self.y0) if self.dual(self.y0).size else self.y0

    def _new_evaluator(self) -> Evaluator:
        return Evaluator(self._terms(), self._constant, self._objective_floor)

    def _rescaled(self) -> Problem | None:
        """Choose only tau/sigma, since the blocks are balanced already. An A with entries gets the general scaling."""
        if self.A.has_entries():
            return None
        units = estimate_units(self._terms())
        rows, columns = map(geometric_mean, units.scaling)
        return self._hinted(self.ratio or units.ratio(self.A.shape, columns / rows), units.work)


def minimise(objective: Any, *constraints: Any, truth: Any = None, data: Any = None, n: int | None = None) -> Model:
    """Return the problem of minimising a sum of terms subject to constraints.

    Parameters
    ----------
    objective
        A sum of terms, such as `sum_squares(A @ x - b) + 0.1 * norm1(x)`.
    *constraints
        Comparisons such as `x >= 0`, singly or in lists.
    truth, data
        The true value of the first variable, which adds the PSNR to the trace, and a picture of the measurements.
        A report shows both beside the result.
    n
        The size of the problem in a study. The default is the number of unknowns.

    Examples
    --------
    >>> x = Variable(3)
    >>> model = minimise(sum_squares(x - [1, -2, 3]), x >= 0)
    """
    return Model(objective, *constraints, truth=truth, data=data, n=n)


minimize = minimise


def _flattened(constraints: Any) -> Iterator[Constraint]:
    for each in constraints:
        if isinstance(each, list | tuple | Iterator):
            yield from _flattened(each)
        elif isinstance(each, Constraint):
            yield each
        else:
            raise ModelError(shown(each), "is no constraint; add terms up with +, and compare with >=, <= or ==")


def _joined(functions: list[Function], factors: list[float], widths: list[int]) -> Function:
    scaled = list(map(scaled_function, functions, factors))
    return scaled[0] if len(scaled) == 1 else Blocks(*zip(scaled, widths, strict=True))


def _smooth(parts: Split, columns: list[float]) -> Smooth | None:
    terms = []
    for term in parts.in_h:
        v, function = term.argument, term.smooth
        assert function is not None
        P = smooth_operator(v, parts.variables, columns)
        is_free = all(each.operator is None for each in P.blocks)
        terms.append(SmoothTerm(function, term.weight, P if is_free else Metered(P), real_offset(v), v.is_complex))
    return SmoothSum(terms) if terms else None


def _flat(layout: Layout, name: str, given: Any, own: Array) -> Array:
    return layout.vector(layout.split(checked_start(name, given, layout.joined(own))))


def _description(parts: Split, rows: list[float], shape: tuple[int, int]) -> str:
    variables = [f"{each} {each.shape}{' complex' * each.is_complex}" for each in parts.variables]
    in_g = [
        f"{row.term}  [{width(row.term.argument)} rows{'' if factor == 1 else f', scaled by {factor:.3g}'}]"
        for row, factor in zip(parts.rows, rows, strict=True)
    ]
    groups = {
        "variables": variables,
        "f, by its prox": list(map(str, parts.in_f)),
        "g, through A": in_g,
        "h, by its gradient": list(map(str, parts.in_h)),
    }
    lines = [f"Model with an A of {shape[0]} x {shape[1]}"]
    for title, entries in groups.items():
        if len(entries) > _MOST_LINES:
            entries = [*entries[: _MOST_LINES - 1], f"and {len(entries) - _MOST_LINES + 1} more"]
        lines += [f"  {'' if index else title:<20}{entry}" for index, entry in enumerate(entries)]
    return "\n".join(lines)
