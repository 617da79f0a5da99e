"""Pack every run's trace so that it fits into the page. assets/traces.js unpacks it and takes the medians."""

import base64
import zlib
from typing import Any

import numpy as np

from ...analysis._targets import trace_columns, trace_values
from ..data.comparison import Comparison
from ..plots.rules import is_log_trace

# At three bytes each, and a third more as text, these fill 14 MB before compression.
_MOST_VALUES = 3_500_000


def packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()


def pack_traces(comparison: Comparison) -> tuple[dict[str, Any], str]:
    """Return an index of the traces (each run's length, the runs that have each column), and all values end to end."""
    study = comparison.study
    ran = ~comparison.frame["status"].isin(["skipped", "failed"]).to_numpy()
    recorded = ~np.isnan(trace_values(study, "iteration")) & ran[:, None]
    has, log = {}, {}
    for name in ["iteration", *trace_columns(study)]:
        table = trace_values(study, name)
        has[name], log[name] = (~np.isnan(table) & recorded).any(axis=1), is_log_trace(name, table).astype(int).tolist()
    widths, points = np.sum(list(has.values()), axis=0), np.arange(recorded.shape[1])
    for stride in range(1, len(points) + 1):
        kept = recorded & ((points % stride == 0) | (points == points[-1]))
        if kept.sum(axis=1) @ widths <= _MOST_VALUES:
            break
    values = np.concatenate([trace_values(study, name)[kept & runs[:, None]] for name, runs in has.items()])
    columns = [{"name": name, "has": runs.astype(int).tolist()} for name, runs in has.items() if runs.any()]
    index = {"stride": stride, "lengths": kept.sum(axis=1).tolist(), "columns": columns, "log": log}
    # All first bytes, then all second and all third bytes, since that compresses best.
    return index, packed(rounded(values).view(np.uint8).reshape(-1, 4)[:, 1:].T.tobytes())


def rounded(values: np.ndarray) -> np.ndarray:
    """Round to the top three bytes of single precision (five digits), as the page's traces are."""
    with np.errstate(over="ignore"):
        bits = np.where(np.isnan(values), np.nan, values).astype("<f4").view("<u4") + np.uint32(0x80)
    return (bits & np.uint32(0xFFFFFF00)).astype("<u4").view("<f4")
