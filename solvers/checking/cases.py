"""Small problems with whole numbers and a known saddle point.

A case states the solution, and the linear terms follow from the optimality conditions. So every change to a case,
such as dropping a row, again gives a problem with a known solution.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core.problem import Problem
from ..functions import LeastSquares, Separable
from ..problems import LP
from ..runtime.arrays import Array
from .source import Call

KINDS = ("linear", "quadratic", "bilinear", "smooth", "other units")
_FREE, _POSITIVE, _NEGATIVE = (-math.inf, math.inf), (0, math.inf), (-math.inf, 0)

Matrix = tuple[tuple[int, ...], ...]


class Coordinate(NamedTuple):
    """One entry of x or y, with its term of f or g."""

    solution: float
    lower: float
    upper: float
    curvature: float
    multiplier: float
    """The multiplier of the bound at which the solution lies, if it lies at one."""


class Units(NamedTuple):
    """The factors on x, on y and on A."""

    x: float = 1
    y: float = 1
    A: float = 1


class Side(NamedTuple):
    """The solution and the coefficients of f or of g, as arrays."""

    solution: Array
    lower: Array
    upper: Array
    curvature: Array
    linear: Array


@dataclass(frozen=True)
class Case:
    """The problem with the matrix A, separable quadratics with bounds as f and g, and h = |Px|²/2 if P has rows."""

    A: Matrix
    x: tuple[Coordinate, ...]
    y: tuple[Coordinate, ...]
    P: Matrix = ()
    units: Units = Units()  # noqa: RUF009 (immutable)
    is_program: bool = False
    """Whether it is posed as an `LP`, which some methods treat apart."""

    @cached_property
    def _matrices(self) -> tuple[Array, Array]:
        return np.array(self.A, float), np.array(self.P, float).reshape(-1, len(self.x))

    @cached_property
    def sides(self) -> tuple[Side, Side]:
        """The data of f and of g, before the change of units."""
        A, P = self._matrices
        x, y = (np.array([each.solution for each in side], float) for side in (self.x, self.y))
        return _side(self.x, -A.T @ y - P.T @ P @ x), _side(self.y, A @ x)

    @property
    def objective_unit(self) -> float:
        return math.prod(self.units)

    def optimum(self) -> float:
        """Return the value at the saddle point, in the problem's units."""
        (A, P), (f, g) = self._matrices, self.sides
        x, y = f.solution, g.solution
        primal = x @ (f.curvature * x / 2 + f.linear) + (P @ x) @ (P @ x) / 2
        return float(primal + y @ A @ x - y @ (g.curvature * y / 2 + g.linear)) * self.objective_unit

    def residuals(self, x: Array, y: Array) -> Array:
        """Return the relative length of a projected gradient step at each row of x and y. It is 0 only at solutions.

        It does not depend on the units, and shares no code with `error` or with any prox.
        """
        (A, P), (f, g) = self._matrices, self.sides
        x, y = x / self.units.x, y / self.units.y
        steps = [
            z - np.clip(z - side.curvature * z - side.linear - coupling, side.lower, side.upper)
            for z, side, coupling in ((x, f, y @ A + x @ P.T @ P), (y, g, -x @ A.T))
        ]
        return np.abs(np.hstack(steps)).max(axis=-1) / (1 + max(np.abs(f.linear).max(), np.abs(g.linear).max()))

    def call(self) -> Call:
        """Return the call that builds the problem."""
        (A, P), (f, g), units, unit = self._matrices, self.sides, self.units, self.objective_unit
        if self.is_program:
            b = g.linear * unit / units.y
            rows = {"row_lower": np.where(g.lower < 0, b, -np.inf), "row_upper": np.where(g.upper > 0, b, np.inf)}
            bounds = _compact(**rows, lower=f.lower * units.x, upper=f.upper * units.x)
            return Call(LP, f.linear * unit / units.x, A * units.A, **bounds, precondition=False)
        f_call, g_call = (
            Call(
                Separable,
                **_compact(quadratic=side.curvature * unit / length**2, linear=side.linear * unit / length),
                **_compact(lower=side.lower * length, upper=side.upper * length),
            )
            for side, length in ((f, units.x), (g, units.y))
        )
        h = Call(LeastSquares, P * math.sqrt(unit) / units.x, np.zeros(len(P))) if self.P else None
        return Call(Problem, f_call, g_call, A * units.A, h=h)

    def problem(self) -> Problem:
        """Build the problem anew, so that no run sees what another did to it."""
        return self.call().make()


