"""The sizes that a function's data suggest for its argument and for its slope."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, norm
from ..functions import (
    Ball,
    Function,
    GroupBall,
    Huber,
    KullbackLeibler,
    Linear,
    LogisticLoss,
    MaxNorm,
    NuclearNorm,
    SampledFit,
    Separable,
    Simplex,
)
from ..functions.base import Conjugate
from .scaling import Factors, geometric_mean

# A value this far below the median, or a spread this far below the mean, is rounding.
_NOISE = 1e-12
_LAST_DIGIT = 1e-15
# Beyond this multiple of the median, a value is a loose bound or a penalty, and says little about the solution.
_OUTLIER = 1e4


class Size(NamedTuple):
    """Of one entry of a vector. Both are 0 where the data suggest nothing."""

    least: float = 0.0
    typical: float = 0.0

    @classmethod
    def of(cls, size: float) -> "Size":
        return cls(size, size) if 0 < size < math.inf else cls()

    def times(self, factor: float) -> "Size":
        return Size(self.least * factor, self.typical * factor)


class Sizes(NamedTuple):
    argument: Size = Size()
    slope: Size = Size()
    curvature: float = 0.0
    """Slope per argument."""

    def conjugate(self) -> "Sizes":
        return Sizes(self.slope, self.argument, 1 / self.curvature if self.curvature else 0.0)

    def scaled(self, factor: float) -> "Sizes":
        return Sizes(self.argument.times(1 / factor), self.slope.times(factor), self.curvature * factor**2)


def smallest(*sizes: Size) -> Size:
    """Too large a size would hide an error; too small a one only costs iterations."""
    known = [size for size in sizes if size.least]
    if len(known) < 2:
        return known[0] if known else Size()
    return Size(*map(min, zip(*known, strict=True)))


def known_sizes(function: Function, count: int, factors: Factors) -> Sizes | None:
    """Of u -> function(factors u) on so many coordinates; None for a function that only its prox describes."""
    if hasattr(function, "own_sizes"):  # a function of a higher floor
        return function.own_sizes(count, factors)  # type: ignore[no-any-return]
    if isinstance(function, Separable):
        return _separable(function, count, factors)
    if isinstance(function, Conjugate):
        inner = known_sizes(function.function, count, 1 / factors)
        return None if inner is None else inner.conjugate()
    if isinstance(function, GroupBall):
        sizes = Sizes(Size.of(function.radius / math.sqrt(function.components)))
    elif isinstance(function, Ball):
        slope = 0.0 if function.linear is None else _variation(function.linear)
        sizes = Sizes(Size.of(function.radius / math.sqrt(count)), Size.of(slope))
    elif isinstance(function, Simplex):
        sizes = Sizes(Size.of(1 / count))
    elif isinstance(function, MaxNorm):
        sizes = Sizes(slope=Size.of(1 / count))
    elif isinstance(function, SampledFit):
        size = _entries(function.b, function.b.size).typical
        sizes = Sizes(Size.of(size), Size.of(size * function.weight), function.weight)
    elif isinstance(function, Huber):
        # gamma only rounds a kink off, and may lie far below the solution.
        sizes = Sizes(slope=Size.of(function.weight / math.sqrt(function.components)))
    elif isinstance(function, KullbackLeibler):
        sizes = _poisson(function)
    elif isinstance(function, LogisticLoss):
        sizes = Sizes(Size.of(1.0), Size.of(function.weight / 2), function.weight / 4)
    elif isinstance(function, NuclearNorm):
        sizes = Sizes(slope=Size.of(function.weight / math.sqrt(max(function.shape))))
    else:
        return None
    return sizes.scaled(geometric_mean(factors))


def _separable(f: Separable, count: int, d: Factors) -> Sizes:
    limits = _entries(np.concatenate([_sizes(f.lower, 1 / d), _sizes(f.upper, 1 / d)]), 0)
    kinks = np.concatenate([_sizes(f.left, d), _sizes(f.right, d)])
    # As g, these are the row bounds that x = 0 breaks.
    binding = np.max(np.maximum(f.left, -f.right) * d)
    slopes, places = [_entries(kinks, count if np.ndim(f.left) or np.ndim(f.right) else 0, binding)], [limits]
    flat, curvature = np.equal(f.quadratic, 0), 0.0
    if not flat.all():
        # A fit has one size, that of its energy, however the equilibration has stretched single coordinates.
        q, centre, linear, factors = (each[~flat] if np.ndim(each) and flat.ndim else each for each in _fit(f, d))
        curvature = geometric_mean(q) * geometric_mean(factors) ** 2
        root = _variation(np.sqrt(q) * (centre - linear / q if np.any(linear) else centre))
        places.append(Size.of(root / math.sqrt(curvature)))
        slopes.append(Size.of(root * math.sqrt(curvature)))
    if flat.any():
        for found, data, factors in ((places, f.centre, 1 / d), (slopes, f.linear, d)):
            sizes = _sizes(data * flat if flat.ndim else data, factors)
            size = _entries(sizes, count if np.ndim(data) else 0, sizes.max(initial=0) if isinstance(f, Linear) else 0)
            # Data in one unit may sit on an offset, and then their spread is what matters.
            spread = 0.0 if np.ndim(d) else _variation(data) * factors
            found.append(smallest(size, Size.of(spread)))
    return Sizes(smallest(*places), smallest(*slopes), curvature)


def _poisson(f: KullbackLeibler) -> Sizes:
    """Those of the quadratic fit with its curvature at the mean count. Without counts it is linear."""
    if not f.counts.any():
        return Sizes(slope=Size.of(f.weight))
    size, curvature = _variation(f.counts), f.weight / float(f.counts.mean())
    return Sizes(Size.of(size), Size.of(size * curvature), curvature)


def _fit(f: Separable, d: Factors) -> tuple[Any, ...]:
    return f.quadratic, f.centre, f.linear, d


def _sizes(data: Any, factors: Factors) -> Array:
    if not isinstance(data, np.ndarray) and abs(data) in (0, np.inf):
        return np.empty(0)
    return np.atleast_1d(np.abs(data) * factors)


def _entries(values: Array, count: int, binding: float = 0.0) -> Size:
    """Of values that are each a datum. The typical one is a mean over `count` entries, or over the nonzero ones.

    `binding` is a size that is known to matter, and so is no outlier.
    """
    if not values.size:
        return Size()
    sizes = np.abs(values)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)].astype(float, copy=False)
    if not sizes.size:
        return Size()
    sizes = sizes[sizes >= _LAST_DIGIT * binding]
    middle = float(np.partition(sizes, (sizes.size - 1) // 2)[(sizes.size - 1) // 2])
    usual = sizes[sizes <= max(_OUTLIER * middle, 2 * binding)]
    return Size(float(usual[usual >= _NOISE * middle].min()), norm(usual) / math.sqrt(max(count, usual.size)))


def _variation(values: Any) -> float:
    """The standard deviation; for equal values, their size."""
    values = np.atleast_1d(values)
    mean = values.mean(dtype=np.result_type(values, float))
    spread = norm(values - mean) / math.sqrt(values.size)
    return spread if spread > _NOISE * abs(mean) else float(abs(mean))
