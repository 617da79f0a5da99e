"""The saddle-point problem of a model."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...accuracy.evaluator import Evaluator
from ...core.problem import Problem
from ...core.records import Measure, Point
from ...core.starts import checked_start
from ...functions import Box, Smooth
from ...operators import Identity
from ...reductions.scaling.units import estimate_units
from ...runtime.arrays import Array, geometric_mean
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, numbers
from ..errors import ModelError, shown
from ..language.expressions import Variable
from ..language.terms import CONCAVE, Constraint, as_objective
from .duals import LazyDuals, multipliers_in_f
from .joint_operator import assembled, smooth_operator
from .layout import Layout, real_offset, width
from .merging import conjugate_of, grouped, joined, merged_f
from .smooth_terms import MeteredMap, SmoothSum, SmoothTerm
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
    _maximises: ClassVar[bool] = False

    def __init__(
        self, objective: Any, *constraints: Any, truth: Any = None, data: Any = None, n: int | None = None
    ) -> None:
        verb = "maximise" if self._maximises else "minimise"
        stated = as_objective(objective, lambda: f"{verb}({shown(objective)})")
        total = -stated if self._maximises else stated
        if total.curvature < 0:
            cause = "is convex, and maximise needs a concave sum" if self._maximises else f"{CONCAVE}; see maximise"
            raise ModelError(stated.first_curved(), cause)
        distinct = list({each.identity: each for each in _flattened(constraints)}.values())
        parts = split([*total.terms, *(each.term for each in distinct)])
        if not parts.variables:
            raise ModelError(f"{verb}({stated})", "has no variable")
        self.variables = parts.variables
        self.truth = checked_truth(truth, self.variables[0])
        self.data = None if data is None else numbers("data", data).copy()
        self._claims, self._in_g = parts.claims, list(parts.rows)
        self._constraints = {
            number: (each.identity, each.multiplier, each.term.argument.is_complex)
            for number, each in enumerate(distinct, len(total.terms))
        }

        in_g, widths = list(parts.rows.values()), list(map(width, self.variables))
        f_blocks, f_groups, constant = merged_f(parts.f, widths)
        g_groups, arguments = grouped(in_g), [row.term.argument for row in in_g]
        conjugates = [conjugate_of([in_g[each] for each in group]) for group in g_groups]
        g_blocks, order = [g for g, _ in conjugates], [each for group in g_groups for each in group]
        self._constant = total.constant + parts.constant + constant + sum(each for _, each in conjugates)
        is_separable = all(each.as_separable() for each in (*f_blocks, *g_blocks))
        A, factors, columns = assembled([arguments[each] for each in order], self.variables, is_separable)
        rows = [factor for _, factor in sorted(zip(order, factors, strict=True))]
        self._x, self._y = Layout(self.variables, columns), Layout(arguments, rows, order)
        f = joined(f_blocks, f_groups, columns, widths)
        if arguments:
            g = joined(g_blocks, g_groups, rows, list(map(width, arguments)))
        else:  # methods need an A, and this g holds y at 0
            g, A = Box(0.0, 0.0), Identity(A.shape[1])
        super().__init__(f, g, A, _smooth(parts, columns), n=n or sum(each.size for each in self.variables))
        self._text = _description(parts, rows, A.shape, self._maximises)

    def __str__(self) -> str:
        return self._text

    __repr__ = __str__

    def objective(self, value: float) -> float:
        return 0.0 - (value + self._constant) if self._maximises else value + self._constant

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

    def _duals(self, x: Array, y: Array) -> Mapping[Any, Array]:
        return LazyDuals(partial(self._dual_values, x, y)) if self._constraints else {}

    def _dual_values(self, x: Array, y: Array) -> dict[Any, Array]:
        in_g = self._y.split(y)
        slope = -self.A.adjoint(self._y.vector(in_g)) if in_g else np.zeros(self.A.shape[1])
        if self.h is not None:
            slope -= self.h.gradient(self._x.vector(self._x.split(x)))
        in_f: dict[int, Array] = {}
        for (total, claims), own in zip(self._claims, self._x.slopes(slope), strict=True):
            in_f.update(multipliers_in_f(total, claims, own))
        rows = dict(zip(self._in_g, in_g, strict=True))
        return {
            identity: multiplier.of(
                rows[number] if number in rows else in_f[number].view(complex if is_complex else float)
            )
            for number, (identity, multiplier, is_complex) in self._constraints.items()
        }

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
        evaluator = Evaluator(self._terms(), self._constant, self._objective_floor)
        if self._maximises:  # the driver would take a lower objective for a better one
            evaluator.objective_ranks_points = False
        return evaluator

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


class _Maximum(Model):
    _maximises = True


def maximise(objective: Any, *constraints: Any, truth: Any = None, data: Any = None, n: int | None = None) -> Model:
    """Return the problem of maximising a concave sum: linear terms, and other terms with negative weights.

    The parameters are those of `minimise`. Results and traces report the objective as it is written. Dual values are
    those of minimising its negative, as in CVXPY.

    Examples
    --------
    >>> x = Variable(3)
    >>> model = maximise(x @ [1, 2, 3] - sum_squares(x), x.sum() <= 1)
    """
    return _Maximum(objective, *constraints, truth=truth, data=data, n=n)


minimize, maximize = minimise, maximise


def _flattened(constraints: Any) -> Iterator[Constraint]:
    for each in constraints:
        if isinstance(each, list | tuple | Iterator):
            yield from _flattened(each)
        elif isinstance(each, Constraint):
            yield each
        else:
            raise ModelError(shown(each), "is no constraint; add terms up with +, and compare with >=, <= or ==")


def _smooth(parts: Split, columns: list[float]) -> Smooth | None:
    terms = []
    for term in parts.in_h:
        assert term.smooth is not None
        v, function = term.argument, term.smooth(1.0)
        P = smooth_operator(v, parts.variables, columns)
        is_free = all(each.operator is None for each in P.blocks)
        terms.append(SmoothTerm(function, term.weight, P if is_free else MeteredMap(P), real_offset(v), v.is_complex))
    return SmoothSum(terms) if terms else None


def _flat(layout: Layout, name: str, given: Any, own: Array) -> Array:
    return layout.vector(layout.split(checked_start(name, given, layout.joined(own))))


def _description(parts: Split, rows: list[float], shape: tuple[int, int], maximises: bool) -> str:
    variables = [f"{each} {each.shape}{' complex' * each.is_complex}" for each in parts.variables]
    in_g = [
        f"{row.term}  [{width(row.term.argument)} rows{'' if factor == 1 else f', scaled by {factor:.3g}'}]"
        for row, factor in zip(parts.rows.values(), rows, strict=True)
    ]
    groups = {
        "variables": variables,
        "f, by its prox": list(map(str, parts.in_f)),
        "g, through A": in_g,
        "h, by its gradient": list(map(str, parts.in_h)),
    }
    lines = [f"Model with an A of {shape[0]} x {shape[1]}{', which minimises the negated objective' * maximises}"]
    for title, entries in groups.items():
        if len(entries) > _MOST_LINES:
            entries = [*entries[: _MOST_LINES - 1], f"and {len(entries) - _MOST_LINES + 1} more"]
        lines += [f"  {'' if index else title:<20}{entry}" for index, entry in enumerate(entries)]
    return "\n".join(lines)
