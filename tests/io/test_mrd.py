import subprocess

import h5py
import ismrmrd
import numpy as np
import pytest

from csmri import io, metrics
from csmri.fourier import fftc, ifftc


def lines(kspace, **fields):
    return [(kspace[:, n], {"kspace_encode_step_1": n, **fields}) for n in range(kspace.shape[1])]


def test_agrees_with_the_formats_own_reconstruction(generate):
    path = generate("-C")
    scan = io.load(path)
    assert (scan.axes, scan.data.shape) == (("coil", "phase", "readout"), (4, 64, 64))
    subprocess.run(["ismrmrd_recon_cartesian_2d", path], check=True)
    with h5py.File(path) as file:
        assert metrics.magnitude_snr(scan.reference(), file["dataset/cpp/data"][()].squeeze()) > 100


def test_accelerated_repetitions(generate):
    path = generate("-a 2 -w 16 -n 0 -C")
    assert io.load(path).data.shape == (2, 4, 64, 64)
    scan = io.load(path, repetition=1)
    assert set(np.flatnonzero(scan.mask[:, 0])) == {*range(1, 64, 2), *range(24, 40)}
    with h5py.File(path) as file:
        truth = file["dataset/coil_images"][0].view(np.complex64)[..., 32:96]
    assert metrics.magnitude_snr(scan.data, fftc(truth, (1, 2)) * scan.mask) > 100


def test_slices_averages_and_other_readouts(tmp_path, kspace, mrd_header, write_ismrmrd):
    junk = np.ones_like(kspace)
    readouts = [
        *lines(junk[:1, :2], flag=ismrmrd.ACQ_IS_NOISE_MEASUREMENT),
        *lines(junk, flag=ismrmrd.ACQ_IS_NAVIGATION_DATA),
        *lines(junk, flag=ismrmrd.ACQ_IS_PARALLEL_CALIBRATION),
        *lines(junk, encoding_space_ref=1),
        *lines(kspace, slice=1),
        *lines(3 * kspace, slice=1, average=1),
        *lines(kspace[..., ::-1], flag=ismrmrd.ACQ_IS_REVERSE),
    ]
    separate = """<parallelImaging><accelerationFactor><kspace_encoding_step_1>2
        </kspace_encoding_step_1><kspace_encoding_step_2>1</kspace_encoding_step_2>
        </accelerationFactor><calibrationMode>separate</calibrationMode></parallelImaging>"""
    path = write_ismrmrd(tmp_path / "a.h5", mrd_header((48, 40, 1), more=separate), readouts[::-1])
    np.testing.assert_allclose(io.load(path).data, [kspace, 2 * kspace], atol=1e-6)
    np.testing.assert_allclose(io.load(path, slice=1).data, 2 * kspace, atol=1e-6)


def test_partial_fourier_and_an_asymmetric_echo(tmp_path, kspace, mrd_header, write_ismrmrd):
    limits = """<kspace_encoding_step_1><minimum>0</minimum><maximum>29</maximum>
        <center>10</center></kspace_encoding_step_1>"""
    readouts = lines(kspace[:, 10:, 8:], center_sample=16, discard_pre=2, discard_post=1)
    header = mrd_header((48, 40, 1), (24, 40, 1), limits=limits)
    scan = io.load(write_ismrmrd(tmp_path / "a.h5", header, readouts))
    kspace[:, :10] = kspace[..., :10] = kspace[..., -1] = 0
    np.testing.assert_array_equal(scan.data, kspace)
    assert scan.reconstruct().shape == (40, 24)


def test_a_volume_with_the_headers_size(tmp_path, mrd_header, write_ismrmrd):
    def wave(rows):
        return np.ones((6, 1, 16)) * (2 + np.cos(2 * np.pi * np.arange(rows) / rows))[:, None]

    readouts = [
        readout
        for z, plane in enumerate(fftc(wave(10)))
        for readout in lines(plane[None], kspace_encode_step_2=z)
    ]
    header = mrd_header((16, 10, 6), (8, 20, 4), recon_view=(8, 10, 4))
    scan = io.load(write_ismrmrd(tmp_path / "a.h5", header, readouts))
    assert scan.axes == ("partition", "phase", "readout")
    np.testing.assert_allclose(scan.reference(), wave(20)[:4, :, :8], atol=1e-5)


@pytest.mark.parametrize(
    ("encoded", "options", "message"),
    [
        ((48, 40, 1), {"trajectory": "radial"}, "NonuniformFourier"),
        ((48, 20, 1), {}, "runs from 0 to 39.*20 lines"),
        ((24, 40, 1), {}, "48 samples.*24 columns"),
        ((60_000, 60_000, 1), {}, "the limit is"),
    ],
)
def test_refusals(tmp_path, kspace, mrd_header, write_ismrmrd, encoded, options, message):
    path = write_ismrmrd(tmp_path / "a.h5", mrd_header(encoded, **options), lines(kspace))
    with pytest.raises(io.ScanFileError, match=message):
        io.load(path)


def test_fastmri_with_one_coil_is_slices_cropped_to_the_header(tmp_path, kspace, mrd_header):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["kspace"], file["ismrmrd_header"] = kspace, mrd_header((40, 48, 1), (20, 20, 1))
    scan = io.load(tmp_path / "a.h5")
    assert scan.axes == ("slice", "readout", "phase")
    expected = ifftc(kspace, (1, 2))[:, 10:30, 14:34]
    np.testing.assert_allclose(scan.reconstruct(method="zero-fill"), expected, atol=1e-6)
