"""The head-to-head comparison: every method gets four tries, and the truth picks its best."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from csmri import acquisition, datasets, phantoms, sampling, solvers
from csmri._arrays import Array
from csmri.experiments.record import stored
from csmri.fourier import ifftc, mirror, radius
from csmri.metrics import snr
from csmri.reconstruction import reconstruct

Entry = tuple[Array, float]  # an image, and its SNR
SIZE = 128
METHODS: dict[str, dict[str, Any]] = {
    "ℓ1": {"method": "l1"},
    "p = ½": {"method": "lp", "p": 0.5},
    "p = −½": {"method": "lp", "p": -0.5},
    "ℓ0": {"method": "l0"},
}


@stored
def picture(name: str) -> Array:
    """The "phantom", "head", "abdomen" or "shoulder", reduced to `SIZE` and peaking at 1."""
    if name == "phantom":
        return phantoms.shepp_logan(SIZE).astype(np.float32)
    full = getattr(datasets, name)()
    factor = -(-len(full) // SIZE)
    padded = np.pad(full, (factor * SIZE - len(full)) // 2)
    reduced = padded.reshape(SIZE, factor, SIZE, factor).mean(axis=(1, 3))
    return (reduced / reduced.max()).astype(np.float32)


def tries(method: str, noise: float, first_knee: float) -> list[dict[str, Any]]:
    """Four weights for ℓ1; for the others, two weights by two final thresholds."""
    if method == "ℓ1":
        return [{"lam": share * noise} for share in (0.03, 0.1, 0.3, 1.0)]
    grid = product((0.1, 0.4), (0.02, 0.15))
    return [{"lam": share * noise, "knees": (first_knee, last)} for share, last in grid]


@stored
def _enter(name: str, mask: Array, noise: float, phase: float, seed: int, **options: Any) -> Entry:
    """Simulate one scan, and run one setting on it until the image comes to rest."""
    kspace, truth = acquisition.simulate(picture(name), mask, noise=noise, phase=phase, seed=seed)
    if options["method"] == "l1":
        del options["fall_steps"]
    image = reconstruct(kspace, mask, tolerance=3e-4, progress=False, **options).image
    return image, snr(image, truth)


def _best(run: Callable[..., Entry], settings: list[dict[str, Any]], seed: int) -> Entry:
    """Pick the setting that does best on draw 0, and use it on this draw."""
    return run(seed, **max(settings, key=lambda setting: run(0, **setting)[1]))


def from_radial_lines(name: str, method: str, lines: int, noise: float, *, seed: int = 0) -> Entry:
    """The papers' setting: a real image, radial lines, and a penalty on the gradient."""

    def run(seed: int, **setting: Any) -> Entry:
        mask = sampling.radial((SIZE, SIZE), lines)
        fall_steps = 240 if name == "phantom" else 20  # Anatomy gains nothing from a slow fall.
        common = {"transform": "gradient", "constraint": "real", "fall_steps": fall_steps}
        return _enter(name, mask, noise, 0, seed, **METHODS[method], **common, **setting)

    return _best(run, tries(method, noise, 0.5), seed)


def from_realistic_scan(name: str, method: str, transform: str, *, seed: int = 0) -> Entry:
    """Nearer to practice: smooth phase, noise of 1%, and a quarter of the points at random."""

    def run(seed: int, **setting: Any) -> Entry:
        mask = sampling.variable_density((SIZE, SIZE), 4, seed=seed)
        common = {"transform": transform, "fall_steps": 20}
        return _enter(name, mask, 0.01, 2.0, seed, **METHODS[method], **common, **setting)

    return _best(run, tries(method, 0.01, 0.2), seed)


def low_resolution_score(name: str, share: float, noise: float, phase: float, seed: int) -> float:
    """The simple rival: the same share of k-space, all taken from the centre."""
    kspace, truth = acquisition.simulate(picture(name), noise=noise, phase=phase, seed=seed)
    return snr(solvers.low_resolution(kspace, 1 / share), truth)


def real_low_resolution(kspace: Array, share: float, *, lines: bool = False) -> Array:
    """The simple rival of a method that is told that the image is real.

    The sample at -k is then the conjugate of that at k, so we measure the centre on one side only.
    """
    distance = radius(kspace.shape[:1] if lines else kspace.shape)
    distance[: len(distance) // 2] = np.inf
    nearest = np.argsort(distance, axis=None, kind="stable")[: round(share * distance.size)]
    kept = np.zeros(kspace.shape, bool)
    kept.reshape(distance.size, -1)[nearest] = True
    # A sample counts twice, unless its partner was measured too.
    return ifftc(kept * np.where(mirror(kept), 1, 2) * kspace).real
