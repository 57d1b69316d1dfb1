"""Spokes and spirals: matching a trajectory to its samples, and finding its units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from csmri._arrays import Array, Shape
from csmri.io.limits import ScanFileError, check_size, times
from csmri.io.readouts import Encoding
from csmri.io.scan import SAMPLES, SPATIAL, Scan

# What reaches the edge of k-space, in the units that do not tell the image's size.
_EDGES = {"cycles per pixel": 0.5, "half the width of k-space": 1.0, "radians per pixel": np.pi}
_CYCLES = "cycles per field of view"


def from_header(scan: Scan, encoding: Encoding) -> Scan:
    """ISMRMRD fixes no unit, so take the one in which the samples fill the image's k-space."""
    assert scan.trajectory is not None and scan.image_shape is not None
    # A third number is a density weight, unless it takes both signs.
    count = 3 if len(scan.image_shape) == 3 and scan.trajectory[..., 2].min() < 0 else 2
    shape, points = (
        np.array(scan.image_shape[-count:]),
        _finite(scan.trajectory[..., count - 1 :: -1]),
    )
    shown, encoded = encoding.image_view, encoding.view
    every = np.where(shown * encoded > 0, shown / np.maximum(encoded, 1e-9), 1)
    narrowing, shown = every[-count:], shown[-count:]
    scales = {name: shape / (2 * edge) for name, edge in _EDGES.items()} | {
        "cycles per encoded field of view": narrowing,
        "cycles per oversampled readout": narrowing[-1],
        _CYCLES: 1.0,
        "cycles per metre": shown / 1000,
        "radians per metre": shown / (2000 * np.pi),
    }
    reach = np.abs(points).reshape(-1, len(shape)).max(axis=0) / (shape / 2)
    fitting = [u for u, s in scales.items() if min(reach * s) > 0.8 and max(reach * s) < 1.05]
    if fitting:
        scale, note = scales[fitting[0]], f"Its trajectory was taken to be in {fitting[0]}."
    else:
        scale, note = 1 / reach.max(), "Its trajectory was scaled to reach the edge of k-space."
    note += " To overrule that, give trajectory= (--trajectory)."
    points = points * scale
    if count < len(scan.image_shape):  # a stack of stars or of spirals
        points = np.concatenate([every[0] * scan.trajectory[..., 3:], points], axis=-1)
    return replace(scan, trajectory=points, notes=(*scan.notes, note))


def attach(scan: Scan, stored: Scan, named: dict[int, str], matrix: Sequence[int] | None) -> Scan:
    """Name the axes of `scan` that the `stored` trajectory runs along, and size the image."""
    points, stacks = _coordinates(stored)
    names = list(scan.axes) or [""] * scan.data.ndim
    names = ["" if name in SPATIAL or name in SAMPLES else name for name in names]
    names = [named.get(axis, name) for axis, name in enumerate(names)]
    free = [axis for axis, name in enumerate(names) if not name and scan.data.shape[axis] > 1]
    along = _match(scan.data, free, points[(0,) * len(stacks)])
    notes, others = list(scan.notes), [axis for axis in free if axis not in along]
    if len(others) > 1 or (others and "coil" in names):
        raise ScanFileError(
            f"it is unclear what the axes {others} of {times(scan.data.shape)} hold. Name them "
            "with coil_axis= (--coil-axis) and slice_axis= (--slice-axis)"
        )
    for axis in others:
        names[axis] = "coil"
        notes.append(f"Axis {axis} was taken for coils. For slices, give --slice-axis {axis}.")

    rest = [axis for axis in range(len(names)) if axis not in along]
    data = scan.data.transpose(*rest, *along)
    data = data.reshape(*data.shape[: len(rest)], -1, data.shape[-1])
    axes = (*(names[axis] for axis in rest), *SAMPLES)
    sizes = dict(zip(stacks, points.shape, strict=False))
    for name, size in sizes.items():
        if name not in axes or data.shape[axes.index(name)] != size:
            raise ScanFileError(f"the trajectory has {size} along {name}, and the samples do not")
    points = points.reshape(*(sizes.get(name, 1) for name in axes[:-2]), *data.shape[-2:], -1)

    size = matrix or (scan.image_shape if scan.format == "ISMRMRD" else None)
    points, shape, said = _in_cycles(points, size, is_bart=stored.format == "BART")
    same_size = shape == scan.image_shape
    return replace(
        scan,
        data=data,
        axes=axes,
        trajectory=points,
        image_shape=shape,
        encoded_shape=shape,
        affine=scan.affine if same_size else None,
        voxel_size=scan.voxel_size if same_size else None,
        notes=(*notes, *said),
        files=scan.files + stored.files,
    )


