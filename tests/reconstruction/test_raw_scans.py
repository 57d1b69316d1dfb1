"""A raw scan has no truth, so it is scored on the samples that the method was not given."""

import numpy as np
import pytest
import scipy.io

from csmri import coils, fftc, ifftc, reconstruct
from csmri.metrics import magnitude_snr, snr

pytestmark = pytest.mark.slow
LEAST_GAIN = {"l1": 1.5, "nlcg": 1, "tvcmri": 1, "l0": 0, "lp": 0}


@pytest.mark.parametrize("method", LEAST_GAIN)
@pytest.mark.parametrize("mask_name", ["lines3", "points5"])
@pytest.mark.parametrize("scan", ["brain", "phantom"])
def test_defaults_beat_zero_filling(scan_folder, scan, mask_name, method):
    if scan == "brain":
        kspace = scipy.io.loadmat(scan_folder / "se_t1_sag_data.mat")["data"]
    else:
        kspace = np.load(scan_folder / "gre_phantom.npy")
    mask = np.load(scan_folder / "masks.npz")[mask_name].astype(bool)
    predicted = fftc(reconstruct(kspace * mask, method=method).image)
    assert snr(predicted[~mask], kspace[~mask]) > LEAST_GAIN[method]  # zeros score 0 dB


@pytest.mark.parametrize(
    ("mask_name", "barts_best"), [("coils_lines4", 18.9), ("coils_points8", 19.8)]
)
def test_sixteen_coils_match_bart(scan_folder, mask_name, barts_best):
    """Estimated maps stay inside `reconstruct`, so here the full scan has to be the reference."""
    kspace = np.load(scan_folder / "brain_16coil.npy")
    image = reconstruct(kspace * np.load(scan_folder / "masks.npz")[mask_name], coil_axis=0).image
    reference = coils.root_sum_of_squares(ifftc(kspace, (1, 2)))
    assert magnitude_snr(image, reference) > barts_best - 0.1
