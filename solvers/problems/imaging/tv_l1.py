"""Denoising by total variation with a misfit in the 1-norm."""

from typing import Any, Self

from numpy.typing import ArrayLike

from ...accuracy.confirmation import Verdict
from ...core.problem import Problem
from ...core.records import Measure, Point
from ...functions import L1, Blocks, Box, Function, GroupBall, Separable, Zero
from ...operators import Identity, Operator, Stacked
from ...operators.grids.gradient import Gradient
from ...runtime.parameters import NonNegative, Positive, Size, checked
from .images import WHITE, ImageProblem, Precision, Start, checked_image, photograph, planes, side


class TVL1(ImageProblem):
    """Denoising that ignores outliers: minimise TV(x) + mu |x - image|₁ (Chan and Esedoglu 2005).

    `error` is the relative duality gap of the same problem with x held between the least and the greatest pixel, where
    a solution lies anyway. So every y gives a true lower bound, with or without `dualise`.

    Parameters
    ----------
    image, mu, start, dtype
        As for `ROF`.
    dualise
        Whether the misfit has a multiplier of its own and f is zero, as in Goldstein et al. (2013). Otherwise it is f.
    """

    name = "tv_l1"
    _bytes_per_value = 400

    def __init__(
        self,
        image: ArrayLike,
        mu: float = 1.0,
        *,
        dualise: bool = True,
        start: Start = "zero",
        dtype: Precision = "float64",
    ) -> None:
        self.image, self.mu = checked_image(image, dtype), checked("mu", mu, Positive)
        stack = planes(self.image)
        f: Function = L1(self.mu, centre=stack)
        g: Function = GroupBall(components=2 * len(stack))
        A: Operator = Gradient(stack.shape, dtype)
        least, greatest = float(stack.min()), float(stack.max())
        bounded = Separable(left=-self.mu, right=self.mu, centre=stack, lower=least, upper=greatest)
        self._bounded = Problem(bounded, g, A)
        if checked("dualise", dualise, bool):
            f = Zero()
            g = Blocks((g, 2 * stack.size), (Box(-self.mu, self.mu, linear=stack), stack.size))
            A = Stacked(A, Identity(stack.size, dtype=dtype))
        super().__init__(f, g, A, x0=stack if checked("start", start, Start) == "image" else None, n=side(self.image))

    @classmethod
    def instance(
        cls,
        n: Size = 256,
        seed: int = 0,
        data: Any = None,
        mu: Positive = 1.0,
        noise: NonNegative | None = None,
        white: Positive = WHITE,
        dualise: bool = True,
        start: Start = "zero",
        dtype: Precision = "float64",
    ) -> Self:
        """Take scikit-image's `camera` plus noise, with pixels in [0, white]."""
        return cls(photograph(n, seed, data, noise, white), mu, dualise=dualise, start=start, dtype=dtype)

    def measure(self, point: Point) -> Measure:
        return self._bounded.measure(Point(point.x, point.y[: 2 * point.x.size]))

    def _confirm(self, point: Point, tol: float) -> Verdict | None:
        return self._bounded._confirm(Point(point.x, point.y[: 2 * point.x.size]), tol)
