"""The observed rate of convergence."""

import numpy as np
import xarray as xr

from ._costs import CERTIFICATES
from ._curves import Traces

_FEWEST_POINTS = 5
_LEAST_EXPLAINED = 0.5
# A method can land on a linear program's solution in one step, and what is left then is only rounding.
_ROUNDING_ERROR = 1e-14
_WELL_ABOVE_ROUNDING = 1e-10
_STEADY = 0.99


def rate(study: xr.Dataset, variable: str = "error", *, tail: float = 0.9) -> xr.Dataset:
    """Fit a linear rate, factor ** k, and a sublinear rate, k ** -order, to each run's trace.

    Parameters
    ----------
    study, variable
        As in `curves`.
    tail : float
        The share of each run's iterations, counted from its end, that the fit uses.

    Returns
    -------
    xarray.Dataset
        `factor` and `order`. `kind` names the better fit, "linear" or "sublinear", and `r_squared` is the share of the
        variance of the logarithm that it explains. `kind` is "none" if the trace does not fall or that share is below
        a half; "unknown" with fewer than five points; "finite" if the error dropped at once to zero, or to rounding
        level with no steady linear fall before; and "certificate" if the run found that there is no solution.
    """
    if not 0 < tail <= 1:
        raise ValueError(f"tail must be a share of the iterations, above 0 and at most 1, not {tail!r}.")
    traces = Traces.of(study, variable, "iterations")
    k, values = traces.clock, traces.values
    used = (k > 0) & (k >= (1 - tail) * k[:, -1:]) & (values > _ROUNDING_ERROR * traces.is_error) & np.isfinite(values)
    used[:, -1] &= ~(used[:, :-1] & (k[:, :-1] == k[:, -1:])).any(axis=1)
    enough = used.sum(axis=1) >= _FEWEST_POINTS
    with np.errstate(divide="ignore", invalid="ignore"):
        (per_step, linear), (per_log, sublinear) = (_lines(x, np.log(values), used) for x in (k, np.log(k)))
    explained = np.fmax(linear, sublinear)
    falls = (np.where(linear >= sublinear, per_step, per_log) < 0) & (explained >= _LEAST_EXPLAINED)
    kind = np.select([~enough, ~falls, linear >= sublinear], ["unknown", "none", "linear"], "sublinear")
    if traces.is_error:
        steady = (kind == "linear") & (explained >= _STEADY)
        kind = np.where(_dropped(values) & ((values[:, -1] == 0) | ~steady), "finite", kind)
        kind = np.where(np.isin(traces.status, CERTIFICATES), "certificate", kind)
    numbers = {"factor": np.exp(per_step), "order": -per_log, "r_squared": explained}
    variables = {name: ("run", np.where(enough, column, np.nan)) for name, column in numbers.items()}
    return xr.Dataset({"kind": ("run", kind.astype(object)), **variables}, {"run": study["run"].to_numpy()})


def _dropped(errors: np.ndarray) -> np.ndarray:
    """Mark the runs whose error ended at rounding level, and fell there in one step."""
    above = errors > _ROUNDING_ERROR
    last = errors.shape[1] - 1 - np.argmax(above[:, ::-1], axis=1)
    return (errors[:, -1] <= _ROUNDING_ERROR) & (errors[np.arange(len(errors)), last] > _WELL_ABOVE_ROUNDING)


def _lines(x: np.ndarray, y: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and R² of the least-squares line through each row."""
    count = used.sum(axis=1, keepdims=True)
    x, y = (np.where(used, v - np.sum(v, axis=1, where=used, keepdims=True) / count, 0) for v in (x, y))
    xx, xy, yy = (x * x).sum(axis=1), (x * y).sum(axis=1), (y * y).sum(axis=1)
    return xy / xx, np.where(yy > 1e-20, xy**2 / (xx * yy), 0.0)
