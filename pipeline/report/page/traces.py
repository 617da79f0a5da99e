"""Every run's trace, packed small enough for the page to carry and to take medians of."""

import base64
import zlib
from typing import Any

import numpy as np

from ...analysis._curves import trace_columns, trace_values
from ..data.comparison import Comparison

# At three bytes each, and a third more as text, these fill 14 MB before compression.
_MOST_VALUES = 3_500_000


def packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()


def pack_traces(comparison: Comparison) -> dict[str, Any]:
    """For each column, the runs that have it and their values end to end. `lengths` gives each run's share."""
    study = comparison.study
    iteration = trace_values(study, "iteration")
    recorded = ~np.isnan(iteration) & ~comparison.frame["status"].isin(["skipped", "failed"]).to_numpy()[:, None]
    columns = ["iteration", *trace_columns(study)]
    has = {name: (~np.isnan(trace_values(study, name)) & recorded).any(axis=1) for name in columns}
    widths = np.sum(list(has.values()), axis=0)
    stride = 1
    while (kept := _thinned(recorded, stride)).sum(axis=1) @ widths > _MOST_VALUES and stride < recorded.shape[1]:
        stride += 1
    values = [trace_values(study, name)[kept & has[name][:, None]] for name in columns]
    return {
        "stride": stride,
        "lengths": kept.sum(axis=1).tolist(),
        "columns": [{"name": name, "has": has[name].astype(int).tolist()} for name in columns if has[name].any()],
        "values": packed(_three_bytes(np.concatenate(values))),
    }


def _thinned(recorded: np.ndarray, stride: int) -> np.ndarray:
    """Every so many rows of the grid, and each run's final values."""
    wanted = np.arange(recorded.shape[1]) % stride == 0
    wanted[-1] = True
    return recorded & wanted


def _three_bytes(values: np.ndarray) -> bytes:
    """Single precision rounded to its top three bytes (five digits), a plane a byte, which compresses best."""
    with np.errstate(over="ignore"):
        bits = np.where(np.isnan(values), np.nan, values).astype("<f4").view("<u4") + np.uint32(0x80)
    return bits.astype("<u4").view(np.uint8).reshape(-1, 4)[:, 1:].T.tobytes()
