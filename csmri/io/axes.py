"""Working out what a file's axes mean, and putting them in one order."""

from dataclasses import replace
from typing import Literal

import numpy as np

from csmri._arrays import Array
from csmri.fourier import central_block, fftc, ifftc
from csmri.io.limits import ScanFileError, times
from csmri.io.scan import SPATIAL, Scan
from csmri.reconstruction.axes import coil_candidates, constant_axes

_HOW_TO_SAY = (
    "Give coil_axis= (--coil-axis) an axis, or 'none' for a one-coil volume, and slice_axis= "
    "(--slice-axis) if an axis holds separate slices"
)


def name_axes(scan: Scan, coil_axis: int | Literal["none"] | None, slice_axis: int | None) -> Scan:
    """Name the axes from the options, else the format's convention, else the data's look."""
    shape = scan.data.shape
    names: dict[int, str] = {}
    for name, axis in [("coil", coil_axis), ("slice", slice_axis)]:
        if axis is None or (name, axis) == ("coil", "none"):
            continue
        if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
            raise ScanFileError(f"{name}_axis must be an axis of {times(shape)}; got {axis!r}")
        if names.setdefault(axis % len(shape), name) != name:
            raise ScanFileError(f"coil_axis and slice_axis must differ; both are {axis}")

    if scan.format in ("ISMRMRD", "fastMRI", "DICOM") and (names or coil_axis):
        raise ScanFileError(f"{scan.format} names its own axes: leave out the coil and slice axes")
    if scan.axes and coil_axis is None:
        return _cut_into_slices(scan, next(iter(names))) if names else scan

    unnamed = [axis for axis, size in enumerate(shape) if size > 1 and axis not in names]
    notes = scan.notes
    if coil_axis is None and scan.domain == "kspace" and len(unnamed) > 2:
        guess = _guess_coil_axis(scan.data, unnamed)
        if guess is not None:
            names[guess] = "coil"
            unnamed.remove(guess)
            notes += (
                f"Axis {guess} was taken for coils, because it does not peak as k-space does.",
            )
    if len(unnamed) > 3:
        raise ScanFileError(f"it has too many axes, {times(shape)}, for an image. {_HOW_TO_SAY}")
    names |= zip(reversed(unnamed), ("column", "row", "depth"), strict=False)
    axes = tuple(names.get(axis, "") for axis in range(len(shape)))
    return replace(scan, axes=axes, notes=notes)


def _guess_coil_axis(kspace: Array, axes: list[int]) -> int | None:
    candidates = coil_candidates(kspace, axes)
    if len(candidates) > 1:
        raise ScanFileError(
            f"it is unclear which axis of {times(kspace.shape)} is which. {_HOW_TO_SAY}"
        )
    return candidates[0] if candidates else None


def arrange(scan: Scan) -> Scan:
    """Drop axes of one entry, and order the rest: slices and the like, coils, then space."""
    if scan.data.size == 0 or scan.data.dtype.kind not in "biufc":
        raise ScanFileError("its array is empty")
    kept = [name for name, size in zip(scan.axes, scan.data.shape, strict=True) if size > 1]
    if sum(name in SPATIAL for name in kept) < 2:
        shape = times(scan.data.squeeze().shape) or "one number"
        raise ScanFileError(f"an image needs two or three axes, and its array is {shape}")
    axes = sorted(kept, key=lambda name: (name in SPATIAL, name == "coil", name == "slice"))
    data = scan.data.squeeze().transpose([kept.index(name) for name in axes])
    return replace(scan, data=data, axes=tuple(axes))


def remove_oversampling(scan: Scan) -> Scan:
    """Narrow a complete readout's field of view now, which saves reconstructing its margins."""
    if scan.image_shape is None or "readout" not in scan.axes:
        return scan
    axis = scan.axes.index("readout") - len(scan.axes)
    size, wanted = scan.data.shape[axis], scan.image_shape[axis]
    encoded = list(scan.encoded_shape or scan.spatial_shape)
    is_complete = axis % scan.data.ndim in constant_axes(scan.data != 0)
    if wanted >= size or encoded[axis] != size or not is_complete:
        return scan

    middle = np.arange(size)[central_block((size,), [wanted])]
    shape = list(scan.data.shape)
    shape[axis] = encoded[axis] = wanted
    narrowed = np.empty(shape, scan.data.dtype)
    for index in np.ndindex(*shape[: -len(encoded)]):
        narrowed[index] = fftc(ifftc(scan.data[index], axis).take(middle, axis), axis)
    note = f"Readout oversampling was removed, from {size} samples to {wanted}."
    return replace(scan, data=narrowed, encoded_shape=tuple(encoded), notes=(*scan.notes, note))


def select(scan: Scan, name: str, index: int) -> Scan:
    """Keep one slice or repetition. A volume is cut into slices first."""
    if name == "slice" and name not in scan.axes and len(scan.spatial_axes) == 3:
        scan = _slice_volume(scan)
    count = scan.data.shape[scan.axes.index(name)] if name in scan.axes else 1
    if not isinstance(index, int | np.integer) or not -count <= index < count:
        raise ScanFileError(f"{name} must be from 0 to {count - 1}; got {index!r}")
    if name not in scan.axes:
        return scan
    affine = scan.affine
    if affine is not None and name == "slice":
        affine = affine.copy()
        affine[:, 3] += index % count * affine[:, 2]
    data = scan.data.take(index, scan.axes.index(name))
    axes = tuple(other for other in scan.axes if other != name)
    return replace(scan, data=data, axes=axes, affine=affine)


def _slice_volume(scan: Scan) -> Scan:
    """Cut an image across its shortest axis, and k-space across its shortest complete one."""
    first = scan.data.ndim - 3
    axes = list(range(first, scan.data.ndim))
    if scan.domain == "kspace":
        axes = [axis for axis in axes if axis in constant_axes(scan.data != 0)]
        if not axes:
            raise ScanFileError(
                "no axis of this volume is fully sampled, so a slice cannot be reconstructed "
                "alone. Leave out slice= (--slice)"
            )
    axis = min(axes, key=lambda axis: scan.data.shape[axis])
    if scan.domain == "kspace":
        scan = replace(scan, data=ifftc(scan.data, axis))
    note = f"The volume was cut into {scan.data.shape[axis]} slices across its axis {axis - first}."
    return arrange(_cut_into_slices(replace(scan, notes=(*scan.notes, note)), axis))


def _cut_into_slices(scan: Scan, axis: int) -> Scan:
    """Rename a spatial axis "slice", and move what is known of its geometry to match."""
    if scan.axes[axis] == "slice":
        return scan
    sizes = dict(zip(scan.axes, scan.data.shape, strict=True))
    spatial = [name for name in scan.spatial_axes if sizes[name] > 1]
    if scan.axes[axis] not in spatial or sizes.get("slice", 1) > 1:
        raise ScanFileError(f"slice_axis must be an axis of a volume; got {axis}")
    cut = spatial.index(scan.axes[axis])
    others = [place for place in range(len(spatial)) if place != cut]
    names = ["" if name == "slice" else name for name in scan.axes]
    names[axis] = "slice"
    columns = [*others, cut, *range(len(spatial), 4)]
    return replace(
        scan,
        axes=tuple(names),
        affine=None if scan.affine is None else scan.affine[:, columns],
        image_shape=scan.image_shape and tuple(scan.image_shape[place] for place in others),
        encoded_shape=scan.encoded_shape and tuple(scan.encoded_shape[place] for place in others),
    )
