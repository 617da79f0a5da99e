"""The sizes that a function's data suggest for its argument and for its slope.

They set the first tau/sigma of a rescaled run. A wrong size costs iterations, and never affects `error`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Array, Factors, geometric_mean, norm

# A value this far below another, or a spread this far below the mean, may be the residue of rounding.
_RESIDUE = 1e-12
# Beyond this multiple of the median, a value is a loose bound or a penalty, and says little about the solution.
_OUTLIER = 1e4


class Sizes(NamedTuple):
    """The typical size of one entry of the argument and of the slope. Each is 0 where the data suggest nothing."""

    argument: float = 0.0
    slope: float = 0.0
    curvature: float = 0.0
    """The typical ratio of the slope to the argument."""

    def conjugate(self) -> "Sizes":
        return Sizes(self.slope, self.argument, 1 / self.curvature if self.curvature else 0.0)

    def scaled(self, factors: Factors) -> "Sizes":
        """Return the sizes of u -> function(factors u)."""
        factor = geometric_mean(factors)
        return Sizes(self.argument / factor, self.slope * factor, self.curvature * factor**2)


def smallest(*sizes: float) -> float:
    """Return the smallest of the sizes that are known, since a larger one may be a loose bound; 0 if none is."""
    known = [size for size in sizes if 0 < size < math.inf]
    return float(_without_residues(np.array(known)).min()) if len(known) > 1 else sum(known)


def _without_residues(sizes: Array) -> Array:
    """Drop the residues of rounding. Of 1e-16 and 1 the first is one, but of 1 and 1e16 the second is a loose bound."""
    greatest = sizes.max()
    return sizes[(sizes >= _RESIDUE * greatest) | (sizes * greatest >= 1e-3)]  # type: ignore[no-any-return]


def separable_sizes(f: Any, count: int, d: Factors) -> Sizes:
    """Return the sizes of u -> f(d u) on `count` coordinates, for a `Separable` f."""
    limits = typical(np.concatenate([_sizes(f.lower, 1 / d), _sizes(f.upper, 1 / d)]), 0)
    kinks = np.concatenate([_sizes(f.left, d), _sizes(f.right, d)])
    # If f is the g of a program, this is the largest row bound that x = 0 violates.
    binding = np.max(np.maximum(f.left, -f.right) * d)
    slopes, places = [typical(kinks, count if np.ndim(f.left) or np.ndim(f.right) else 0, binding)], [limits]
    flat, curvature = np.equal(f.quadratic, 0), 0.0
    if not flat.all():
        # A fit has one size, that of its energy, however the equilibration has stretched single coordinates.
        fit = f.quadratic, f.centre, f.linear, d
        q, centre, linear, factors = (each[~flat] if np.ndim(each) and flat.ndim else each for each in fit)
        curvature = geometric_mean(q) * geometric_mean(factors) ** 2
        root = variation(np.sqrt(q) * (centre - linear / q if np.any(linear) else centre))
        places.append(root / math.sqrt(curvature))
        slopes.append(root * math.sqrt(curvature))
    if flat.any():
        for found, data, factors in ((places, f.centre, 1 / d), (slopes, f.linear, d)):
            sizes = _sizes(data * flat if flat.ndim else data, factors)
            size = typical(sizes, count if np.ndim(data) else 0, sizes.max(initial=0) if f._states_equations else 0)
            # Data in one unit may sit on an offset, and then their spread is what matters.
            found.append(smallest(size, 0.0 if np.ndim(d) else variation(data) * factors))
    return Sizes(smallest(*places), smallest(*slopes), curvature)


def _sizes(data: Any, factors: Factors) -> Array:
    if not isinstance(data, np.ndarray) and abs(data) in (0, np.inf):
        return np.empty(0)
    return np.atleast_1d(np.abs(data) * factors)


def typical(values: Array, count: int, binding: float = 0.0) -> float:
    """Return the root mean square of the values without outliers, over `count` entries or over the nonzero ones.

    `binding` is a size that is known to matter, and so is no outlier.
    """
    sizes = np.abs(values)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)].astype(float, copy=False)
    if not sizes.size:
        return 0.0
    sizes = _without_residues(sizes)
    middle = float(np.partition(sizes, (sizes.size - 1) // 2)[(sizes.size - 1) // 2])
    usual = sizes[sizes <= max(_OUTLIER * middle, 2 * binding)]
    return norm(usual) / math.sqrt(max(count, usual.size))


def variation(values: Any) -> float:
    """Return the standard deviation of the values, or their size if they are equal."""
    values = np.atleast_1d(values)
    mean = values.mean(dtype=np.result_type(values, float))
    spread = norm(values - mean) / math.sqrt(values.size)
    return spread if spread > _RESIDUE * abs(mean) else float(abs(mean))
