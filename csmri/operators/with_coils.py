"""Many coils on any scanner, with one set of maps or several."""

import numpy as np

from csmri._arrays import Array, as_complex
from csmri.operators.base import Operator


class WithCoils(Operator):
    r""":math:`(Ax)_c = B \sum_j s_{jc} x_j`, for the `scanner` :math:`B` of one coil.

    `maps` has shape ``(sets, coils, *image shape)``. Each set :math:`j` has an image :math:`x_j`
    of its own, so that two tissues can share a pixel. The unknown is these images one below
    another, as one tall image, and so every transform and solver works on it unchanged.
    """

    def __init__(self, scanner: Operator, maps: Array) -> None:
        self.scanner, self.maps = scanner, maps
        sets, coils, rows, *rest = maps.shape
        self.input_shape = (sets * rows, *rest)
        self.output_shape = (coils, *scanner.output_shape)
        self._conjugate_maps = maps.conj()

    def forward(self, x: Array) -> Array:
        return np.stack([self.scanner.forward(image) for image in self._spread(x)])

    def adjoint(self, y: Array) -> Array:
        return self._gather([self.scanner.adjoint(samples) for samples in self._output(y)])

    def normal(self, x: Array) -> Array:
        return self._gather([self.scanner.normal(image) for image in self._spread(x)])

    def approximate_spectrum(self, dtype: np.dtype) -> Array | float:
        spectrum = np.broadcast_to(self.scanner.approximate_spectrum(dtype), self.maps.shape[2:])
        gain = float((np.abs(self.maps[0]) ** 2).sum(axis=0).mean())
        return gain * np.repeat(spectrum, len(self.maps), axis=0)

    def _spread(self, x: Array) -> Array:
        return coil_images(self.maps, as_complex(self._input(x)))

    def _gather(self, images: list[Array]) -> Array:
        sums = np.multiply(self._conjugate_maps, images, dtype=images[0].dtype).sum(axis=1)
        return sums.reshape(self.input_shape)


def coil_images(maps: Array, x: Array) -> Array:
    """What each coil sees of the tall image `x`."""
    by_set = x.reshape(len(maps), 1, *maps.shape[2:])
    return np.multiply(maps, by_set, dtype=np.result_type(x, np.complex64)).sum(axis=0)
