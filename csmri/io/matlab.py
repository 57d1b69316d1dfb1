"""MATLAB files. A field is named ``s.field``, a cell ``c{1}`` and an element ``s(1).field``."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from csmri.io.arrays import Entry, dataset_entry, sparse_entry
from csmri.io.limits import ScanFileError, check_complete, check_plausible, check_size

Named = Iterator[tuple[str, Entry]]
_HEADER_BYTES = 128
_COMPRESSED = 15
_DEEPEST = 8  # a damaged file's references can go round in a circle
_MOST_MEMBERS = 4096


def entries(path: Path) -> dict[str, Entry]:
    """The arrays of a file up to version 7."""
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    # SciPy cannot size a struct's fields without loading them, so bound the whole file first.
    size, unpacked = path.stat().st_size, sum(_unpacked_bytes(path))
    check_size([unpacked // 16])
    check_plausible(unpacked, size)
    with path.open("rb") as stream:
        for _, shape, _ in whosmat(stream):
            check_plausible(check_size(shape), size)
        variables = loadmat(stream)

    def flatten(name: str, value: Any) -> Named:
        if issparse(value):
            yield name, sparse_entry(value, size)
        elif not isinstance(value, np.ndarray) or not value.size:
            return
        elif value.dtype.names:
            for field in value.dtype.names:
                yield from members(name, f".{field}", value[field].ravel("F"))
        elif value.dtype.hasobject:
            yield from members(name, "", value.ravel("F"))
        elif value.dtype.kind in "biufc":
            yield name, Entry(value.shape, value.dtype, lambda: value)

    def members(name: str, field: str, values: Any) -> Named:
        labels = _labels(name, field, len(values))
        found = [dict(flatten(*pair)) for pair in zip(labels, values, strict=False)]
        return _with_stack(name + field, labels, found)

    names = [name for name in variables if not name.startswith("__")]
    return dict(entry for name in names for entry in flatten(name, variables[name]))


def hdf5_entries(file: Any) -> dict[str, Entry]:
    """The arrays of a file of version 7.3, which is HDF5. Another HDF5 file has none."""
    import h5py

    def flatten(name: str, item: Any, depth: int) -> Named:
        if depth > _DEEPEST or item.attrs.get("MATLAB_class") in (b"char", "char"):
            return
        if "MATLAB_sparse" in item.attrs:
            yield from _sparse(name, item)
        elif isinstance(item, h5py.Group):
            for field, child in item.items():
                if _has_references(child) and "MATLAB_class" not in child.attrs:
                    yield from members(name, f".{field}", child, depth)
                else:
                    yield from flatten(f"{name}.{field}", child, depth + 1)
        elif _has_references(item):
            yield from members(name, "", item, depth)
        elif item.shape is not None and "MATLAB_empty" not in item.attrs:
            yield name, dataset_entry(item, transposed=True)

    def members(name: str, field: str, references: Any, depth: int) -> Named:
        labels = _labels(name, field, references.size)
        pairs = zip(labels, references[()].ravel(), strict=False)
        found = [dict(flatten(label, file[target], depth + 1)) for label, target in pairs]
        return _with_stack(name + field, labels, found)

    own = [name for name in file if file.get(name, getlink=True, getclass=True) is h5py.HardLink]
    names = [name for name in own if name[0] != "#" and "MATLAB_class" in file[name].attrs]
    return dict(entry for name in names for entry in flatten(name, file[name], 0))


def _has_references(item: Any) -> bool:
    return hasattr(item, "dtype") and item.dtype.hasobject


def _sparse(name: str, group: Any) -> Named:
    from scipy.sparse import csc_array

    if "data" in group:
        data, rows, starts = (dataset_entry(group[part]).values() for part in ("data", "ir", "jc"))
        shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
        matrix = csc_array((data, rows.astype(int), starts.astype(int)), shape)
        yield name, sparse_entry(matrix, group.file.id.get_filesize())


def _labels(name: str, field: str, count: int) -> list[str]:
    if count > _MOST_MEMBERS:
        raise ScanFileError(f"its {name} has {count:,} elements. Join them into one array")
    if field and count == 1:
        return [name + field]
    return [f"{name}({n}){field}" if field else f"{name}{{{n}}}" for n in range(1, count + 1)]


def _with_stack(name: str, labels: list[str], found: list[dict[str, Entry]]) -> Named:
    """Members of one shape, such as coils, are offered along a new last axis too."""
    whole = [entries.get(label) for label, entries in zip(labels, found, strict=True)]
    alike = [entry for entry in whole if entry and whole[0] and entry.shape == whole[0].shape]
    is_stack = len(alike) == len(whole) > 1 and len({entry.is_complex for entry in alike}) == 1
    if is_stack:
        dtype = np.dtype(complex if alike[0].is_complex else float)
        shape = (*alike[0].shape, len(alike))
        yield name, Entry(shape, dtype, lambda: np.stack([e.values() for e in alike], axis=-1))
    for entries in found:
        yield from (
            (label, e._replace(is_member=is_stack or e.is_member)) for label, e in entries.items()
        )


def _unpacked_bytes(path: Path) -> Iterator[int]:
    """Each variable's size, from its tag: a type and a byte count, nested if it is compressed."""
    with path.open("rb") as stream:
        tag = struct.Struct("<II" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">II")
        while packed := stream.read(tag.size):
            kind, size = tag.unpack(packed)
            end = stream.tell() + size
            check_complete(end, path.stat().st_size)
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(stream.read(1024), tag.size))
            yield size
            stream.seek(end)
