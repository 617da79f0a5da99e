"""Pictures of solutions: images before and after, an assignment, a transport plan, a sparse signal."""

import base64
import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from ....storage import StoredRun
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
    """Layers of points by name. The last layer is drawn as dots, and the others as rings around them."""

    x_label: str
    y_label: str
    length: int
    layers: dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Picture:
    """The solution of one run."""

    caption: str
    panels: dict[str, Image.Image | Scatter]


ReadRun = Callable[[str], StoredRun | None]
"""Opens a run by its hash, or returns None if its store cannot be read."""


def pictures(comparison: Comparison, read_run: ReadRun) -> dict[str, list[Picture]]:
    """Return each problem's pictures: for a few settings, the best solution of the first seed at the largest size."""
    frame = comparison.frame
    runs = frame[np.isfinite(frame["final_error"]) & ~frame["status"].isin(["diverged", *CERTIFICATES])]
    sort_keys = runs.assign(missed=runs["status"] != "converged", smallness=-runs["problem_n"])
    ordered = sort_keys.sort_values(["setting", "smallness", "missed", "seed", "final_error"])
    found: dict[str, list[Picture]] = {problem: [] for problem in comparison.problems}
    for problem, own in found.items():
        for run in ordered[ordered["problem"] == problem].drop_duplicates("setting").head(_MOST_CASES).itertuples():
            if (stored := read_run(run.run)) is None:
                continue
            if not (panels := _panels(stored)):
                break
            facts = [run.setting, f"n = {size_text(run.problem_n)}", f"seed {run.seed}", run.method]
            facts += [run.status, f"error {error_text(run.final_error)}"]
            own.append(Picture(", ".join(filter(None, facts)), panels))
    return found


def _panels(run: StoredRun) -> dict[str, Image.Image | Scatter]:
    """Return the panels that the run's `extras` ask for. Users set these too, so a misshapen array is skipped."""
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
        length = max(map(np.size, signals.values()))
        return {"Nonzero entries": Scatter("index", value, length, layers)} if layers else {}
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
    """Return the truth, data and result. Those of one shape share a grey scale, and a sinogram has its own."""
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
    return ImageOps.scale(image, max(1, _LONGEST_SIDE // max(image.size)), Image.Resampling.NEAREST)


def _is_image(array: Any) -> bool:
    return np.ndim(array) == 2 or (np.ndim(array) == 3 and np.shape(array)[2] == 3)


def _grey_range(array: np.ndarray) -> tuple[float, float]:
    """Return 0 to 255 for what styles like ordinary pixels, noise included, or else the array's own range."""
    low, high = np.percentile(np.nan_to_num(array), [0.5, 99.5])
    return (0.0, 255.0) if low == high or (low > -128 and 32 < high < 384) else (low, high)


def _image(brightness: np.ndarray) -> Image.Image:
    image = Image.fromarray(np.rint(255 * np.clip(np.nan_to_num(brightness), 0, 1)).astype(np.uint8))
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return image


def _entries(signal: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and values of the entries that are visibly nonzero, the largest if there are too many."""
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
