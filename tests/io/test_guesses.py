"""Bare arrays: each guess is said, with the flag that overrules it."""

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from csmri import fftc, io, phantoms


def test_each_guess_is_printed_and_none_that_a_flag_has_settled(recon, kspace):
    np.savez("a.npz", k=np.stack([kspace.real, kspace.imag], -1), te=3.0)
    printed = recon("a.npz")[1]
    flags = ["--variable", "--slice-axis 3", "--domain image", "--coil-axis"]
    assert all(flag in printed for flag in flags)
    settled = recon("a.npz", "-o out.npy --variable k --domain kspace --coil-axis 0")[1]
    assert [flag for flag in flags if flag in settled] == ["--slice-axis 3"]


def test_a_mask_beside_the_data_is_mentioned(recon, kspace):
    scipy.io.savemat("a.mat", {"data": kspace[0] + 1, "mask": 1.0 * (kspace[0] != 0)})
    assert "also holds 'mask'. To use that, give this file to --mask" in recon("a.mat")[1]
    assert "50.0% sampled" in recon("a.mat", "-o out.npy --mask a.mat")[1]


def test_a_sparse_complex_image_is_doubted(tmp_path):
    image = 1j * phantoms.spikes(64 * 64, 30, seed=0).reshape(64, 64)
    np.save(tmp_path / "a.npy", image)
    with pytest.warns(UserWarning, match="--domain image"):
        io.load(tmp_path / "a.npy")


@pytest.mark.parametrize("axis", [0, 1, 3])
def test_parts_stacked_on_any_axis_are_joined(tmp_path, kspace, axis):
    np.save(tmp_path / "a.npy", np.stack([kspace.real, kspace.imag], axis))
    np.testing.assert_array_equal(io.load(tmp_path / "a.npy").data, kspace)


def test_parts_interleaved_along_the_coils_stop_the_run(tmp_path, kspace):
    np.savez(tmp_path / "a.npz", kspace=np.stack([kspace.real, kspace.imag], 1).reshape(8, 40, 48))
    with pytest.raises(io.ScanFileError, match=r"interleaved.*--domain"):
        io.load(tmp_path / "a.npz")


@pytest.mark.parametrize("slice_axis", [2, -1])
def test_two_real_slices_are_not_one_complex_image(tmp_path, slice_axis):
    slices = np.random.default_rng(0).normal(size=(96, 96, 2))
    np.save(tmp_path / "a.npy", slices)
    scan = io.load(tmp_path / "a.npy", slice_axis=slice_axis)
    assert scan.domain == "image"
    np.testing.assert_array_equal(scan.data, np.moveaxis(slices, 2, 0))


def test_octaves_hdf5_has_octaves_axes(tmp_path, kspace):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["k/type"] = np.bytes_("complex matrix")
        file["k/value"] = np.ascontiguousarray(kspace[0].T).view([("real", "f4"), ("imag", "f4")])
        file["k"].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    np.testing.assert_array_equal(io.load(tmp_path / "a.h5", variable="k").data, kspace[0])


def test_octaves_text_is_named_with_the_fix(tmp_path):
    (tmp_path / "a.mat").write_text("# Created by Octave 8.4.0\n# name: k\n# type: matrix\n")
    with pytest.raises(io.ScanFileError, match=r"Octave.*save -v7"):
        io.load(tmp_path / "a.mat")


@pytest.mark.parametrize(("kind", "member"), [("cell", "k{2}"), ("struct", "k(2).coil")])
@pytest.mark.parametrize("version", [7, 7.3])
def test_cells_and_struct_arrays(tmp_path, kspace, kind, member, version):
    path = tmp_path / "a.mat"
    if version == 7:
        members = np.empty(4, object if kind == "cell" else [("coil", object)])
        for number, coil in enumerate(kspace):
            members[number] = coil if kind == "cell" else (coil,)
        scipy.io.savemat(path, {"k": members})
    else:
        with h5py.File(path, "w") as file:
            coils = [
                file.create_dataset(f"#refs#/{n}", data=coil.T) for n, coil in enumerate(kspace)
            ]
            references = np.array([[coil.ref] for coil in coils], h5py.ref_dtype)
            file["k" if kind == "cell" else "k/coil"] = references
            file["k"].attrs["MATLAB_class"] = np.bytes_(kind)
    np.testing.assert_array_equal(io.load(path).data, kspace)
    np.testing.assert_array_equal(io.load(path, variable=member).data, kspace[1])


def test_a_sparse_matrix_is_a_mask(tmp_path, kspace):
    mask = scipy.sparse.csc_array(1.0 * (kspace[0] != 0))
    scipy.io.savemat(tmp_path / "m.mat", {"m": mask})
    scipy.sparse.save_npz(tmp_path / "m.npz", mask)
    with h5py.File(tmp_path / "m73.mat", "w") as file:
        file["m/data"], file["m/ir"], file["m/jc"] = mask.data, mask.indices, mask.indptr
        file["m"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=40)
    scan = io.Scan(kspace, ("coil", "row", "column"), "kspace")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(io.load_mask(path, scan), kspace[0] != 0)


def test_nan_outside_the_body_is_zero(tmp_path):
    image = phantoms.shepp_logan(32)
    nibabel.save(nibabel.Nifti1Image(np.where(image, image, np.nan), np.eye(4)), tmp_path / "a.nii")
    scan = io.load(tmp_path / "a.nii")
    np.testing.assert_array_equal(scan.data, image)
    assert "NaN" in str(scan)


def test_analyze_is_read_and_claims_no_orientation(tmp_path):
    volume = np.random.default_rng(0).random((5, 6, 7)).astype(np.float32)
    nibabel.save(nibabel.AnalyzeImage(volume, np.diag([2, 3, 4, 1])), tmp_path / "a.hdr")
    scan = io.load(tmp_path / "a.hdr")
    np.testing.assert_array_equal(scan.data, volume)
    assert (scan.format, scan.affine, scan.voxel_size) == ("Analyze", None, (2, 3, 4))


def test_a_run_that_fails_late_leaves_the_earlier_output(recon, tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError("no space left")

    np.save("k.npy", fftc(phantoms.shepp_logan(32)))
    (tmp_path / "out.npy").write_bytes(b"earlier")
    monkeypatch.setattr("csmri.cli.comparison.draw", fail)
    assert recon("k.npy", "-o out.npy --figure f.png")[0] == 1
    assert (tmp_path / "out.npy").read_bytes() == b"earlier"
