import numpy as np
import pytest

from csmri.experiments import ma
from csmri.experiments.contest import real_low_resolution
from csmri.fourier import fftc, ifftc, radius

pytestmark = pytest.mark.slow


def test_continuation_reaches_the_minimum_that_a_fixed_weight_does_not():
    race = ma.race()
    assert abs(race.continued[-1]) < 1e-3
    assert race.fixed[-1] > 5e-3


@pytest.mark.parametrize("rate", ma.RATES)
def test_the_long_image_has_the_paper_s_size_and_rates(rate):
    mask = ma.scan("shoulder", rate)[0].mask
    assert mask.shape == (924, 208)
    assert mask.mean() == pytest.approx(rate, abs=1e-4)


@pytest.mark.parametrize("name", ma.IMAGES)
def test_the_error_grows_as_samples_are_dropped(name):
    errors = [ma.recover(name, rate, "TVCMRI").error for rate in ma.RATES]
    assert (np.diff(errors) > 0).all()
    assert errors[-1] < 0.1


@pytest.mark.parametrize("rate", ma.RATES)
@pytest.mark.parametrize("name", ma.IMAGES)
def test_total_variation_beats_wavelets_alone(name, rate):
    assert ma.advantage(name, rate) > 0.5


@pytest.mark.parametrize("rate", ma.RATES)
def test_the_loser_is_not_held_back_by_the_range_of_weights(rate):
    assert ma.WEIGHTS[0] < ma.best_weight(rate, "FPC") < ma.WEIGHTS[-1]


def test_findings():
    assert [(row.item, row.agrees) for row in ma.findings()] == [(1, True), (2, True), (3, True)]


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize("size", [16, 17])
def test_half_of_the_centre_restores_a_real_image_that_lies_within_it(size, lines):
    rough = np.random.default_rng(0).standard_normal((size, size))
    kspace = fftc(rough) * (radius(rough.shape) < 0.3)
    share = 0.25 if lines else 0.06  # less than the disc that holds the signal
    assert np.allclose(real_low_resolution(kspace, share, lines=lines), ifftc(kspace))
    assert not np.allclose(real_low_resolution(kspace, share / 2, lines=lines), ifftc(kspace))
