"""What a solve returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.records import Status
from ..runtime.arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Iterate:
    """A point in the problem's own shapes and units. For a model, `[v]` is the value of a variable or an expression."""

    x: Array = field(repr=False)
    y: Array = field(repr=False)
    _values: Mapping[Any, Array] = field(default_factory=dict, repr=False)
    _duals: Mapping[Any, Array] = field(default_factory=dict, repr=False)

    __iter__ = None

    def __getitem__(self, expression: Any) -> Array:
        if hasattr(self._values, "value_of"):  # the problem came from another modelling language
            return self._values.value_of(expression)  # type: ignore[no-any-return]
        if not hasattr(expression, "value_at"):
            raise TypeError(f"[] takes a model's variable or expression, not {expression!r}; see .x, .y and .extras")
        return expression.value_at(self._values)  # type: ignore[no-any-return]

    def dual(self, constraint: Any) -> Array:
        """Return the Lagrange multiplier of a model's constraint, in the constraint's shape and with CVXPY's sign.

        The Lagrangian of a minimum adds it times a - b for `a <= b` and `a == b`, and times b - a for `a >= b`.

        Examples
        --------
        >>> budget = x.sum() <= 2
        >>> price = solve(minimise(sum_squares(x - 3), budget)).dual(budget)
        """
        if not hasattr(constraint, "dual_among"):
            raise TypeError(f"dual takes a model's constraint, not {constraint!r}; see .y")
        return constraint.dual_among(self._duals)  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True, eq=False)
class Measured(Iterate):
    """An `Iterate` with its `objective` and its `error`, as a metric gets it."""

    objective: float
    error: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Iterate):
    """What `solve` returns: the point as an `Iterate`, and how the run went.

    Attributes
    ----------
    status, message
        How the run ended, and in words what to try next.
    objective, error
        Both are taken at the returned point, in the problem's own units.
    matvecs
        The products with A and A' that the method needed, with its norm estimate, rejected steps and any pilot run.
        It is NaN for an outside solver, whose `iterations` count only the one call to it.
    seconds, wall_seconds
        The time of that work, without compilation; and the same with the measuring for the trace and the rule.
    trace
        Columns of equal length, `iteration` among them.
    reached
        The `iterations`, `matvecs` and `seconds` at which `error` first fell below each `tolerance`; NaN if never.
    reached_by
        The same for each metric, and for a stopping rule other than `error`, by its name.
    extras
        Further results, such as an assignment's `permutation`. They can also be read as attributes.
    kernel
        The name of the fused kernel that ran; empty for the NumPy path, and `outside` for another library.
    reductions
        The changes of variables that ran, in order: scaling, centring, presolve, coarsening or whitening.
    """

    status: Status
    message: str
    objective: float
    error: float
    iterations: int
    matvecs: float
    seconds: float
    wall_seconds: float
    trace: dict[str, Array]
    reached: dict[str, Array]
    reached_by: dict[str, dict[str, Array]] = field(default_factory=dict)
    snapshots: dict[str, Array]
    extras: dict[str, Any]
    kernel: str = ""
    reductions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        counts = "" if math.isnan(self.matvecs) else f"{self.iterations:,} iterations, {self.matvecs:,.0f} products, "
        method = ", on ".join(str(each) for each in (self.extras.get("choice", ""), self.kernel) if str(each))
        reductions = f"(reductions: {', '.join(self.reductions)})" if self.reductions else ""
        rows = {
            "objective": f"{self.objective:.10g}",
            "error": f"{self.error:.2e}",
            "work": f"{counts}{self.seconds:.3g} s",
            "method": f"{method} {reductions}".strip(),
            "psnr": f"{self.trace['psnr'][-1]:.2f} dB" if "psnr" in self.trace else "",
        }
        lines = [f"  {name:<11}{text}" for name, text in rows.items() if text]
        return "\n".join([f"{self.status}: {self.message}", *lines])

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["extras"][name]
        except KeyError:
            raise AttributeError(f"this result has no {name!r}") from None
