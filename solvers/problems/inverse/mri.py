"""Magnetic resonance imaging from several coils and a part of the frequencies."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import NonNegative, Size, checked
from ..imaging.compressed_sensing import Share
from ..memory import entries
from .scenes import noisy, peak, phantom, scene

# The lowest frequencies, in cycles a pixel, are always sampled, and show the coils' sensitivities.
_CENTRE = 0.04


class MRI(m.Model):
    """Parallel MRI: minimise |F(maps x) - kspace|²/2 over the sampled frequencies, plus weight TV(x), for complex x.

    Parameters
    ----------
    kspace, maps
        The data and the sensitivities, as (coils, height, width). F is `numpy.fft.fft2(..., norm="ortho")`.
    sampled, weight, truth
        The mask of measured frequencies, with the zero frequency first; the weight of TV; and the true x for the PSNR.
    """

    name = "mri"
    reads = "array"

    def __init__(
        self, kspace: ArrayLike, sampled: ArrayLike, maps: ArrayLike, weight: float, *, truth: ArrayLike | None = None
    ) -> None:
        self.kspace, self.maps = finite_array("kspace", kspace, 3), finite_array("maps", maps, 3)
        self.sampled, self.weight = finite_array("sampled", sampled, 2) != 0, checked("weight", weight, NonNegative)
        if not self.maps.shape == self.kspace.shape == (len(self.maps), *self.sampled.shape):
            shapes = f"{self.kspace.shape}, {self.sampled.shape} and {self.maps.shape}"
            raise ParameterError("kspace", f"does not fit sampled and maps: their shapes are {shapes}")
        x = m.Variable(self.sampled.shape, complex=True, name="x")
        fit = m.sum_squares(m.fft(self.maps * x, (1, 2))[:, self.sampled] - self.kspace[:, self.sampled]) / 2
        plain = _zero_filled(self.kspace * self.sampled, self.maps)
        super().__init__(fit + self.weight * m.tv(x), truth=truth, data=plain, n=round(x.size**0.5))

    @classmethod
    def instance(
        cls,
        n: Size = 64,
        seed: int = 0,
        data: Any = None,
        measured: bool = False,
        coils: Size = 4,
        fraction: Share = 0.25,
        noise: NonNegative = 0.01,
        weight: NonNegative = 0.005,
    ) -> Self:
        """Place the Shepp-Logan phantom in a ring of coils, and sample at random, more densely at low frequencies."""
        picture, rng = (
            scene(phantom, n, data, measured, (2, 3) if measured else 2, real=False),
            np.random.default_rng(seed),
        )
        shape = picture.shape[-2:]
        radius = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.fftfreq(shape[1]))
        if measured:  # as scanners store it: both the picture and its spectrum are centred
            centred = np.fft.ifftshift(picture.reshape(-1, *shape), (1, 2))
            kspace = np.fft.fft2(np.fft.fftshift(np.fft.ifft2(centred), (1, 2)))
            sampled, maps, truth = centred.any(axis=0), _estimated_maps(kspace, radius), None
        else:
            priority = np.where(radius <= _CENTRE, 0, rng.random(shape) * radius)
            sampled, maps, truth = priority <= np.quantile(priority, fraction), _ring_of_coils(coils, shape), picture
            kspace = np.fft.fft2(noisy(maps * picture, noise, rng), norm="ortho")
        return cls(kspace * sampled, sampled, maps, weight * peak(_zero_filled(kspace * sampled, maps)), truth=truth)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, coils: int = 4) -> int:
        return (1000 + 300 * (coils if data is None or data.ndim < 3 else 1)) * entries(n, data)


def _zero_filled(kspace: Array, maps: Array) -> Any:
    return (maps.conj() * np.fft.ifft2(kspace, norm="ortho")).sum(axis=0)


def _normalised(maps: Array) -> Any:
    length = np.linalg.norm(maps, axis=0)
    return maps / np.where(length > 0, length, 1)


def _ring_of_coils(coils: int, shape: tuple[int, ...]) -> Any:
    """Return the sensitivities of wires around the picture. The field of each circles it and falls with distance."""
    points = np.linspace(-1, 1, shape[1]) + 1j * np.linspace(-1, 1, shape[0])[:, None]
    return _normalised(1 / (points - 1.6 * np.exp(2j * np.pi * np.arange(coils) / coils)[:, None, None]))


def _estimated_maps(kspace: Array, radius: Array) -> Any:
    """Return each coil's picture at a low resolution, divided by their root sum of squares."""
    if len(kspace) == 1:
        return np.ones(kspace.shape)
    return _normalised(np.fft.ifft2(kspace * np.exp(-2 * (radius / _CENTRE) ** 2)))
