"""Pictures of a transport plan between places."""

import numpy as np
from PIL import Image, ImageDraw

_SIDE, _BORDER, _OVERSAMPLING = 384, 8, 3
_LINE, _SOURCE, _TARGET = (90, 90, 90), "#0072B2", "#D55E00"

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


def largest_entries(plan: np.ndarray, most: int) -> Entries:
    """Return the rows, columns and amounts of the largest entries that are visibly nonzero."""
    rows, columns = np.nonzero(plan > 1e-4 * np.nanmax(plan))
    kept = np.sort(np.argsort(-plan[rows, columns])[:most])
    return rows[kept], columns[kept], plan[rows[kept], columns[kept]]


def routes(source: np.ndarray, target: np.ndarray, entries: Entries) -> Image.Image:
    """Draw a line for each entry, darker for more mass, using the points' first two coordinates.

    In one dimension, the sources and the targets lie on two parallel lines.
    """
    ends = [cloud[:, :2] for cloud in (source, target)]
    low, span = np.vstack(ends).min(axis=0), np.ptp(np.vstack(ends), axis=0).max() or 1.0
    ends = [(cloud - low) / span for cloud in ends]
    if source.shape[1] == 1:
        ends = [np.column_stack([cloud, np.full(len(cloud), y)]) for cloud, y in zip(ends, (0.5, 0), strict=True)]
    top, scale, border = np.vstack(ends)[:, 1].max(), _OVERSAMPLING * (_SIDE - 2 * _BORDER), _OVERSAMPLING * _BORDER
    first, second = (border + scale * (cloud * [1, -1] + [0, top]) for cloud in ends)
    image = Image.new("RGB", (_OVERSAMPLING * _SIDE, int(scale * top) + 2 * border), "white")
    pen = ImageDraw.Draw(image, "RGBA")
    for row, column, share in zip(*entries[:2], entries[2] / entries[2].max(initial=0), strict=True):
        pen.line([*first[row], *second[column]], (*_LINE, int(30 + 225 * share)), _OVERSAMPLING)
    radius = _OVERSAMPLING * (2.5 if len(first) + len(second) < 1000 else 1.0)
    for cloud, colour in ((first, _SOURCE), (second, _TARGET)):
        for x, y in cloud:
            pen.ellipse([x - radius, y - radius, x + radius, y + radius], colour)
    return image.reduce(_OVERSAMPLING)


def halfway(source: np.ndarray, target: np.ndarray, entries: Entries, shape: tuple[int, ...]) -> np.ndarray:
    """Return a picture of the mass when it has moved half its way, shared among the nearest pixels."""
    rows, columns, amounts = entries
    across, up = ((source[rows] + target[columns]) / 2 * max(shape) - 0.5).T
    picture = np.zeros(shape)
    for j in (np.floor(across), np.floor(across) + 1):
        for i in (np.floor(up), np.floor(up) + 1):
            place = np.clip(i, 0, shape[0] - 1).astype(int), np.clip(j, 0, shape[1] - 1).astype(int)
            np.add.at(picture, place, amounts * (1 - abs(across - j)) * (1 - abs(up - i)))
    return picture[::-1]
