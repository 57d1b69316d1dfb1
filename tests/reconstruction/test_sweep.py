"""Seeded scans that mix every fault: the default never loses to zero filling in silence."""

import warnings
from functools import cache

import numpy as np
import pytest
import scipy.ndimage

from csmri import acquisition, coils, datasets, fftc, ifftc, phantoms, reconstruct, sampling
from csmri.fourier import central_block
from csmri.metrics import magnitude_snr

AXES = (1, 2)


@cache
def anatomy(name):
    return fftc(getattr(datasets, name)())


def draw_image(rng, shape):
    name = rng.choice(["head", "abdomen", "shoulder", "phantom", "ellipses", "texture"])
    if name == "phantom":
        image = phantoms.shepp_logan(shape)
    elif name in ("ellipses", "texture"):
        image = phantoms.ellipse_image(phantoms.random_ellipses(seed=rng), shape)
        if name == "texture":
            grain = scipy.ndimage.gaussian_filter(rng.standard_normal(shape), rng.uniform(0.5, 2))
            image = image * np.exp(0.3 * grain / grain.std())
    else:
        image = np.abs(ifftc(anatomy(name)[central_block(anatomy(name).shape, shape)]))
    phase = acquisition.smooth_phase(shape, seed=rng, strength=rng.choice([0, 2, 8]))
    return name, image / np.abs(image).max() * np.exp(1j * phase)


def draw_mask(rng, shape):
    name = rng.choice(["comb", "rows", "points", "disc", "full"], p=[0.25, 0.3, 0.25, 0.12, 0.08])
    fold, centre = int(rng.integers(2, 5)), rng.choice([12, 16]) / min(shape)
    if name == "comb":
        mask = np.zeros(shape, bool)
        mask[::fold] = mask[shape[0] // 2 - 10 : shape[0] // 2 + 10] = True
    elif name == "rows":
        mask = sampling.random_lines(shape, min(fold, 0.9 / centre), seed=rng, centre=centre)
    elif name == "points":
        mask = sampling.variable_density(
            shape, min(1.5 * fold, 0.9 / centre**2), seed=rng, centre=centre
        )
    elif name == "disc":
        mask = sampling.poisson_disc(shape, fold + 1, seed=rng, calibration=16)
    else:
        mask = np.ones(shape, bool)
    return f"{name} {fold}", mask


def draw_scan(seed):
    """A description, the samples of every coil, the mask and the noise-free magnitudes."""
    rng = np.random.default_rng(seed)
    shape = tuple(int(size) for size in rng.choice([48, 64, 75, 96, 128], 2))
    count, noise = int(rng.choice([1, 1, 2, 4, 8])), 10 ** rng.uniform(-3.5, -1)
    name, image = draw_image(rng, shape)
    kinds = ["fold-over", "early echo", "padding", "bad coil", "correlated", "spike"]
    faults = {kind for kind in kinds if rng.random() < (0.025 if kind == "spike" else 0.2)}

    images = image[None] if count == 1 else coils.simulated_maps(shape, count) * image
    if "fold-over" in faults:
        rows = round(shape[0] * rng.uniform(0.65, 0.85))
        folded = np.zeros((count, rows, shape[1]), complex)
        np.add.at(
            folded, (slice(None), (np.arange(shape[0]) - (shape[0] - rows) // 2) % rows), images
        )
        images = folded
    clean = fftc(images, AXES)
    hiss = acquisition.complex_noise(clean.shape, noise, seed=rng)
    if "bad coil" in faults and count > 1:
        hiss[rng.integers(count)] *= rng.uniform(4, 12)
    if "correlated" in faults:
        leaks = acquisition.complex_noise((count, count), 0.6, seed=rng)
        hiss = np.tensordot(np.eye(count) + leaks, hiss, 1)
    both = np.stack([clean, clean + hiss])
    if "early echo" in faults:
        lost = round(shape[1] * rng.uniform(0.1, 0.3))
        both = np.roll(both, -lost, -1)
        both[1, ..., -lost:] = 0
    pattern, mask = draw_mask(rng, both.shape[2:])
    if "padding" in faults:
        both = np.pad(both, [(0, 0), (0, 0), (12, 12), (0, 0)])
        mask = np.pad(mask, [(12, 12), (0, 0)], mode="wrap")
    clean, kspace = both[0], both[1] * mask
    if "spike" in faults:
        kspace[:, *rng.choice(np.argwhere(kspace[0]))] = np.abs(kspace).max() * rng.uniform(0.3, 1)
    label = f"{seed}: {name} {shape}, {count} coils, noise {noise:.3f}, {pattern}, {sorted(faults)}"
    precision = rng.choice([np.complex64, np.complex128])
    return label, kspace.astype(precision), mask, coils.root_sum_of_squares(ifftc(clean, AXES))


def gain_and_warnings(kspace, mask, truth, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        image = reconstruct(kspace, mask, coil_axis=0, **options).image
    zero_filled = coils.root_sum_of_squares(ifftc(kspace, AXES))
    gain = magnitude_snr(image, truth) - magnitude_snr(zero_filled, truth)
    return gain, [str(warning.message) for warning in caught]


@pytest.mark.slow
def test_the_default_never_loses_to_zero_filling_in_silence():
    outcomes = {label: gain_and_warnings(*scan) for label, *scan in map(draw_scan, range(240))}
    silent = {label: gain for label, (gain, warned) in outcomes.items() if not warned}
    assert {label: gain for label, gain in silent.items() if gain < -0.2} == {}
    assert len(silent) >= 0.95 * len(outcomes)
    assert np.median(list(silent.values())) > 3  # so it has not played safe by doing nothing
