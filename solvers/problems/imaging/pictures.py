"""The built-in pictures, with pixels in [0, 255]."""

import numpy as np

from ...runtime.arrays import Array

WHITE = 255.0

# Brightness, half axes, centre and tilt in degrees: the ellipses of Shepp and Logan (1974), with Toft's contrasts.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)
# In units of the picture's half side: the radius of a circle, and the gaps within groups of 3, 9 and 27.
_RADIUS, _GAPS = 0.092, (0.03, 0.055, 0.16)


def bundled(name: str, height: int, width: int) -> Array:
    """Return the middle of a photograph that scikit-image installs, resampled to this size."""
    from skimage import data

    picture = getattr(data, name)().astype(float)
    scale = min(picture.shape[0] / height, picture.shape[1] / width)
    return _resampled(_resampled(picture, height, scale).swapaxes(0, 1), width, scale).swapaxes(0, 1).copy()


def _resampled(picture: Array, rows: int, scale: float) -> Array:
    """Return the picture with a new number of rows, each the mean of the `scale` old rows that it covers."""
    old = len(picture)
    edges = old / 2 + scale * (np.arange(rows + 1) - rows / 2)
    whole = np.clip(edges.astype(int), 0, old - 1)
    part = (edges - whole).reshape(-1, *[1] * (picture.ndim - 1))
    area = np.cumsum(picture, axis=0)[whole] - (1 - part) * picture[whole]
    return np.diff(area, axis=0) / scale


def _coordinates(n: int) -> Array:
    """Return the pixels' centres as complex numbers, in the square from -1 - 1j to 1 + 1j."""
    axis = (2 * np.arange(n) + 1) / n - 1
    return axis - 1j * axis[:, None]


def phantom(n: int) -> Array:
    points, picture = _coordinates(n), np.zeros((n, n))
    for brightness, a, b, x, y, tilt in _ELLIPSES:
        turned = (points - complex(x, y)) * np.exp(-1j * np.radians(tilt))
        picture += brightness * ((turned.real / a) ** 2 + (turned.imag / b) ** 2 <= 1)
    return WHITE * np.maximum(picture, 0)


def circles(n: int) -> Array:
    """Return a picture of 27 white discs in triangles of 3, which form triangles of 9, which form one of 27."""
    corners = 1j * np.exp(2j * np.pi * np.arange(3) / 3) / np.sqrt(3)
    centres, extent = np.zeros(1, complex), 2 * _RADIUS
    for gap in _GAPS:
        centres = ((extent + gap) * corners[:, None] + centres).reshape(-1)
        extent = 2 * extent + gap
    centres -= 0.5j * (centres.imag.min() + centres.imag.max())
    points, inside = _coordinates(n), np.zeros((n, n), bool)
    for centre in centres:
        inside |= np.abs(points - centre) <= _RADIUS
    return WHITE * inside
