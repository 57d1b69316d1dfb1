"""Imperfect scans, each of a kind. A score "by hand" was reached by one who knew the fault."""

import numpy as np
import pytest

from csmri import coils, datasets, fftc, ifftc, phantoms, reconstruct, sampling, solve, trajectories
from csmri.acquisition import complex_noise, simulate
from csmri.fourier import central_block
from csmri.metrics import magnitude_snr, snr
from csmri.operators import NonuniformFourier

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AXES = (1, 2)


def head(size):
    image = np.abs(ifftc(fftc(datasets.head())[central_block((256, 256), (size, size))]))
    return image / image.max()


def comb(shape, fold):
    mask = np.zeros(shape, bool)
    mask[::fold] = mask[shape[0] // 2 - 12 : shape[0] // 2 + 12] = True
    return mask


def combined(kspace):
    return coils.root_sum_of_squares(ifftc(kspace, AXES))


def through_coils(image, count):
    return fftc(coils.simulated_maps(image.shape, count) * image, AXES)


def scores(kspace, mask, truth, **options):
    """The default's score and zero filling's, and the default's notes."""
    result = reconstruct(kspace * mask, mask, coil_axis=0, **options)
    plain = combined(kspace * mask)
    return magnitude_snr(result.image, truth), magnitude_snr(plain, truth), " ".join(result.notes)


@pytest.fixture(params=["raw", "simulated"])
def brain(request):
    """Sixteen real coils, or eight simulated ones, to which the scores by hand do not apply."""
    if request.param == "raw":
        return np.load(request.getfixturevalue("scan_folder") / "brain_16coil.npy")
    return through_coils(head(128), 8) + complex_noise((8, 128, 128), 0.003, seed=0)


def assert_mended(kspace, fold, *, by_hand, note):
    ours, zero_filled, notes = scores(kspace, comb(kspace.shape[1:], fold), combined(kspace))
    assert ours > zero_filled + 2 and note in notes
    assert len(kspace) != 16 or ours > by_hand - 1


def test_fold_over(brain):
    folded = np.zeros((len(brain), 80, 128), brain.dtype)
    np.add.at(folded, (slice(None), (np.arange(128) - 24) % 80), ifftc(brain, AXES))
    assert_mended(fftc(folded, AXES), 3, by_hand=24.0, note="Two sets of coil maps")


def test_an_early_echo(brain):
    early = np.pad(brain[..., 32:], [(0, 0), (0, 0), (0, 32)])
    assert_mended(early, 3, by_hand=25.7, note="peak of k-space")


def test_padding_under_the_mask(brain):
    padded = np.pad(brain, [(0, 0), (16, 16), (0, 0)])
    assert_mended(padded, 4, by_hand=23.5, note="exactly zero")


def test_a_narrow_calibration_band_round_a_peak_that_is_off_centre(brain):
    mask = np.zeros((128, 128), bool)
    mask[::3] = mask[66:78] = True
    ours, zero_filled, _ = scores(np.roll(brain, 8, axis=1), mask, combined(brain))
    assert ours > zero_filled + 2


def test_one_coil_with_an_early_echo_keeps_its_phase():
    mask = sampling.random_lines((128, 128), 2, seed=0)
    kspace, _ = simulate(head(128), mask, seed=0)
    stripes = np.exp(-2j * np.pi * 20 * (np.arange(128) - 64) / 128)
    early = reconstruct(np.roll(kspace, -20, axis=1)).image
    assert snr(early, stripes * reconstruct(kspace).image) > 35


def test_heavy_noise():
    kspace = through_coils(head(128), 4) + complex_noise((4, 128, 128), 0.06, seed=0)
    ours, zero_filled, _ = scores(kspace, comb((128, 128), 3), head(128))
    assert ours > 19.7 - 1 > zero_filled


@pytest.mark.parametrize("has_noise_scan", [False, True])
@pytest.mark.parametrize("fault", ["one loud coil", "correlated"])
def test_uneven_noise_is_whitened(fault, has_noise_scan):
    mixing = np.diag([1, 1, 12, 1, 1, 1, 1, 1]) if fault == "one loud coil" else np.eye(8) + 0.6
    noise = np.tensordot(mixing, complex_noise((8, 128, 128), 0.01, seed=0), 1)
    scan = mixing @ complex_noise((8, 500), 7, seed=1) if has_noise_scan else None
    kspace = through_coils(head(128), 8) + noise
    ours, zero_filled, notes = scores(kspace, comb((128, 128), 3), head(128), noise_scan=scan)
    assert ours > zero_filled + 8.7 - 1
    assert ("from the noise scan" if has_noise_scan else "from the edge of k-space") in notes


@pytest.mark.parametrize("count", [1, 8])
@pytest.mark.parametrize("width", [128, 160])
def test_spokes_beat_gridding_wherever_the_tissue_lies(width, count):
    body, spokes = head(width), trajectories.radial((128, 128), 100)
    images = coils.simulated_maps(body.shape, count) * body if count > 1 else [body]
    wide = NonuniformFourier(spokes * width / 128, body.shape)
    samples = np.array([*map(wide.forward, images)], np.complex64)
    scanner = NonuniformFourier(spokes, (128, 128))
    weights = trajectories.density_compensation(spokes, (128, 128))
    gridded = coils.root_sum_of_squares([scanner.adjoint(weights * coil) for coil in samples])

    result = solve(scanner, samples, coil_axis=0)
    truth = body[central_block(body.shape, (128, 128))]
    assert result.converged and result.iterations < 60 and result.image.dtype == np.complex64
    assert magnitude_snr(result.image, truth) > max(magnitude_snr(gridded, truth) + 1, 26.5)
    assert np.abs(result.image).mean() == pytest.approx(truth.mean() * 128 / width, rel=0.05)
    assert any("past the edge" in note for note in result.notes) == (width > 128)


@pytest.mark.parametrize("height", [0.3, 1, 3])
def test_a_spike_is_named_and_left_out(height):
    kspace, truth = simulate(head(128), comb((128, 128), 2), seed=0)
    clean = snr(reconstruct(kspace).image, truth)
    kspace[30, 100] = height * np.abs(kspace).max()
    with pytest.warns(UserWarning, match=r"Spikes .* \(30, 100\)\. They were left out"):
        assert snr(reconstruct(kspace).image, truth) > clean - 0.2


def test_a_burst_of_spikes_is_left_out_whole():
    kspace, truth = simulate(head(128), comb((128, 128), 2), seed=0)
    clean = snr(reconstruct(kspace).image, truth)
    kspace[30, 100:106] = np.abs(kspace).max() / 2
    with pytest.warns(UserWarning, match="and 1 more"):
        assert snr(reconstruct(kspace).image, truth) > clean - 0.2


@pytest.mark.parametrize("row", [0, 21, 42, 75])
def test_a_loud_readout_is_named_and_left_out(brain, row):
    truth = combined(brain)
    brain[:, row] *= 10
    with pytest.warns(UserWarning, match=rf"rows \[{row}\] of k-space are far louder"):
        ours, zero_filled, _ = scores(brain, comb((128, 128), 3), truth)
    assert ours > zero_filled + 1


@pytest.mark.parametrize(
    ("image", "options", "least"),
    [
        (phantoms.shepp_logan(128), {}, 26),
        (phantoms.shepp_logan(128), {"transform": "gradient"}, 38),
        (phantoms.spikes(128**2, 200, seed=0).reshape(128, 128), {"transform": "identity"}, 30),
    ],
    ids=["default", "gradient", "points"],
)
def test_the_aliasing_of_sharp_edges_is_not_taken_for_noise(image, options, least):
    kspace = fftc(image) * sampling.variable_density(image.shape, 4, seed=1)
    assert snr(reconstruct(kspace, **options).image, image) > least


@pytest.mark.parametrize("coil_axis", [None, 1, 2])
def test_a_forgotten_or_wrong_coil_axis_is_named(coil_axis):
    kspace = through_coils(head(64), 8) * comb((64, 64), 2)
    with pytest.warns(UserWarning, match="pass coil_axis=0"):
        reconstruct(kspace, coil_axis=coil_axis, method="zero-fill")


def test_real_and_imaginary_parts_on_an_axis_are_named():
    kspace = fftc(head(64))
    with pytest.warns(UserWarning, match=r"kspace.take\(0, 2\) \+ 1j \* kspace.take\(1, 2\)"):
        reconstruct(np.stack([kspace.real, kspace.imag], axis=-1), iterations=2)


def test_masked_entries_are_missing_samples():
    mask = sampling.variable_density((64, 64), 2, seed=0)
    kspace = fftc(head(64))
    masked = np.ma.array(np.where(mask, kspace, 1e3), mask=~mask)
    image = reconstruct(masked).image
    np.testing.assert_allclose(image, reconstruct(kspace * mask).image)
    assert snr(image, head(64)) > 20


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, np.pi), (1.0001, 0)])
def test_a_trajectory_in_radians_is_named(scale, shift):
    radians = trajectories.radial((64, 64), 20) * 2 * np.pi / 64
    with pytest.warns(UserWarning, match="cycles per field of view"):
        NonuniformFourier(scale * radians + shift, (64, 64))


