"""Paths through k-space that ignore the grid, and the weights that even out their density.

A trajectory has shape ``(shots, samples, 2)``. Its unit is cycles per field of view: from
``-n/2`` to ``n/2`` along an axis of ``n`` pixels, with axes in the image's order.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, Shape, ShapeLike, as_plane, check_count, check_number
from csmri.fourier import frequencies
from csmri.operators.nonuniform import NonuniformFourier

__all__ = ["density_compensation", "radial", "spiral"]

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def radial(
    shape: ShapeLike, spokes: int, *, samples: int | None = None, golden: bool = False
) -> Array:
    """Straight spokes through the centre. An ``n × n`` image needs ``πn/2`` to meet Nyquist.

    Parameters
    ----------
    shape
        The image's two sizes.
    spokes
        How many. The first runs along the last axis.
    samples
        Per spoke. By default twice the larger size: a readout is oversampled at no cost in time.
    golden
        Turn by the golden angle, 111.25°, between spokes, so that any run of them is nearly
        evenly spread. Otherwise they are spread exactly evenly.

    Examples
    --------
    >>> radial((4, 4), 2, samples=4)[0] + 0
    array([[ 0., -2.],
           [ 0., -1.],
           [ 0.,  0.],
           [ 0.,  1.]])
    """
    shape, spokes = as_plane(shape), check_count("spokes", spokes)
    samples = check_count("samples", 2 * max(shape) if samples is None else samples, least=2)
    angles = np.pi * np.arange(spokes) / (_GOLDEN_RATIO if golden else spokes)
    spoke = 2 * (np.arange(samples) - samples // 2) / samples
    return _rotated_copies(spoke, angles, shape)


def spiral(
    shape: ShapeLike, interleaves: int, *, acceleration: float = 1.0, power: float = 1.0
) -> Array:
    """Spiral arms from the centre to the edge, with a sample every half pixel along each.

    Parameters
    ----------
    shape
        The image's two sizes.
    interleaves
        How many arms, evenly rotated. A few long arms leave ring-shaped gaps, which sparsity
        fills far less well than those between many short ones.
    acceleration
        The mean gap between neighbouring turns, in k-space pixels. 1 meets Nyquist.
    power
        The radius grows as the angle to this power: 1 is Archimedes' spiral, and more crowds
        the turns towards the centre.

    Examples
    --------
    >>> arms = spiral((64, 64), 8, acceleration=2)
    >>> len(arms), np.hypot(*arms[0, [0, -1]].T).round(6)
    (8, array([ 0., 32.]))
    """
    shape, interleaves = as_plane(shape), check_count("interleaves", interleaves)
    acceleration = check_number("acceleration", acceleration, least=0.5)
    power = check_number("power", power, least=1, most=8)
    edge = max(shape) / 2
    turns = edge / (interleaves * acceleration)

    def arm(progress: Array) -> Array:
        return progress**power * np.exp(2j * np.pi * turns * progress)

    # Measure the arm's length on a fine grid, to step along it at a constant speed.
    fine = np.linspace(0, 1, 1000 * math.ceil(turns))
    distance = edge * np.concatenate([[0], np.abs(np.diff(arm(fine))).cumsum()])
    steps = np.linspace(0, distance[-1], math.ceil(2 * distance[-1]) + 1)
    angles = 2 * np.pi * np.arange(interleaves) / interleaves
    return _rotated_copies(arm(np.interp(steps, distance, fine)), angles, shape)


def density_compensation(trajectory: ArrayLike, shape: ShapeLike, *, iterations: int = 10) -> Array:
    """The area of k-space, in pixels, that each sample stands for.

    This is the iteration of Pipe and Menon (1999): blur the weights in k-space, and divide them
    by the result, until it is 1 everywhere. The blur is a squared sinc one pixel wide, so a full
    grid has weights of 1, and a sample with no close neighbour never stands for more than that.
    ``operator.adjoint(weights * samples)`` is the gridding reconstruction.

    Examples
    --------
    A point visited twice counts half each time.

    >>> density_compensation([[-2], [0], [0], [1]], 4).round(6)
    array([1. , 0.5, 0.5, 1. ])
    """
    operator = NonuniformFourier(trajectory, shape)
    # Blurring by a squared sinc is multiplying an image of twice the size by a triangle.
    doubled = NonuniformFourier(2 * operator.trajectory, [2 * n for n in operator.input_shape])
    offsets = zip(frequencies(doubled.input_shape), operator.input_shape, strict=True)
    triangle = math.prod(2 * (1 - np.abs(offset) / n) for offset, n in offsets)

    weights = np.ones(operator.output_shape)
    for _ in range(check_count("iterations", iterations)):
        weights /= doubled.forward(triangle * doubled.adjoint(weights)).real
    return weights


def _rotated_copies(path: Array, angles: Array, shape: Shape) -> Array:
    """Rotate a path in the complex unit disc, and stretch the disc to the edges of k-space."""
    points = np.outer(np.exp(1j * angles), path)
    return np.stack([points.imag, points.real], axis=-1) * shape / 2
