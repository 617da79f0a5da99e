"""Pictures of solutions: images before and after, an assignment, a transport plan, a sparse signal."""

import base64
import io
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from ....storage import StoredRun, StoreError, open_run
from ...analysis._costs import CERTIFICATES
from ..data.comparison import Comparison
from ..formats import error_text, size_text
from .transport import halfway, largest_entries, routes

_MOST_CASES = 4
_LONGEST_SIDE = 384
_MOST_POINTS = 4000
# Tol's muted palette.
_LABEL_COLOURS = bytes.fromhex("332288 88CCEE 44AA99 117733 999933 DDCC77 CC6677 882255 AA4499 DDDDDD")


@dataclass(frozen=True)
class Scatter:
    x_label: str
    y_label: str
    length: int
    layers: dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Picture:
    """The solution of one run."""

    caption: str
    panels: dict[str, Image.Image | Scatter]


def pictures(comparison: Comparison, problem: str, out: str, options: Mapping[str, Any] | None) -> list[Picture]:
    """For the first few settings, the most accurate solution of the first seed at the largest size."""
    frame = comparison.frame
    lost = frame["status"].isin(["diverged", *CERTIFICATES])
    solved = frame[(frame["problem"] == problem) & np.isfinite(frame["final_error"]) & ~lost]
    merit = solved.assign(missed=solved["status"] != "converged", smallness=-solved["problem_n"])
    chosen = merit.sort_values(["setting", "smallness", "missed", "seed", "final_error"]).drop_duplicates("setting")
    found = []
    for run in chosen.head(_MOST_CASES).itertuples():
        try:
            panels = _panels(open_run(out, run.run, options))
        except StoreError:
            continue
        if not panels:
            break
        facts = [run.setting, f"n = {size_text(run.problem_n)}", f"seed {run.seed}", run.method]
        facts += [run.status, f"error {error_text(run.final_error)}"]
        found.append(Picture(", ".join(filter(None, facts)), panels))
    return found


def _panels(run: StoredRun) -> dict[str, Image.Image | Scatter]:
    """Users' problems set these extras too, so a panel whose array has the wrong shape is left out."""
    extras: Mapping[str, Any] = defaultdict(lambda: None, run.extras)
    kind = str(extras["picture"])
    if kind == "assignment" and np.ndim(extras["permutation"]) == 1:
        columns = extras["permutation"]
        rows = np.arange(0, len(columns), 1 + (len(columns) - 1) // _MOST_POINTS or 1)
        rows = rows[columns[rows] >= 0]
        return {"Assignment": Scatter("row", "assigned column", len(columns), {"": (rows, columns[rows])})}
    if kind == "transport" and (plan := np.asarray(run.x)).ndim == 2:
        return _plan_panels(plan, extras)
    if kind == "signal":
        signals: dict[str, Any] = {"planted": extras["signal"], "found": run.x}
        layers = {name: _entries(signal) for name, signal in signals.items() if np.ndim(signal) == 1}
        value = "modulus" if any(map(np.iscomplexobj, signals.values())) else "value"
        return (
            {"Nonzero entries": Scatter("index", value, max(map(np.size, signals.values())), layers)} if layers else {}
        )
    if kind == "recovery":
        return _recovery_panels(extras)
    if kind not in ("image", "labels"):
        return {}
    images: dict[str, Any] = {"Input": extras["image"], "Solution": run.x if kind == "image" else None}
    arrays = {name: np.real(array) for name, array in images.items() if _is_image(array)}
    panels: dict[str, Image.Image | Scatter] = {}
    if arrays:
        low, high = _grey_range(next(iter(arrays.values())))
        panels |= {name: _image((array - low) / (high - low)) for name, array in arrays.items()}
    if kind == "labels" and np.ndim(extras["labels"]) == 2:
        labels = Image.fromarray((extras["labels"].astype(int) % (len(_LABEL_COLOURS) // 3)).astype(np.uint8))
        labels.putpalette(_LABEL_COLOURS)
        labels.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE), Image.Resampling.NEAREST)
        panels["Labels"] = labels
    return panels


def _recovery_panels(extras: Mapping[str, Any]) -> dict[str, Image.Image | Scatter]:
    """Pictures of one shape share the grey scale of the first. Data of another, such as a sinogram, have their own."""
    ranges: dict[tuple[int, ...], tuple[float, float]] = {}
    panels: dict[str, Image.Image | Scatter] = {}
    for name in ("Truth", "Data", "Result"):
        if _is_image(array := extras[f"{name.lower()}_picture"]):
            finite = np.nan_to_num(array)
            low, high = ranges.setdefault(finite.shape, (finite.min(), finite.max()))
            panels[name] = _image((finite - low) / (high - low or 1))
    return panels


def _plan_panels(plan: np.ndarray, extras: Mapping[str, Any]) -> dict[str, Image.Image | Scatter]:
    source, target = extras["source_points"], extras["target_points"]
    rows, columns, _ = largest_entries(plan, _MOST_POINTS)
    matrix = Scatter("source", "target", len(plan), {"": (rows, columns)})
    if np.ndim(source) != 2 or np.ndim(target) != 2 or (len(source), len(target)) != plan.shape:
        return {"Plan": matrix}
    entries, first, last = largest_entries(plan, 8 * sum(plan.shape)), extras["source_image"], extras["target_image"]
    if np.ndim(first) != 2 or np.ndim(last) != 2:
        return {"Plan, from blue to orange": routes(source, target, entries)}
    stages = {"Source": first, "Halfway": halfway(source, target, entries, first.shape), "Target": last}
    return {name: _enlarged(_image(mass / (mass.max() or 1.0))) for name, mass in stages.items()}


def _enlarged(image: Image.Image) -> Image.Image:
    factor = max(1, _LONGEST_SIDE // max(image.size))
    return image.resize((factor * image.width, factor * image.height), Image.Resampling.NEAREST)


def _is_image(array: Any) -> bool:
    return np.ndim(array) == 2 or (np.ndim(array) == 3 and np.shape(array)[2] == 3)


def _grey_range(array: np.ndarray) -> tuple[float, float]:
    """0 to 255 for what looks like ordinary pixels, noise included; otherwise the array's own range."""
    low, high = np.percentile(np.nan_to_num(array), [0.5, 99.5])
    return (0.0, 255.0) if low == high or (low > -128 and 32 < high < 384) else (low, high)


def _image(brightness: np.ndarray) -> Image.Image:
    image = Image.fromarray(np.rint(255 * np.clip(np.nan_to_num(brightness), 0, 1)).astype(np.uint8))
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return image


def _entries(signal: Any) -> tuple[np.ndarray, np.ndarray]:
    """The entries that a chart could tell from zero, the largest if there are too many."""
    values = np.nan_to_num(np.abs(signal) if np.iscomplexobj(signal) else signal)
    largest = np.argsort(-np.abs(values))[:_MOST_POINTS]
    visible = np.sort(largest[np.abs(values[largest]) > 1e-4 * np.abs(values).max(initial=0)])
    return visible, values[visible]


def data_url(image: Image.Image) -> str:
    # A noisy colour photograph is five times smaller as JPEG.
    kind = "jpeg" if image.mode == "RGB" else "png"
    file = io.BytesIO()
    image.save(file, kind, quality=90)
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
