"""ISMRMRD files: an XML header, and a table of readouts."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from csmri._arrays import Array
from csmri.io import assembly, trajectory
from csmri.io.limits import ScanFileError, check_plausible
from csmri.io.readouts import HEAD, Encoding, Readouts, refuse_echo_planar, settle_counters
from csmri.io.scan import Scan

_COUNTERS = ("set", "repetition", "phase", "contrast", "slice")
_NOT_IMAGING = [
    "NOISE_MEASUREMENT",
    "NAVIGATION_DATA",
    "PHASECORR_DATA",
    "HPFEEDBACK_DATA",
    "DUMMYSCAN_DATA",
    "RTFEEDBACK_DATA",
    "SURFACECOILCORRECTIONSCAN_DATA",
    "PHASE_STABILIZATION_REFERENCE",
    "PHASE_STABILIZATION",
]
_READOUTS_AT_ONCE = 512


def ismrmrd_groups(file: Any) -> list[str]:
    import h5py

    groups = [name for name in file if file.get(name, getclass=True) is h5py.Group]
    return [name for name in groups if isinstance(file[name].get("xml"), h5py.Dataset)]


def read(group: Any, *, has_own_trajectory: bool) -> Scan:
    xml = encodings(group["xml"])
    if "data" not in group:
        raise ScanFileError("it holds no acquisitions")
    records, file_bytes = group["data"], group.file.id.get_filesize()
    check_plausible(records.size * records.dtype.itemsize, records.id.get_storage_size())
    stored = records.fields("head")[()]
    heads = _heads(stored, xml)
    # Variable-length data is never compressed.
    if 8 * int(heads["coils"] @ heads["samples"]) > file_bytes:
        raise ScanFileError("its readouts announce more samples than it holds, so it is damaged")

    def field(name: str, numbers: Array) -> Iterator[Array]:
        for start in range(0, len(numbers), _READOUTS_AT_ONCE):
            batch = records.fields(name)[numbers[start : start + _READOUTS_AT_ONCE]]
            yield from (floats.astype(np.float32, copy=False) for floats in batch)

    readouts = Readouts(heads, lambda n: (floats.view(np.complex64) for floats in field("data", n)))
    kind, encoding = _text(xml[0], "trajectory").lower() or "cartesian", describe(xml[0])
    imaging = readouts.imaging()
    is_navigated = _flagged(stored, "PHASECORR_DATA").any() and _alternates(imaging)
    if is_navigated or "epi" in kind + _text(xml[0], "trajectoryDescription/identifier").lower():
        refuse_echo_planar()
    if kind == "cartesian" and not has_own_trajectory:
        return replace(assembly.on_grid(readouts, encoding), format="ISMRMRD")

    is_stored = (stored["trajectory_dimensions"][imaging["number"]] >= 2).all()
    if not (is_stored or has_own_trajectory):
        raise ScanFileError(
            f"its trajectory is {kind!r}, and is not stored with the readouts. Give it with "
            "trajectory= (--trajectory), or use csmri.operators.NonuniformFourier"
        )
    paths = None if has_own_trajectory else lambda numbers: field("traj", numbers)
    scan = replace(assembly.off_grid(readouts, encoding, paths), format="ISMRMRD")
    return scan if has_own_trajectory else trajectory.from_header(scan, encoding)


def _alternates(heads: Array) -> bool:
    first_echo = heads[heads["image"][:, 3] == heads["image"][0, 3]]
    return bool(first_echo["is_reversed"].any() and not first_echo["is_reversed"].all())


def _heads(stored: Array, xml: list[ElementTree.Element]) -> Array:
    heads, counters = np.zeros(len(stored), HEAD), stored["idx"]
    heads["number"] = np.arange(len(stored))
    heads["image"] = np.column_stack([counters[name] for name in _COUNTERS])
    heads["line"] = np.column_stack([counters[f"kspace_encode_step_{step}"] for step in (2, 1)])
    heads["coils"], heads["samples"] = stored["active_channels"], stored["number_of_samples"]
    heads["centre"], heads["position"] = stored["center_sample"], stored["position"]
    heads["discard"] = np.column_stack([stored["discard_pre"], stored["discard_post"]])
    heads["directions"] = np.stack([stored[f"{a}_dir"] for a in ("slice", "phase", "read")], axis=1)
    heads["is_reversed"] = _flagged(stored, "REVERSE")
    heads["is_noise"] = _flagged(stored, "NOISE_MEASUREMENT")

    wanted, space = ~_flagged(stored, *_NOT_IMAGING), stored["encoding_space_ref"]
    shared = _flagged(stored, "PARALLEL_CALIBRATION_AND_IMAGING")
    reference = _flagged(stored, "PARALLEL_CALIBRATION") & ~shared
    views = [describe(encoding).view for encoding in xml]
    same_view = np.isin(space, np.flatnonzero(np.isclose(views, views[0]).all(axis=1)))
    heads["is_calibration"] = wanted & (reference | shared) & same_view
    heads["is_imaging"] = wanted & (space == 0) & ~reference
    mode = _text(xml[0], "parallelImaging/calibrationMode").lower()
    stated = {"separate": True, "external": True, "embedded": False}.get(mode)
    settle_counters(heads, is_separate=bool(space[heads["is_calibration"]].any()) or stated)
    return heads


def _flagged(heads: Array, *flags: str) -> Array:
    with warnings.catch_warnings():  # importing it would change the user's warning filters
        import ismrmrd

    bits = sum(1 << (getattr(ismrmrd, f"ACQ_IS_{flag}") - 1) for flag in flags)
    return heads["flags"] & np.uint64(bits) != 0


def encodings(dataset: Any) -> list[ElementTree.Element]:
    check_plausible(dataset.size * dataset.dtype.itemsize, dataset.id.get_storage_size())
    document = dataset[0] if dataset.shape else dataset[()]
    found = ElementTree.fromstring(bytes(document).rstrip(b"\0")).findall("{*}encoding")
    if not found:
        raise ScanFileError("its XML header describes no encoding")
    return found


def describe(encoding: ElementTree.Element) -> Encoding:
    def numbers(path: str) -> Array:
        values = np.array([float(_text(encoding, f"{path}/{axis}") or 0) for axis in "zyx"])
        if not ((values >= 0) & (values < 1e9)).all():
            raise ScanFileError(f"its header's {path} is impossible: {values[::-1].tolist()}")
        return values

    def centre(step: int) -> int:
        return int(_text(encoding, f"encodingLimits/kspace_encoding_step_{step}/center") or 0)

    return Encoding(
        matrix=tuple(max(int(size), 1) for size in numbers("encodedSpace/matrixSize")),
        centre_lines=(centre(2), centre(1)),
        view=numbers("encodedSpace/fieldOfView_mm"),
        image_matrix=numbers("reconSpace/matrixSize").astype(int),
        image_view=numbers("reconSpace/fieldOfView_mm"),
    )


def _text(element: ElementTree.Element, path: str) -> str:
    return (element.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()
