"""Other libraries have seconds, but neither iterations nor matvecs."""

import numpy as np
import xarray as xr

from ..spec import OUTSIDE
from ._versions import texts

COUNTS = ("iterations", "matvecs")


def is_outside(study: xr.Dataset) -> np.ndarray:
    """Marks the runs of other libraries, those that failed or were skipped too."""
    return texts(study, "policy") == OUTSIDE


def left_out(study: xr.Dataset, measure: object) -> np.ndarray:
    """Marks the runs that have no cost in this measure."""
    return is_outside(study) & (measure in COUNTS)


def counted_iterations(study: xr.Dataset) -> xr.DataArray:
    """NaN in place of the one call to another library."""
    outside = is_outside(study)
    return study["iterations"].where(~outside) if outside.any() else study["iterations"]
