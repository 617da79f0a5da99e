"""Optimal transport between two discrete distributions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.records import Measure, Point
from ...core.starts import checked_start
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import Size, checked
from .balance import balanced, rounding_of
from .exact import Search
from .kinds import Kind, Metric, distances, generated
from .offsets import FORBIDDEN
from .plan import Optimum, PlanProblem, Sense, checked_costs

# The totals of masses that were written with six digits may differ by this share.
_BALANCED = 1e-5
# The exact search itself overlooks what rounding in double precision leaves.
_DOUBLE_ROUNDING = 1e-14


class Transport(PlanProblem):
    """Optimal transport: optimise sum(costs * x) over x >= 0 with row sums `a` and column sums `b`.

    The result's `x` is the plan, and `plan_is_optimal` tells whether `auto` has finished it exactly.

    Parameters
    ----------
    costs, sense
        A matrix, and "min" or "max". A cost of inf (-inf when maximising) forbids a pair.
    a, b
        Masses with the same total. A side that is not given is uniform, with the other's total or else 1. Rounded
        masses need to balance only up to their rounding, also within the parts that forbidden or prohibitive pairs
        separate. The attributes `a` and `b` hold the masses after that correction.
    """

    name = "transport"
    reads = "transport"

    def __init__(
        self, costs: ArrayLike, a: ArrayLike | None = None, b: ArrayLike | None = None, sense: Sense = "min"
    ) -> None:
        self.costs = checked_costs(costs, sense)
        if not self.costs.size:
            raise ParameterError("costs", f"must not be empty, but have the shape {self.costs.shape}")
        m, n = self.costs.shape
        given = _masses("a", a, m, "rows"), _masses("b", b, n, "columns")
        totals = [float(each.sum()) for each in given if each is not None] or [1.0]
        mismatch = 1 - min(totals) / max(totals)
        rounding = max((rounding_of(each) for each in (a, b) if each is not None), default=0.0)
        if mismatch > max(_BALANCED, rounding):
            cause = f"has the total {totals[1]:.9g}, but a has {totals[0]:.9g}"
            raise ParameterError("b", f"{cause}; scale them, or add a row or a column that takes the surplus")
        sides = [np.ones(size) if each is None else each for each, size in zip(given, (m, n), strict=True)]
        self.a, self.b = (each * (totals[0] / each.sum()) for each in sides)
        # The totals show the rounding of masses that were written with few digits.
        if (rounding := rounding + mismatch * (mismatch > _DOUBLE_ROUNDING)) > 0:
            sides = list(balanced(self.costs if sense == "min" else -self.costs, self.a, self.b, rounding))
            self.a, self.b = sides
            totals[0] = float(self.a.sum())
        masses = np.concatenate([each / each.sum() * max(m, n) for each in sides])
        super().__init__(self.costs, masses, np.inf, sense, max(m, n), totals[0] / max(m, n))
        self._places: dict[str, Array] = {}

    @classmethod
    def between_points(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        metric: Metric = "squared",
        sense: Sense = "min",
    ) -> Self:
        """Return the transport between two clouds with a row for each point, or two vectors of points on a line."""
        named = {"source": source, "target": target}
        clouds = {name: finite_array(name, each, (1, 2), real=True) for name, each in named.items()}
        first, second = (each.reshape(len(each), -1) for each in clouds.values())
        if first.shape[1] != second.shape[1]:
            raise ParameterError("target", f"has {second.shape[1]} coordinates, but source has {first.shape[1]}")
        if checked("metric", metric, Metric) == "cosine" and not (first.any(axis=1).all() and second.any(axis=1).all()):
            raise ParameterError("metric", "cannot be cosine, since a point is the origin")
        problem = cls(distances(first, second, metric), a, b, sense)
        problem._places = {"source_points": first, "target_points": second}
        return problem

    @classmethod
    def between_pictures(
        cls, source: ArrayLike, target: ArrayLike, metric: Metric = "squared", sense: Sense = "min"
    ) -> Self:
        """Return the transport of the brightness of one picture, scaled to a total of 1, onto that of another.

        Each pixel is a point, row by row, and each picture's longer side has length 1.
        """
        first, second = _brightness("source", source), _brightness("target", target)
        a, b = (each.reshape(-1) / each.sum() for each in (first, second))
        problem = cls.between_points(_pixels(first), _pixels(second), a, b, metric, sense)
        problem._places |= {"source_image": first, "target_image": second}
        return problem

    @classmethod
    def instance(
        cls, n: Size = 100, seed: int = 0, data: Any = None, costs: Kind = "squared", sense: Sense = "min"
    ) -> Self:
        """Generate n masses on each side, uniform in [0.5, 1.5] and scaled to a total of 1.

        `data` is what the reader of transport files gives. Where that is points or pictures, `costs` is their metric.
        """
        kind: Any = checked("costs", costs, Kind)
        if data is None:
            rng = np.random.default_rng(seed)
            a, b = (each / each.sum() for each in 0.5 + rng.random((2, n)))
            if kind in ("squared", "euclidean", "manhattan"):
                return cls.between_points(rng.random((n, 2)), rng.random((n, 2)), a, b, kind, sense)
            return cls(generated(kind, n, rng), a, b, sense)
        if "costs" in data:
            return cls(data["costs"], data.get("a"), data.get("b"), sense)
        metric = checked("costs", kind, Metric)
        if "source_image" in data:
            return cls.between_pictures(data["source_image"], data["target_image"], metric, sense)
        return cls.between_points(data["source"], data["target"], data.get("a"), data.get("b"), metric, sense)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        """Count the given and the centred costs, two iterates, a saved one, and the kernel's list of entries."""
        if data is None or "costs" in data:
            return 44 * (n * n if data is None else int(np.size(data["costs"])))
        if "source" in data:
            return 44 * len(data["source"]) * len(data["target"])
        return 44 * int(np.prod([*data["source_image"].shape[:2], *data["target_image"].shape[:2]], dtype=float))

    def _infeasibility(self) -> str | None:
        allowed = np.where(self.minimised < FORBIDDEN, 0.0, FORBIDDEN)
        if Search(allowed, self.masses, np.zeros(self.masses.size)).run():
            return None
        return "the pairs that are not forbidden cannot carry all the mass"

    def primal(self, x: Array) -> Array:
        return x.reshape(self.costs.shape) * self.mass_unit

    def _flat_primal(self, given: Any) -> Array:
        return checked_start("x0", given, self.costs).astype(float) / self.mass_unit

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"picture": "transport", "plan_is_optimal": isinstance(point, Optimum), **self._places}


def _masses(name: str, given: ArrayLike | None, size: int, side: str) -> Array | None:
    if given is None:
        return None
    masses = finite_array(name, given, 1, real=True)
    if masses.size != size:
        raise ParameterError(name, f"has {masses.size} entries, but the costs have {size} {side}")
    return _with_mass(name, masses)


def _with_mass(name: str, masses: Array) -> Array:
    if masses.min() < 0:
        raise ParameterError(name, f"must not be negative, but holds {masses.min()}")
    if not masses.any():
        raise ParameterError(name, "has no mass: every entry is 0")
    return masses


def _brightness(name: str, picture: ArrayLike) -> Array:
    pixels = finite_array(name, picture, (2, 3), real=True)
    return _with_mass(name, pixels[..., :3].mean(axis=2) if pixels.ndim == 3 else pixels)


def _pixels(picture: Array) -> Array:
    """Return the centres of the pixels, with the first coordinate pointing right and the second up."""
    down, across = np.indices(picture.shape).reshape(2, -1) + 0.5
    return np.column_stack([across, len(picture) - down]) / max(picture.shape)  # type: ignore[no-any-return]
