"""The rules that the saved figures and the page's charts share. The page receives their results in its data."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from ...analysis._ranking import shares

MOST_BANDS = 3
"""More shaded ranges than this cannot be told apart."""
MOST_POINTS = 400
MOST_TOLERANCES = 3
PROFILE_MARGIN = 1.5
"""The factor by which a profile's axis extends beyond its last step."""

Item = TypeVar("Item")


def evenly_spaced(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most `most` of the items, evenly spaced and including the last."""
    return [items[i] for i in np.unique(np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int))]


def is_log_parameter(values: np.ndarray) -> bool:
    return bool(values.min() > 0 and values.max() >= 20 * values.min())


def is_log_trace(column: str, values: np.ndarray) -> np.ndarray:
    """Mark the runs, one to a row of `values`, whose trace suits a logarithmic axis."""
    return np.logical_and(~(values < 0).any(axis=1), column != "objective")


def error_limits(errors: np.ndarray, tolerance: float) -> tuple[float, float]:
    """Return the widest range of an error axis, so that a diverging or an exact run does not flatten the others."""
    start = errors[:, :3]
    least = -np.inf if (errors < 0).any() else tolerance / 100
    return least, 1e3 * np.max(start, initial=1e-3, where=np.isfinite(start))


def curve_end(costs: np.ndarray) -> float:
    """Return where a median curve ends: at the cost by which most of its runs had converged, or inf."""
    return np.sort(costs)[len(costs) // 2] if len(costs) else np.inf


def marker_heights(medians: pd.DataFrame) -> np.ndarray:
    """Return where to mark each cell's cost: at its median, or else (hollow) at its lower bound, or else NaN."""
    median, bound = medians["median"].to_numpy(), medians["at_least"].to_numpy()
    return np.where(np.isfinite(median), median, np.where((bound > 0) & np.isfinite(bound), bound, np.nan))


def has_profile(instances: pd.Series) -> bool:
    """Return whether contenders with these numbers of instances get a profile."""
    return bool(len(instances) > 1 and instances.max() > 1)


def profile_start(values: np.ndarray, relative: bool) -> float:
    """Return the left end of a performance profile (`relative`) or of a data profile."""
    return 1.0 if relative else np.nanmin(values) / PROFILE_MARGIN


def profile_steps(values: np.ndarray, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of one contender's profile, from `start` on."""
    corners = np.unique(np.append(values[np.isfinite(values)], start))
    corners = np.array([*corners[:1], *evenly_spaced(corners[1:].tolist(), MOST_POINTS)])
    return corners, shares(values, corners)
