"""What samples between the grid points need: weights, room for the whole body, and a centre."""

import math
from dataclasses import replace

import numpy as np

from csmri._arrays import Array
from csmri.fourier import central_block, fftc
from csmri.operators import NonuniformFourier
from csmri.operators.nonuniform import unchecked
from csmri.reconstruction.measurement import Measurement
from csmri.solvers.conjugate_gradient import conjugate_gradient
from csmri.solvers.problem import norm
from csmri.trajectories import density_compensation

_ROOMS = (1.0, 1.25, 1.5, 2.0)  # widths of the image that is solved for, in fields of view
_CALIBRATION = 20


def weighted(measurement: Measurement, scanner: NonuniformFourier) -> Measurement:
    """Weigh crowded samples less, so that every frequency converges at about the same rate."""
    weights = density_compensation(scanner.trajectory, scanner.input_shape, iterations=4)
    weights = weights * measurement.measured
    samples = (measurement.samples * np.sqrt(weights)).astype(measurement.samples.dtype)
    return replace(
        measurement,
        samples=samples,
        scanner=unchecked(scanner.trajectory, scanner.input_shape, weights),
    )


def widened(scanner: NonuniformFourier, room: float) -> NonuniformFourier:
    """The same samples, of an image with pixels of the same size and `room` times the width."""
    points = scanner.trajectory.reshape(-1, len(scanner.input_shape))
    # An axis that is sampled on the grid, as in a stack of stars, folds whatever room it is given.
    is_free = (np.abs(points - points.round()) > 1e-3).any(axis=0)
    margins = np.round(np.array(scanner.input_shape) * (room - 1) / 2).astype(int) * is_free
    shape = tuple((scanner.input_shape + 2 * margins).tolist())
    trajectory = scanner.trajectory * shape / scanner.input_shape
    return unchecked(trajectory, shape, scanner.weights)


def room_needed(measurement: Measurement) -> float:
    """The least width at which a blurred image explains the central samples as well as any.

    A grid would fold outlying tissue into the image. Spokes cannot be explained without it.
    """
    loudest = replace(measurement, samples=measurement.samples[:2])
    reach = min(8, min(measurement.scanner.input_shape) / 4)
    if np.count_nonzero(np.abs(measurement.frequencies).max(axis=1) <= reach) < 100:
        return 1.0
    misfits = [_fit_centre(loudest, reach, room)[1] for room in _ROOMS]
    enough = 1.2 * min(misfits) + 0.006  # needless room costs much where readouts are sparse
    return next(room for room, misfit in zip(_ROOMS, misfits, strict=True) if misfit <= enough)


def centre_on_grid(measurement: Measurement) -> Array:
    """Each coil's Cartesian k-space, filled only in the centre, where the spokes are dense."""
    shape = measurement.scanner.input_shape
    widths = [min(_CALIBRATION, max(size // 2, 8), size) for size in shape]
    images, _ = _fit_centre(measurement, max(widths) / 2 + 1, 1.0)
    kspace = np.zeros((len(images), *shape), measurement.samples.dtype)
    for coil, image in zip(kspace, images, strict=True):
        coil[central_block(shape, widths)] = fftc(image)[central_block(image.shape, widths)]
    return kspace


def _fit_centre(measurement: Measurement, reach: float, room: float) -> tuple[list[Array], float]:
    """Small coil images that fit the frequencies up to `reach`, and their relative misfit."""
    central = np.abs(measurement.frequencies).max(axis=1) <= reach
    if not central.any():
        raise ValueError("coil maps need samples near the centre of k-space; pass maps instead")
    trajectory = measurement.frequencies[central]
    shape = (2 * math.ceil(1.5 * reach),) * trajectory.shape[1]
    # Samples crowd towards the centre about as fast as this falls.
    weights = (np.linalg.norm(trajectory, axis=1) + 0.5) ** (len(shape) - 1)
    small = widened(unchecked(trajectory, shape, weights / weights.mean()), room)
    data = measurement.values[:, central] * np.sqrt(small.weights)
    images = [conjugate_gradient(small.normal, small.adjoint(y), iterations=15)[0] for y in data]
    return images, norm(np.stack([*map(small.forward, images)]) - data) / (norm(data) or 1)
