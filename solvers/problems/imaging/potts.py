"""The convex relaxation of dividing a picture into several regions."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...accuracy.error import largest
from ...core.problem import Problem
from ...core.records import Measure, Point
from ...functions import Blocks, Box, GroupBall, Linear, Zero
from ...operators.grids.flows import FlowBalance
from ...runtime.arrays import Array, inner, norm
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import NonNegative, Positive, Range, Size, checked
from .images import Precision, brightness, checked_image, grey, observed, planes, side, white_of
from .pictures import bundled

Labels = Annotated[int, Range(at_least=2)]

_LLOYD_STEPS = 20
_MOST_SAMPLES = 50_000


class Potts(Problem):
    """Many regions: minimise the sum over labels of <cost_i, u_i> + mu TV(u_i), with each pixel's u in the simplex.

    cost_i = weight |pixel - level_i| for the picture scaled to [0, 1]; for colours, the root mean square. It is solved
    as a maximal flow (He et al. 2021, section 6.2): x holds the source flow, the flows down, the flows across and the
    sink flows, and y is -u.

    The objective is taken at the positive part of u, scaled to add up to 1. `error` is the largest of its relative gap
    to the bound that the flows prove, the relative distance of u from it, and the relative imbalance of the flows.

    Parameters
    ----------
    image, white, dtype
        As for `Segmentation`, but colours are kept.
    labels, mu, weight
        The number of regions, and the positive weights of their boundaries and of the costs.
    levels
        A grey or a colour in [0, 1] for each label, which overrides `labels`. By default they come from the picture.
    """

    name = "potts"
    reads = "image"
    A: FlowBalance

    def __init__(
        self,
        image: ArrayLike,
        labels: int = 4,
        mu: float = 0.5,
        weight: float = 10.0,
        *,
        levels: ArrayLike | None = None,
        white: float | None = None,
        dtype: Precision = "float64",
    ) -> None:
        self.image, self.mu = checked_image(image, dtype), checked("mu", mu, Positive)
        picture = brightness(self.image, white, image)
        stack = planes(picture)
        if levels is None:
            levels = _levels(picture, checked("labels", labels, Labels))
        self.levels = finite_array("levels", levels, (1, 2))
        if self.levels.size != len(self.levels) * len(stack) or self.levels.dtype.kind == "c":
            raise ParameterError("levels", f"must have {len(stack)} real numbers a label, not {self.levels.shape}")
        distances = [np.sqrt(np.mean((stack - level.reshape(-1, 1, 1)) ** 2, axis=0)) for level in self.levels]
        self.costs = checked("weight", weight, Positive) * np.array(distances, dtype)
        self._mean_cost = norm(self.costs.astype(float, copy=False)) / self.costs.size**0.5
        size, pixels = self.costs.size, stack[0].size
        f = Blocks((Linear(-1.0), pixels), (GroupBall(self.mu), 2 * size), (Box(upper=self.costs), size))
        super().__init__(f, Zero(), FlowBalance(self.costs.shape, dtype), n=side(self.image))

    @classmethod
    def instance(
        cls,
        n: Size = 128,
        seed: int = 0,
        data: Any = None,
        labels: Labels = 4,
        mu: Positive = 0.5,
        weight: Positive = 10.0,
        colour: bool | None = None,
        picture: Literal["coffee", "chelsea"] = "coffee",
        width: Size | None = None,
        noise: NonNegative = 0.0,
        dtype: Precision = "float64",
    ) -> Self:
        """Take one of scikit-image's photographs, n pixels high. By default it is made grey, and a file is not."""
        image = bundled(picture, n, width or n) if data is None else data
        if not (data is not None if colour is None else colour):
            image = grey(image)
        problem = cls(observed(image, noise, seed), labels, mu, weight, white=white_of(image), dtype=dtype)
        if data is None:
            problem.n = n
        return problem

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, labels: int = 4, width: int | None = None) -> int:
        return (150 + 450 * labels) * (n * (width or n) if data is None else data.shape[0] * data.shape[1])

    def measure(self, point: Point) -> Measure:
        x, y = np.asarray(point.x, float), np.asarray(point.y, float)
        source, q, sink = self.A.split(x)
        shares, costs = self._shares(y), self.costs.reshape(self.A.labels, -1)
        divergence = -self.A.gradient.adjoint(q).reshape(costs.shape)
        energy = inner(costs, shares) + GroupBall(self.mu).conjugate_value(self.A.gradient.apply(shares.reshape(-1)))
        bound = float((costs + divergence).min(axis=0).sum())
        distance, imbalance = norm(shares.reshape(-1) + y), norm(divergence - source + sink.reshape(costs.shape))
        return self.measure_from(energy, bound, distance, norm(shares), imbalance, (inner(x, x) + inner(y, y)) ** 0.5)

    def measure_from(
        self, energy: float, bound: float, distance: float, shares: float, imbalance: float, size: float
    ) -> Measure:
        """Return the measure from the two objectives and from four 2-norms, which a kernel can compute itself."""
        unit = min(self.mu, self._mean_cost or self.mu)
        flows = imbalance / self.costs.size**0.5 / (self._mean_cost + unit)
        gap = abs(energy - bound) / (abs(energy) + abs(bound) + unit)
        return Measure(energy, largest(gap, distance / shares, flows), size)

    def _rescaled(self) -> Problem:
        # The flows in x are of the size of mu, and the shares in y are of the size 1.
        return self._hinted(self.ratio or (2 * self.mu) ** 2)

    def _shares(self, y: Array) -> Array:
        positive = np.maximum(-y, 0).reshape(self.A.labels, -1)
        positive[:, positive.sum(axis=0) == 0] = 1
        return positive / positive.sum(axis=0)

    def primal(self, x: Array) -> Array:
        return x.reshape(-1, *self.costs.shape[1:])

    def dual(self, y: Array) -> Array:
        return y.reshape(self.costs.shape)

    def snapshot(self, point: Point) -> Array:
        """Return the label of each pixel."""
        return self.dual(point.y).argmin(axis=0).astype(np.min_scalar_type(self.A.labels))

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"picture": "labels", "image": self.image, "labels": self.snapshot(point), "levels": self.levels}


def _levels(picture: Array, labels: int) -> Array:
    """Return evenly spaced quantiles of a grey picture. For colours, or if quantiles coincide, use k-means."""
    shares = (np.arange(labels) + 0.5) / labels
    if picture.ndim == 2 and np.all(np.diff(levels := np.quantile(picture, shares)) > 0):
        return levels
    from scipy.cluster.vq import vq

    colours = picture.reshape(picture.shape[0] * picture.shape[1], -1).astype(float)
    colours = colours[np.random.default_rng(0).permutation(len(colours))[:_MOST_SAMPLES]]
    centres = colours[:1].copy()
    while len(centres) < labels:  # each start is the colour farthest from those before
        centres = np.vstack([centres, colours[vq(colours, centres)[1].argmax()]])
    for _ in range(_LLOYD_STEPS):
        nearest = vq(colours, centres)[0]
        for label in np.unique(nearest):
            centres[label] = colours[nearest == label].mean(axis=0)
    centres = centres[np.argsort(centres.sum(axis=1), kind="stable")]
    return centres.reshape(labels, *picture.shape[2:])
