"""Finite differences."""

import math

import numpy as np

from csmri._arrays import Array, ShapeLike, as_shape
from csmri.fourier import frequencies
from csmri.operators.base import Operator


class Gradient(Operator):
    """:math:`D`: each pixel's next neighbour minus itself, one output band for each axis.

    The edges wrap around, which makes :math:`D^H D` a circular convolution. The `magnitude` at a
    pixel is the length of its gradient vector, so the ℓ1 penalty is isotropic total variation.

    Examples
    --------
    >>> Gradient(4).forward(np.array([0, 0, 1, 1]))
    array([[ 0.,  1.,  0., -1.]])
    """

    def __init__(self, shape: ShapeLike) -> None:
        self.input_shape = as_shape(shape)
        self.output_shape = (len(self.input_shape), *self.input_shape)
        axes = zip(frequencies(shape), self.input_shape, strict=True)
        self.spectrum = np.asarray(sum(4 * np.sin(np.pi * k / size) ** 2 for k, size in axes))

    def forward(self, x: Array) -> Array:
        x = np.ascontiguousarray(self._input(x))
        differences = np.empty(self.output_shape, x.dtype)
        for axis, band in enumerate(differences):
            _neighbour_minus_self(x, 1, axis, band)
        return differences

    def adjoint(self, y: Array) -> Array:
        y = np.ascontiguousarray(self._output(y))
        x, part = np.empty(self.input_shape, y.dtype), np.empty(self.input_shape, y.dtype)
        _neighbour_minus_self(y[0], -1, 0, x)
        for axis in range(1, len(y)):
            x += _neighbour_minus_self(y[axis], -1, axis, part)
        return x

    def magnitude(self, y: Array) -> Array:
        parts = np.ascontiguousarray(y).view(np.real(y).dtype)  # Real and imaginary, in turn.
        squares = np.einsum("i...,i...->...", parts, parts)
        return np.sqrt(squares[..., ::2] + squares[..., 1::2] if np.iscomplexobj(y) else squares)


def _neighbour_minus_self(x: Array, side: int, axis: int, out: Array) -> Array:
    """``np.roll(x, -side, axis) - x`` for a side of 1 or -1, in one pass through memory."""
    stride = x.size // math.prod(x.shape[: axis + 1])
    ahead, behind = (np.s_[stride:], np.s_[:-stride])[::side]
    np.subtract(x.ravel()[ahead], x.ravel()[behind], out=out.ravel()[behind])
    # That was right except at the edge, where the neighbour is on the far side.
    far, edge = (np.s_[:1], np.s_[-1:])[::side]
    before = (slice(None),) * axis
    np.subtract(x[*before, far], x[*before, edge], out=out[*before, edge])
    return out
