"""The costlier tests that a point must pass, once its `error` is small, before a run says `converged`.

`error` compares norms. These tests look at each row, at the true size of the rounding, and at columns that are nearly
dependent. They use A only through its products.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import inner, norm
from .blocks import ROUNDING
from .correction import slope_error
from .error import largest, ratio, rounding_of
from .evaluator import Evaluator, Residuals
from .norms import mean_square_terms
from .point import Point

# So that a row whose terms vanish can be met, each entry of x counts as at least this share of a typical one, or as the
# distance between its bounds.
_LEAST_SHARE = 0.1
# On a linear or quadratic program methods converge linearly, so a far smaller share costs few iterations.
_LEAST_SHARE_OF_PROGRAM = 2e-3
_UNIT_SPREAD = 2.0
# `error` judges the rows on average. A single one may be this much worse.
_ROW_LEEWAY = 4.0
# The optimum is 0 if rounding can explain the objective, and this share of that explains the slack.
_ZERO = 0.1
_LAST_DIGIT = float(np.finfo(float).eps)


class Verdict(NamedTuple):
    """The confirmed error of a point."""

    error: float
    objective: float
    zeros: tuple[bool, bool] = (False, False)
    """Whether the verdict is on the point with x, and with y, replaced by 0."""
    limit: str | None = None
    """Why double precision cannot bring the error below the tolerance; None if it may."""


def confirm(evaluator: Evaluator, point: Point, tol: float) -> Verdict | None:
    """Return the best verdict on the point, or None if its `error` is not below `tol` to begin with."""
    x, y = (each.astype(np.result_type(each, float)) for each in point[:2])
    residuals, best = evaluator.residuals(Point(x, y)), None
    for (x_is_zero, y_is_zero), error in evaluator.errors_with_zeros(residuals.sums).items():
        if error < tol:
            candidate = Point(x * (not x_is_zero), y * (not y_is_zero))
            own = evaluator.residuals(candidate) if x_is_zero or y_is_zero else residuals
            verdict = _verdict(evaluator, candidate, own, tol)
            verdict = verdict._replace(error=largest(error, verdict.error), zeros=(x_is_zero, y_is_zero))
            if verdict.error < tol:
                return verdict
            best = best or verdict
    return best


def _verdict(evaluator: Evaluator, point: Point, residuals: Residuals, tol: float) -> Verdict:
    sums, size = residuals.sums, residuals.scales.objective
    slack, allowed = sums.slack, tol * size
    terms = rounding = 0.0
    if rounding_of(sums, residuals.scales) > 0.01 * allowed:  # else even a generous bound on it does not matter
        terms, rounding = _terms_and_rounding(evaluator, point, residuals)
        # Where rounding hides the scale that is free of the origin, the objective as it was written still serves.
        size = max(size, min(rounding / tol, 2 * abs(sums.objective), 2 * abs(sums.objective + evaluator.constant)))
        allowed = tol * size
    is_zero = slack <= _ZERO * rounding and size <= 2 * rounding
    gap = 0.0 if is_zero else ratio(max(slack, _LAST_DIGIT * terms), size)
    error = largest(gap, others := _row_error(evaluator, point, residuals, tol))
    if others < tol and (gap < tol or slack <= rounding):
        error = largest(error, slope_error(evaluator, point, residuals, tol, max(allowed, rounding * is_zero)))
    if error < tol or allowed > rounding or slack > rounding:
        return Verdict(error, sums.objective)
    limit = (
        f"double precision cannot confirm the answer to {tol:g}: an objective of size {size / 2:.1e} is what remains "
        f"of terms of {rounding / ROUNDING:.1e}. Centre the data, raise stop.tol, or set stop.atol if the optimum is 0"
    )
    return Verdict(error, sums.objective, limit=limit)


def _terms_and_rounding(evaluator: Evaluator, point: Point, residuals: Residuals) -> tuple[float, float]:
    """Return the terms |y|'(|A||x| + |s|) + (|t| + |∇h|)'|x| of the slack, and what rounding can leave of it."""
    rows = np.sqrt(mean_square_terms(evaluator.terms.A.apply, point.x, 4))
    slopes = np.abs(residuals.t()) + (0 if residuals.gradient is None else np.abs(residuals.gradient))
    terms = inner(np.abs(point.y), rows + np.abs(residuals.s())) + inner(slopes, np.abs(point.x))
    return terms, ROUNDING * terms + evaluator.noise(point.x, residuals.Ax, rows)


def _row_error(evaluator: Evaluator, point: Point, residuals: Residuals, tol: float) -> float:
    """Return the largest violation of a row, relative to the terms of that row."""
    if not residuals.sums.violation:
        return 0.0
    x, columns, length = np.abs(point.x), evaluator.weights.columns, residuals.scales.length
    widths = np.concatenate([x[:0], *(block.widths() for block in evaluator.f_blocks)])
    typical = columns * residuals.sums.x / math.sqrt(x.size)
    # Weights can be far apart without cause, as along a chain of rows, and a few huge entries can dominate a norm. So a
    # mean that is robust to both, in the user's own units, limits what counts as typical.
    usual = np.minimum(typical, _UNIT_SPREAD * np.mean(np.sqrt(x)) ** 2)
    is_program = all(block.coefficients is not None for block in (*evaluator.f_blocks, *evaluator.g_blocks))
    share = _LEAST_SHARE_OF_PROGRAM if is_program else _LEAST_SHARE
    least = share * length * (usual / residuals.sums.x if residuals.sums.x else columns)
    sizes = _ROW_LEEWAY * (np.minimum(x, columns * length) + np.minimum(least, widths))
    sizes += ROUNDING / tol * (x + np.minimum(typical, norm(x)))
    terms = np.sqrt(mean_square_terms(evaluator.terms.A.apply, sizes.astype(point.x.dtype)))
    terms[terms == 0] = (ROUNDING / tol * residuals.sums.x / evaluator.weights.rows + terms)[terms == 0]  # empty rows
    r = np.abs(residuals.Ax - residuals.s())
    return float(np.max(r[r > 0] / np.hypot(r, terms)[r > 0], initial=0))
