"""fastMRI files: k-space as one array, with ISMRMRD's header."""

from dataclasses import replace
from typing import Any

import numpy as np

from csmri.io import arrays, axes, mrd
from csmri.io.limits import ScanFileError
from csmri.io.scan import Scan

FORMAT = "fastMRI"


def is_fastmri(file: Any) -> bool:
    signs = {"ismrmrd_header", "reconstruction_rss", "reconstruction_esc", "acquisition"}
    return "kspace" in file and bool(signs & {*file, *file.attrs})


def read(file: Any, only: int | None) -> Scan:
    """Read ``kspace``: slices, coils if there are several, readout and phase encodes.

    These files are large, so `only` one slice can be read.
    """
    stored = file["kspace"]
    entry = arrays.dataset_entry(stored)
    entry.check()
    if only is not None:
        start = axes.checked_index("slice", only, len(stored))
        entry = arrays.Entry((1, *entry.shape[1:]), entry.dtype, lambda: stored[start : start + 1])
    kspace = entry.values()
    if entry.is_paired:
        kspace = arrays.join(kspace[..., 0], kspace[..., 1])
    if kspace.ndim not in (3, 4):
        raise ScanFileError(f"fastMRI k-space has three or four axes; got shape {kspace.shape}")
    names = (*("slice", "coil")[: kspace.ndim - 2], "readout", "phase")
    scan = Scan(kspace, names, domain="kspace", format=FORMAT)
    if "ismrmrd_header" not in file:
        return scan

    header, sizes = mrd.describe(mrd.encodings(file["ismrmrd_header"])[0]), kspace.shape[-2:]
    wanted = header.image_matrix[:0:-1]
    shape = tuple(int(min(w, n)) or n for w, n in zip(wanted, sizes, strict=True))
    shown = header.image_view[:0:-1] / np.maximum(wanted, 1)
    voxel = np.where(shown > 0, shown, header.view[:0:-1] / sizes)
    if header.view[1:].all() and header.matrix[:0:-1] == sizes:
        voxel = header.view[:0:-1] / sizes  # the image is cropped, and never interpolated
    thickness = float(header.image_view[0]) or 1.0
    voxel_size = (*voxel.tolist(), thickness) if voxel.all() else None
    return replace(scan, image_shape=shape, voxel_size=voxel_size)