def _coordinates(stored: Scan) -> tuple[Array, tuple[str, ...]]:
    """The trajectory with its coordinates last, and the names of any axes of separate images."""
    values = stored.data
    stacks = tuple(
        n for n, size in zip(stored.axes[3:], values.shape[3:], strict=False) if size > 1
    )
    if stored.format == "BART":
        values = np.moveaxis(values.real, range(min(3, values.ndim)), [-1, -2, -3][: values.ndim])
    elif np.iscomplexobj(values) and values.imag.any():
        values = np.stack([values.imag, values.real], axis=-1)
    values = values.real.squeeze()
    if values.ndim > 1 and values.shape[-1] not in (2, 3):
        values = np.moveaxis(values, 0, -1)
    if values.ndim < 2 or values.shape[-1] not in (2, 3):
        raise ScanFileError(
            "a trajectory needs two or three coordinates on its first or last axis; got "
            f"{times(stored.data.squeeze().shape)}"
        )
    is_flat = values.shape[-1] == 3 and np.abs(values[..., 2]).max() <= 1e-6 * np.abs(values).max()
    return _finite(values[..., :2] if is_flat else values), stacks


def _finite(points: Array) -> Array:
    if not (np.isfinite(points).all() and points.any()):
        raise ScanFileError("its trajectory must be finite, and not all zero")
    return points.astype(float)


def _match(samples: Array, free: list[int], points: Array) -> Shape:
    """The axes of the samples that the trajectory runs along, in the trajectory's order."""
    shape, wanted = samples.shape, points.shape[:-1]

    def spread(along: Shape) -> float:
        """Where lengths are equal, the right order puts the strong samples near the centre."""
        by_point = np.moveaxis(np.abs(samples), along, range(len(along))).reshape(*wanted, -1)
        return float((by_point.max(axis=-1) * np.linalg.norm(points, axis=-1)).sum())

    orders = permutations(free, len(wanted)) if len(free) <= 6 else []
    if fitting := [along for along in orders if tuple(shape[a] for a in along) == wanted]:
        return min(fitting, key=spread)
    for start in range(len(free)):
        for stop in range(start + 1, len(free) + 1):
            if math.prod(shape[axis] for axis in free[start:stop]) == math.prod(wanted):
                return tuple(free[start:stop])
    raise ScanFileError(
        f"its {times([size for size in shape if size > 1])} samples do not fit a trajectory of "
        f"{times(wanted)} points"
    )


def _in_cycles(
    points: Array, matrix: Sequence[int] | None, *, is_bart: bool
) -> tuple[Array, Shape, list[str]]:
    count = points.shape[-1]
    reach = np.abs(points).reshape(-1, count).max(axis=0)
    if matrix is not None and (len(matrix) not in (1, count) or min(matrix) < 2):
        raise ScanFileError(f"matrix must be one size or {count}, each 2 or more; got {matrix}")
    if not reach.all():
        raise ScanFileError("its trajectory never leaves zero along one axis")
    if (points.reshape(-1, count).min(axis=0) >= 0).all():
        raise ScanFileError("its trajectory is never negative. Put the centre of k-space at 0")
    unit = next((name for name, edge in _EDGES.items() if reach.max() <= 1.01 * edge), _CYCLES)
    unit = _CYCLES if is_bart else unit
    overshoot = 1.0 if matrix is None else float((2 * reach / matrix).max())
    notes = [] if is_bart else [f"The trajectory was taken to be in {unit}."]
    if overshoot > 1.05 and is_bart:
        notes = ["Samples beyond the matrix were left out."]
    elif overshoot > 1.05 and unit == _CYCLES:
        points, notes = points / overshoot, ["The trajectory was scaled to fill the matrix."]

    if matrix is not None:
        sizes = np.broadcast_to(matrix, count)
    elif unit == _CYCLES:
        sizes = 2 * np.ceil(np.where(reach > 0.85 * reach.max(), reach.max(), reach) - 1e-3)
    else:
        sizes = np.full(count, _pixels_along_a_spoke(points / (2 * _EDGES[unit])))
    shape = tuple(max(int(size), 2) for size in sizes)
    if check_size(shape) > max(2**22, 500 * points.size):
        raise ScanFileError(f"an image of {times(shape)} is too large for so few samples")
    if matrix is None:
        notes.append(
            f"The image was taken to be {times(shape)}. For another size, or a trajectory in other "
            "units, give matrix= (--matrix)."
        )
    return points if unit == _CYCLES else points * shape / (2 * _EDGES[unit]), shape, notes


def _pixels_along_a_spoke(points: Array) -> int:
    """The image size at which a straight readout's samples are one cycle apart."""
    for axis in (-2, -3):
        steps = np.diff(points, axis=axis)
        first = steps.take([0], axis) if steps.size else steps
        if steps.shape[axis] > 4 and first.any() and np.allclose(steps, first, atol=1e-4):
            return round(1 / float(np.linalg.norm(first, axis=-1).max()))
    raise ScanFileError(
        "the trajectory's units do not tell the size of the image. Give it with matrix= (--matrix)"
    )
