"""Test the operator and the smooth term of a problem, and name the innermost part that is at fault."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.problem import Problem
from ..functions import Function, Smooth
from ..functions.base import Conjugate, Stretched
from ..operators import Gradient, Operator
from ..operators.foreign.adjoint import check_adjoint
from ..operators.spectrum import estimate_squared_norm
from ..runtime.arrays import Array, inner, norm
from ..runtime.errors import ParameterError
from .faults import Fault, caught
from .functions import function_faults
from .samples import SCALES, allowance, differ, directions, drawn, rounding

_SINGLE_PRECISION = 1e-4
"""The relative error that an operator may have, since some libraries compute in single precision."""
_ESTIMATE_MARGIN = 1.0021
"""`estimate_squared_norm` is too large by less than this factor."""
_MOST_COLUMNS = 2000

_Part = tuple[str, Callable[..., Iterator[Fault]], Any, Array]


def part_faults(problem: Problem, seed: int) -> dict[str, Fault | None]:
    """Return the first fault, or None, of each part by its name. A part with a faulty piece is not tested itself."""
    x, y, A = np.array(problem.x0), np.array(problem.y0), problem.A
    blocks = [each.operator for each in A.as_blocks() if each.operator is not A]
    groups: list[list[_Part]] = [list(_functions("f", problem.f, x)), list(_functions("g", problem.g, y))]
    groups.append(
        [
            (f"block {k} of A", _operator_faults, each, np.zeros(each.shape[1], each.dtype))
            for k, each in enumerate(blocks)
        ]
    )
    groups[-1].append(("A", _operator_faults, A, x))
    groups.append([] if problem.h is None else [("h", _smooth_faults, problem.h, x)])
    found: dict[str, Fault | None] = {}
    for group in groups:
        for place, test, part, start in group:
            name = f"{place} ({type(part).__name__})"
            fault = caught(next, test(part, start, np.random.default_rng(seed)), None) if start.size else None
            found[name] = fault and Fault(fault.name, f"{name}: {fault.message}")
            if fault:
                break
    return found


def _functions(place: str, function: Function, start: Array) -> Iterator[_Part]:
    """Yield the pieces of a function, and then the function."""
    blocks = function.as_blocks(start.size)
    if type(function) in (Conjugate, Stretched):  # their tests would repeat those of the function inside
        inside = f"the conjugate of {place}" if type(function) is Conjugate else place
        yield from _functions(inside, vars(function)["function"], np.zeros_like(start))
    elif len(blocks) == 1 and blocks[0][0] is function:
        yield place, function_faults, function, start
    else:
        for number, (block, span) in enumerate(blocks):
            yield from _functions(f"block {number} of {place}", block, start[span])
        yield place, _block_faults, function, start


def _block_faults(function: Function, start: Array, rng: np.random.Generator) -> Iterator[Fault]:
    v = start + drawn(rng, start)
    joined = np.concatenate([block.prox(v[span].copy(), 0.7) for block, span in function.as_blocks(v.size)])
    if joined.shape != v.shape or differ(joined, function.prox(v.copy(), 0.7), norm(v)):
        yield Fault("as_blocks", "The functions of as_blocks() have another prox than the function.")


def _operator_faults(A: Operator, start: Array, rng: np.random.Generator) -> Iterator[Fault]:
    try:
        check_adjoint(A, start.dtype)
    except ParameterError as error:
        yield Fault("adjoint", f"It {error.cause}.")
    x, other = drawn(rng, start), drawn(rng, start)
    Ax = np.array(A.apply(x))

    def is_not_Ax(product: Array) -> bool:
        return not norm(np.ravel(product) - Ax) <= _SINGLE_PRECISION * (norm(Ax) + norm(np.ravel(product)))

    if is_not_Ax(np.array(A.apply(x + 3 * other)) - 3 * A.apply(other)):
        yield Fault("linearity", "A(x + 3z) is not Ax + 3Az.")
    if A.squared_norm is not None and A.squared_norm * _ESTIMATE_MARGIN < (found := estimate_squared_norm(A, True)):
        yield Fault("squared_norm", f"squared_norm is {A.squared_norm:g}, but |A|² is {found:.4g}.")
    if (declared := A.squared_frobenius()) is not None and x.size <= _MOST_COLUMNS:
        found = sum(norm(A.apply(np.eye(1, x.size, column, x.dtype)[0])) ** 2 for column in range(x.size))
        if not abs(declared - found) <= _SINGLE_PRECISION * found:
            yield Fault("squared_frobenius", f"squared_frobenius() is {declared:g}, but the entries give {found:g}.")
    if A.stored_as and A.matrix() is None:
        yield Fault("stored_as", "stored_as is declared, but matrix() returns None.")
    for name, product in _declared_products(A, x):
        if product.size != Ax.size or is_not_Ax(product):
            yield Fault(name, f"{name}() describes another map than `apply`.")


def _declared_products(A: Operator, x: Array) -> Iterator[tuple[str, Array]]:
    """Yield Ax according to each description that the operator gives of itself."""
    if x.size <= _MOST_COLUMNS and (entries := A.matrix()) is not None:
        yield "matrix", np.asarray(entries @ x) if entries.shape == A.shape else np.empty(0)
    if (diagonal := A.as_diagonal()) is not None:
        yield "as_diagonal", diagonal * x
    if (shape := A.as_image_gradient()) is not None:
        yield "as_image_gradient", Gradient(shape).apply(x)
    if (differences := A.as_differences()) is not None:
        grid, terms = differences
        fields, total = x.reshape(-1, *grid), np.zeros(A.shape[0], x.dtype).reshape(-1, *grid)
        for target, source, axis, weight in terms:
            total[target] += weight * np.diff(fields[source], axis=axis, append=fields[source].take([-1], axis))
        yield "as_differences", total
    total = np.zeros(A.shape[0], np.result_type(x, A.dtype))
    for row, column, scale, block in A.as_blocks():
        total[row : row + block.shape[0]] += scale * block.apply(x[column : column + block.shape[1]])
    yield "as_blocks", total


def _smooth_faults(h: Smooth, start: Array, rng: np.random.Generator) -> Iterator[Fault]:
    lipschitz, noise = h.lipschitz(), 0.0
    for scale in SCALES:
        x = start + scale * drawn(rng, start)
        given = x.copy()
        value, gradient = h.value(given), np.array(h.gradient(given))
        if not np.array_equal(given, x):
            yield Fault("gradient", "value or gradient changes the vector that it is given.")
        if gradient.shape != x.shape:
            yield Fault("gradient", f"gradient returns the shape {gradient.shape} for a vector of the shape {x.shape}.")
        if not (np.isfinite(gradient).all() and np.isfinite(value)):
            if scale == max(SCALES):  # a plain exp overflows there, and a run need never go that far
                continue
            yield Fault("gradient", f"value or gradient is not finite at a distance of {scale:g} from the start.")
        # Where h is nearly flat, its rounding errors still have the size of its terms elsewhere.
        noise = max(noise, abs(value) + norm(gradient) * norm(x))
        # Convexity puts a difference quotient between the slopes at its two ends, however long the step is.
        for d in (length * scale * each for each in directions(rng, x) for length in (1e-4, -1e-2, 1.0)):
            change, low, high = h.value(x + d) - value, inner(gradient, d), inner(h.gradient(x + d), d)
            slack = rounding(x) * (noise + abs(change)) + allowance(x) * (abs(low) + abs(high))
            if change < low - slack or change > high + slack:
                slopes = f"<∇h(x), d> = {low:.6g} and <∇h(x + d), d> = {high:.6g}"
                seen = f"h(x + d) - h(x) = {change:.6g} is not between {slopes}"
                yield Fault("gradient", f"gradient does not belong to a convex `value`: {seen}.")
        both = h.value_and_gradient(x)
        if not abs(both[0] - value) <= allowance(x) * noise or differ(both[1], gradient):
            yield Fault("value_and_gradient", "value_and_gradient disagrees with value or gradient.")
        composed = sum(G.value(P.apply(x)) for G, P in h.as_composition(x.size))
        if not abs(composed - value) <= allowance(x) * noise:
            yield Fault("as_composition", f"The terms of as_composition() add up to {composed:.6g}, not {value:.6g}.")
        if lipschitz is not None and (found := _largest_curvature(h, x, scale, rng)) > 1.001 * lipschitz:
            yield Fault("lipschitz", f"lipschitz() is {lipschitz:g}, but the gradient changes at the rate {found:.4g}.")


def _largest_curvature(h: Smooth, x: Array, scale: float, rng: np.random.Generator) -> float:
    """Return a lower bound on the Lipschitz constant, from the power method on differences of the gradient."""
    gradient, d, largest = np.array(h.gradient(x)), drawn(rng, x), 0.0
    for _ in range(40):
        if not norm(d):
            break
        moved = x + d * (scale / norm(d))
        d = h.gradient(moved) - gradient
        largest = max(largest, (norm(d) - rounding(x) * norm(gradient)) / (norm(moved - x) or np.inf))
    return largest
