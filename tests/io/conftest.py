import ctypes
import shutil
import subprocess

import h5py
import ismrmrd
import numpy as np
import pytest
import scipy.io
from twixtools import hdr_def, mdh_def

from csmri import phantoms, sampling
from csmri.cli import main
from csmri.coils import simulated_maps
from csmri.fourier import fftc


@pytest.fixture
def kspace():
    """Four coils of 40 × 48, with half the rows missing."""
    image = phantoms.shepp_logan((40, 48)) * simulated_maps((40, 48), 4)
    mask = sampling.random_lines((40, 48), 2, seed=0, centre=0.3)
    return (fftc(image, (1, 2)) * mask).astype(np.complex64)


def _space(matrix, field_of_view):
    sizes = "".join(f"<{axis}>{n}</{axis}>" for axis, n in zip("xyz", matrix, strict=True))
    widths = "".join(f"<{axis}>{n}</{axis}>" for axis, n in zip("xyz", field_of_view, strict=True))
    return f"<matrixSize>{sizes}</matrixSize><fieldOfView_mm>{widths}</fieldOfView_mm>"


def _header(
    encoded, recon=None, *, view=None, recon_view=None, limits="", trajectory="cartesian", more=""
):
    recon = recon or encoded
    document = f"""<?xml version="1.0"?><ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD">
        <experimentalConditions><H1resonanceFrequency_Hz>63500000</H1resonanceFrequency_Hz>
        </experimentalConditions><encoding>
        <encodedSpace>{_space(encoded, view or encoded)}</encodedSpace>
        <reconSpace>{_space(recon, recon_view or recon)}</reconSpace>
        <encodingLimits>{limits}</encodingLimits><trajectory>{trajectory}</trajectory>{more}
        </encoding></ismrmrdHeader>"""
    ismrmrd.xsd.CreateFromDocument(document)  # raises unless it fits the format's schema
    return document.encode()


@pytest.fixture
def mrd_header():
    return _header


def _write_ismrmrd(path, header, readouts):
    """Each readout is its samples and a dictionary of counters, header fields and a flag."""
    with ismrmrd.Dataset(str(path), "dataset") as dataset:
        dataset.write_xml_header(header)
        for samples, fields in readouts:
            fields = dict(fields)
            points = fields.pop("traj", None)
            readout = ismrmrd.Acquisition.from_array(
                np.ascontiguousarray(samples, np.complex64),
                None if points is None else np.ascontiguousarray(points, np.float32),
            )
            readout.center_sample = samples.shape[1] // 2
            for name, value in fields.items():
                if name == "flag":
                    readout.set_flag(value)
                elif np.ndim(value):
                    getattr(readout, name)[:] = value
                else:
                    setattr(readout.idx if hasattr(readout.idx, name) else readout, name, value)
            dataset.append_acquisition(readout)
    return path


@pytest.fixture
def write_ismrmrd():
    return _write_ismrmrd


