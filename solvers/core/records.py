"""The small records that problems, methods, policies and the driver exchange."""

import math
from dataclasses import dataclass
from enum import Flag, StrEnum, auto
from typing import NamedTuple

from ..accuracy.point import Point as Point


class Steps(NamedTuple):
    """The primal step `tau` and the dual step `sigma`. `theta`, if given, replaces the method's extrapolation."""

    tau: float
    sigma: float
    theta: float | None = None

    def traded(self, factor: float) -> "Steps":
        """Multiply tau and divide sigma, which keeps their product."""
        return Steps(self.tau * factor, self.sigma / factor, self.theta)

    def scaled(self, factor: float) -> "Steps":
        """Multiply both steps, which keeps their ratio."""
        return Steps(self.tau * factor, self.sigma * factor, self.theta)


class Need(Flag):
    """Groups of the scalars in a `Move`."""

    NOTHING = 0
    RESIDUALS = auto()
    """`primal_residual` and `dual_residual`."""
    NORMS = auto()
    """`dx2`, `dy2`, `dy_Adx` and `Adx2`."""
    LARGEST = auto()
    """`dx_max` and `dy_max`."""
    ALL = RESIDUALS | NORMS | LARGEST


@dataclass(slots=True)
class Move:
    """Scalars of the last iteration, with dx and dy as new minus old. Those not asked for may be NaN."""

    primal_residual: float = math.nan
    """1-norm of an element of the subdifferential of the Lagrangian in x."""
    dual_residual: float = math.nan
    """1-norm of an element of the subdifferential of the Lagrangian in y."""
    dx2: float = math.nan
    """|dx|²"""
    dy2: float = math.nan
    """|dy|²"""
    dy_Adx: float = math.nan
    """Re <dy, A dx>"""
    Adx2: float = math.nan
    """|A dx|²"""
    dx_max: float = math.nan
    dy_max: float = math.nan
    restarted: bool = False
    """Whether the method then jumped to another point, so that the next move does not continue this one."""


class Measure(NamedTuple):
    """How good a point is."""

    objective: float
    """In the problem's own sense and units."""
    error: float
    size: float = 0.0
    """Any norm of (x, y); the driver watches it for divergence."""


class Status(StrEnum):
    """How a run ended."""

    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    INACCURATE = "inaccurate"
    """Double precision cannot confirm the answer, or an outside solver's answer does not meet the stopping rule."""
    DIVERGED = "diverged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    SKIPPED = "skipped"
    FAILED = "failed"
    STOPPED = "stopped"
    """By the callback of `solve`."""
    INTERRUPTED = "interrupted"
    """By Ctrl-C, outside a sweep."""


class Outcome(NamedTuple):
    """Why a run ended, and what to try next."""

    status: Status
    message: str