class TestTheLastDefence:
    @pytest.fixture
    def kspace(self):
        return through_coils(head(96), 8) + complex_noise((8, 96, 96), 0.005, seed=0)

    def test_slices_taken_for_coils_fall_back_to_zero_filling(self):
        slices = np.array([np.rot90(head(96), turns) for turns in range(4)])
        kspace = fftc(slices, AXES) + complex_noise(slices.shape, 0.005, seed=0)
        with pytest.warns(UserWarning, match="zero-filled image is returned.*coil_axis"):
            ours, zero_filled, _ = scores(kspace, comb((96, 96), 3), combined(kspace))
        assert ours == pytest.approx(zero_filled)

    @pytest.mark.parametrize("count", [1, 2, 8])
    def test_a_slice_of_pure_noise_raises_no_alarm(self, count):
        for seed in range(5):
            kspace = complex_noise((count, 64, 64), 1, seed=seed) * comb((64, 64), 3)
            result = reconstruct(kspace, coil_axis=0)
            assert np.abs(result.image).mean() < combined(kspace).mean()
            assert result.converged and result.iterations < 200

    def test_maps_that_are_upside_down_are_suspected(self, kspace):
        maps = coils.simulated_maps((96, 96), 8)[:, ::-1]
        with pytest.warns(UserWarning, match="Check the maps"):
            scores(kspace, comb((96, 96), 2), head(96), maps=maps)

    def test_a_constraint_that_the_image_breaks_is_suspected(self):
        kspace, _ = simulate(head(96), seed=0, phase=8)
        with pytest.warns(UserWarning, match="has a phase"):
            reconstruct(kspace, constraint="real")

    def test_spokes_in_the_wrong_order_are_suspected(self):
        spokes = trajectories.radial((64, 64), 100)
        samples = NonuniformFourier(spokes, (64, 64)).forward(np.roll(head(64), 20, 0))
        shuffled = np.random.default_rng(0).permutation(spokes)
        with pytest.warns(UserWarning, match="Check the trajectory"):
            solve(NonuniformFourier(shuffled, (64, 64)), samples)