@pytest.fixture
def every_format(tmp_path, kspace):
    """The `kspace` fixture saved as each tool's users would, with no help from csmri."""
    folder = tmp_path / "données de l'IRM"
    folder.mkdir()
    coils_last = np.moveaxis(kspace, 0, -1)

    def compound(values):
        return np.ascontiguousarray(values).view([("real", "f4"), ("imag", "f4")])

    np.save(folder / "first.npy", kspace)
    np.save(folder / "last.npy", np.asfortranarray(coils_last).astype(">c8"))
    np.save(folder / "pairs.npy", np.stack([kspace.real, kspace.imag], axis=-1))
    np.savez_compressed(folder / "several.npz", k=kspace, mask=kspace[0] != 0, te=3.0, note="hi")
    scipy.io.savemat(folder / "plain.mat", {"k": coils_last, "tr": 5.0})
    scipy.io.savemat(
        folder / "struct.mat", {"s": {"k": coils_last, "id": "a"}}, do_compression=True
    )
    with h5py.File(folder / "v73.mat", "w", userblock_size=512) as file:
        file["k"] = compound(coils_last.T)
        file["k"].attrs["MATLAB_class"] = np.bytes_("single")
    with (folder / "v73.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    (folder / "bart.hdr").write_text("# Dimensions\n40 48 1 4 1\n")
    coils_last.T.tofile(folder / "bart.cfl")
    with h5py.File(folder / "compound.h5", "w") as file:
        file["scan/raw"] = compound(kspace)
    with h5py.File(folder / "fastmri.h5", "w") as file:
        file["kspace"], file["ismrmrd_header"] = kspace[None], _header((40, 48, 1))
        file["reconstruction_rss"] = np.ones((1, 40, 48))
    rows = np.random.default_rng(0).permutation(np.flatnonzero(kspace[0].any(axis=1)))
    readouts = [(kspace[:, row], {"kspace_encode_step_1": row}) for row in rows]
    _write_ismrmrd(folder / "ismrmrd.h5", _header((48, 40, 1)), readouts)
    return sorted(folder.iterdir())


@pytest.fixture
def recon(tmp_path, monkeypatch, capsys):
    """Run the command in a new folder, and return its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CSMRI_DEBUG", raising=False)

    def run(file, options="-o out.npy"):
        return main(["recon", str(file), *options.split()]), *capsys.readouterr()

    return run


@pytest.fixture
def generate(tmp_path):
    if not shutil.which("ismrmrd_generate_cartesian_shepp_logan"):
        pytest.skip("install the ISMRMRD tools to read what they write")

    def run(options):
        command = f"ismrmrd_generate_cartesian_shepp_logan -m 64 -c 4 -o scan.h5 {options}"
        subprocess.run(command.split(), cwd=tmp_path, check=True)
        return tmp_path / "scan.h5"

    return run


def _twix_measurement(protocol, readouts, is_new):
    lines = "".join(f"{name}\t = \t{value}\n" for name, value in protocol.items())
    text = f'<ParamString."tPatientName"> {{ "Doe^Jane" }}\n{lines}'.encode()
    body = b"\1\0\0\0Config\0" + len(text).to_bytes(4, "little") + text
    parts = [(len(body) + 4).to_bytes(4, "little"), body]
    for samples, fields in [*readouts, (np.zeros((1, 16)), {"flags": ["ACQEND"]})]:
        mdh = mdh_def.Scan_header() if is_new else mdh_def.VB17_header()
        mdh.UsedChannels, mdh.SamplesInScan = samples.shape
        mdh.CenterCol = samples.shape[1] // 2
        for name, value in fields.items():
            if name == "flags":
                for flag in value:
                    mdh_def.add_flag(mdh, flag)
            elif name == "place":
                mdh.SliceData = mdh_def.SliceData.from_buffer_copy(np.array(value, "<f4"))
            else:
                setattr(mdh.Counter if hasattr(mdh.Counter, name) else mdh, name, value)
        before_coil = bytes(ctypes.sizeof(mdh_def.Channel_header)) if is_new else bytes(mdh)
        parts += [bytes(mdh)] * is_new
        parts += [before_coil + coil.astype("<c8").tobytes() for coil in samples]
    return b"".join(parts)


def _write_twix(path, protocol, *measurements, is_new=True):
    """A Siemens file. Each readout is its samples and a dictionary of counters and fields."""
    blocks = [_twix_measurement(protocol, readouts, is_new) for readouts in measurements]
    table, offset = np.zeros((), hdr_def.MultiRaidFileHeader), 10_240
    table["hdr"]["count_"] = len(blocks)
    for number, block in enumerate(blocks):
        table["entry"][number] = (1, 1, offset, len(block), b"Doe^Jane", b"gre")
        offset += len(block)
    path.write_bytes(table.tobytes().ljust(10_240, b"\0") * is_new + b"".join(blocks))
    return path


@pytest.fixture
def write_twix():
    return _write_twix


@pytest.fixture
def protocol():
    """A Siemens protocol for 40 lines of 48 samples, which make 40 × 24 pixels of 2 mm."""
    return {
        "tSequenceFileName": '"%SiemensSeq%\\gre"',
        "sKSpace.lBaseResolution": 24,
        "sKSpace.lPhaseEncodingLines": 40,
        "sKSpace.ucPhasePartialFourier": "0x10",
        "sSliceArray.asSlice[0].dThickness": 4.0,
        "sSliceArray.asSlice[0].dPhaseFOV": 80.0,
        "sSliceArray.asSlice[0].dReadoutFOV": 48.0,
    }
