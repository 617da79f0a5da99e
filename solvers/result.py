"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

from .arrays import Array
from .records import Status


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Entries of `extras`, such as an assignment's `permutation`, can also be read as attributes."""

    status: Status
    message: str
    objective: float
    error: float
    iterations: int
    matvecs: float
    """Products with A and A' that the method needed, with its norm estimate, rejected steps and any pilot run."""
    seconds: float
    """The time of that work. Compilation, and measuring for the trace or the stopping rule, are left out."""
    wall_seconds: float
    """`seconds` plus that measuring."""
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    trace: dict[str, Array] = field(repr=False)
    """Columns of equal length, `iteration` among them."""
    reached: dict[str, Array] = field(repr=False)
    """The `iterations`, `matvecs` and `seconds` at which `error` first fell below each `tolerance`; NaN if never."""
    snapshots: dict[str, Array] = field(repr=False)
    extras: dict[str, Any] = field(repr=False)
    kernel: str = field(default="", repr=False)
    """The name of the fused kernel that ran; empty for the NumPy path."""

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["extras"][name]
        except KeyError:
            raise AttributeError(f"this result has no {name!r}") from None