def _compact(**vectors: Array) -> dict[str, Any]:
    return {name: vector[0] if (vector == vector[0]).all() else vector for name, vector in vectors.items()}


def _side(coordinates: tuple[Coordinate, ...], subgradient: Array) -> Side:
    """Choose the linear term with which the function has this subgradient at the solution."""
    solution, lower, upper, curvature, multiplier = np.array(coordinates, float).T
    normal = multiplier * (solution == upper) - multiplier * (solution == lower)
    return Side(solution, lower, upper, curvature, subgradient - curvature * solution - normal)


def draw(seed: int, number: int) -> tuple[str, Case]:
    """Return the kind and the case with this number. The kinds take turns."""
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    form, units = kind, Units()
    if kind == "other units":
        form = KINDS[rng.integers(len(KINDS) - 1)]
        x_power, y_power, A_power = (int(each) for each in 2 * rng.integers(-2, 3, 3))
        # Half of the cases keep the best tau/sigma, so that a rule that does not adapt it can be judged too.
        units = Units(10.0**x_power, 10.0 ** (y_power if rng.random() < 0.5 else x_power), 10.0**A_power)
    rows, columns = int(rng.integers(1, 4)), int(rng.integers(2, 6))
    is_bounded = form == "linear" or rng.random() < 0.6
    x_bounds = [_POSITIVE, _POSITIVE, _POSITIVE, _FREE, (0, 1), (-1, 3)] if is_bounded else [_FREE]
    y_bounds = [_FREE, _FREE, _POSITIVE, _NEGATIVE] if form == "linear" else [*x_bounds, _FREE]
    if form == "bilinear" and is_bounded:
        x_bounds = y_bounds = [(0, 1), (-1, 1), (-1, 3)]
    # Each side is flat, strongly convex, or curved in some coordinates.
    curvatures = [[0], [1, 2, 5], [1, 2, 5], [0, 1]] if form in ("quadratic", "smooth") else [[0]]
    x = _coordinates(rng, columns, x_bounds, curvatures[rng.integers(len(curvatures))])
    y = _coordinates(rng, rows, y_bounds, curvatures[rng.integers(len(curvatures))])
    P = _matrix(rng, int(rng.integers(1, 4)), columns) if form == "smooth" else ()
    return kind, Case(_matrix(rng, rows, columns), x, y, P, units, is_program=form == "linear")


def variations(case: Case, seed: int, count: int) -> list[Case]:
    """Return cases with the same matrices and bounds, but other solutions and so other linear terms."""
    rng = np.random.default_rng(seed)

    def varied(side: tuple[Coordinate, ...]) -> tuple[Coordinate, ...]:
        return tuple(_coordinates(rng, 1, [(each.lower, each.upper)], [each.curvature])[0] for each in side)

    return [replace(case, x=varied(case.x), y=varied(case.y)) for _ in range(count)]


def _matrix(rng: np.random.Generator, rows: int, columns: int) -> Matrix:
    largest = rng.integers(1, 4)
    return tuple(map(tuple, rng.integers(-largest, largest + 1, (rows, columns)).tolist()))


def _coordinates(
    rng: np.random.Generator, count: int, bounds: list[Any], curvatures: list[Any]
) -> tuple[Coordinate, ...]:
    drawn = []
    for _ in range(count):
        lower, upper = bounds[rng.integers(len(bounds))]
        solution = min(max(int(rng.integers(-3, 4)), lower), upper)
        drawn.append(Coordinate(solution, lower, upper, int(rng.choice(curvatures)), int(rng.integers(4))))
    return tuple(drawn)
