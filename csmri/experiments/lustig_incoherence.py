"""Lustig, Donoho and Pauly on incoherence: the opening example, sidelobes, and choosing a mask."""

from typing import NamedTuple

import numpy as np

from csmri import datasets, incoherence, metrics, phantoms, sampling
from csmri._arrays import Array, Seed, ShapeLike, check_choice
from csmri.experiments.record import Finding, stored
from csmri.operators import MaskedFourier, UndecimatedWavelet, Wavelet
from csmri.solvers import cancel_interference, minimise_l1

LENGTH = 256
SHAPE = (128, 128)
SCANS = ("2DFT", "multislice", "3DFT")
EXACT_DECIBELS = 60


class Cancellation(NamedTuple):
    signal: Array
    mask: Array
    estimates: list[Array]  # zero, then the estimate after each round
    thresholds: Array


class Spread(NamedTuple):
    """A random mask's sidelobes over its peak."""

    predicted: float
    measured: float
    largest: float


class Lottery(NamedTuple):
    """Masks drawn from one density: each one's peak interference, and the SNR that it gives."""

    peaks: Array
    snrs: Array

    @property
    def gain(self) -> float:
        """The SNR of the mask that Monte-Carlo design keeps, less that of an average draw."""
        return float(self.snrs[self.peaks.argmin()] - self.snrs.mean())


def uniform(shape: ShapeLike, acceleration: float, seed: Seed) -> Array:
    return sampling.variable_density(shape, acceleration, power=0, seed=seed)


@stored
def three_spikes(pattern: str, acceleration: int = 8) -> Cancellation:
    """The paper's Figure 2. It gives neither the spikes nor the mask, so these are our own."""
    check_choice("pattern", pattern, ("equispaced", "random"))
    signal = np.zeros(LENGTH)
    signal[[50, 117, 190]] = 1.0, 0.6, 0.1
    mask = sampling.equispaced(LENGTH, acceleration)
    if pattern == "random":
        mask = uniform(LENGTH, acceleration, seed=1)
    scanner, estimates = MaskedFourier(mask), [np.zeros(LENGTH)]
    result = cancel_interference(
        scanner, scanner.forward(signal), callback=lambda _, x: estimates.append(x), progress=False
    )
    return Cancellation(signal, mask, estimates, result.history["threshold"])


def recovers(mask: Array, spikes: int, seed: Seed) -> bool:
    """Whether interference cancellation recovers a random signal of so many spikes."""
    signal, scanner = phantoms.spikes(len(mask), spikes, seed=seed), MaskedFourier(mask)
    result = cancel_interference(scanner, scanner.forward(signal), progress=False)
    return metrics.snr(result.image, signal) > EXACT_DECIBELS


@stored
def recovery_rate(samples: int, spikes: int, draws: int = 25) -> float:
    """The share of random signals that are recovered, each from a random mask of its own."""
    rng = np.random.default_rng([samples, spikes])
    masks = [uniform(LENGTH, LENGTH / samples, rng) for _ in range(draws)]
    return float(np.mean([recovers(mask, spikes, rng) for mask in masks]))


@stored
def sidelobe_spread(acceleration: int, lines: bool = False) -> Spread:
    """The paper's Equation 1 on a 256² grid. Lines leak only along a column: a 1-D PSF."""
    mask = uniform(LENGTH if lines else (LENGTH, LENGTH), acceleration, seed=0)
    lobes = incoherence.sidelobes(incoherence.psf(mask))
    predicted = incoherence.predicted_sidelobe(mask.size, acceleration)
    return Spread(predicted, float(lobes.std()), float(np.abs(lobes).max()))


def scan_response(scan: str, level: int, seed: int = 0) -> tuple[Array, Array, tuple[int, ...]]:
    """The paper's Figure 5, at 4-fold in the plane of phase encodes (rows) and slices (columns).

    Returns the mask, the transform PSF of one diagonal wavelet at `level`, and its index.
    """
    check_choice("scan", scan, SCANS)
    rng = np.random.default_rng(seed)
    chances = sampling.density(SHAPE[0], 4, power=0)
    mask = np.stack([sampling.draw(chances, seed=rng) for _ in range(SHAPE[1])], axis=1)
    if scan == "2DFT":
        mask = np.broadcast_to(mask[:, :1], SHAPE)
    elif scan == "3DFT":
        mask = uniform(SHAPE, 4, rng)
    wavelet = Wavelet(SHAPE, levels=3)
    index = tuple((side.start + side.stop) // 2 for side in wavelet.band(level, "dd"))
    encoded = (0, 1) if scan == "3DFT" else 0
    return mask, incoherence.transform_psf(mask, wavelet, index, axes=encoded), index


@stored
def scan_sidelobe(scan: str, level: int, draws: int = 20) -> float:
    """The median, over masks, of the sidelobe-to-peak ratio of `scan_response`."""
    responses = (scan_response(scan, level, seed)[1:] for seed in range(draws))
    return float(np.median([np.abs(incoherence.sidelobes(*each)).max() for each in responses]))


def small_head() -> Array:
    return datasets.head().reshape(128, 2, 128, 2).mean(axis=(1, 3)).astype(np.float32)


def reconstruct_head(mask: Array, *, transform: str = "frame") -> tuple[Array, float]:
    """The image of least ℓ1 norm that fits the noiseless samples of `small_head`, and its SNR.

    The `transform` is "Daubechies", orthogonal with three levels, or the default's spline "frame".
    """
    check_choice("transform", transform, ("Daubechies", "frame"))
    head, scanner = small_head(), MaskedFourier(mask, shape=SHAPE)
    psi = UndecimatedWavelet(SHAPE) if transform == "frame" else Wavelet(SHAPE, levels=3)
    image = minimise_l1(scanner, scanner.forward(head), psi, tolerance=1e-3, progress=False).image
    return image, metrics.snr(image, head)


@stored
def lottery(lines: bool, trials: int = 40) -> Lottery:
    """Monte-Carlo design with Daubechies' wavelet. Every mask is then tried with that wavelet."""
    density = (
        sampling.density(128, 3, power=3, centre=0.04)
        if lines
        else sampling.density(SHAPE, 5, power=3)
    )
    wavelet = Wavelet(density.shape, levels=3)
    rng = np.random.default_rng(0)
    masks = [sampling.draw(density, seed=rng) for _ in range(trials)]
    peaks = [incoherence.peak_interference(mask, wavelet, density=density) for mask in masks]
    snrs = [reconstruct_head(mask.reshape(128, -1), transform="Daubechies")[1] for mask in masks]
    return Lottery(np.array(peaks), np.array(snrs))


def findings() -> list[Finding]:
    return [_one_dimension(), _incoherence()]


def _one_dimension() -> Finding:
    even, random = three_spikes("equispaced"), three_spikes("random")
    even_snr, random_snr = (metrics.snr(run.estimates[-1], run.signal) for run in (even, random))
    return Finding(
        1,
        "Cancelling interference in one dimension",
        "256 points at 8-fold: ambiguous from equispaced samples, recovered from random ones.",
        f"Equispaced: {even_snr:.1f} dB. Random: {random_snr:.0f} dB in {len(random.thresholds)} "
        f"rounds; {recovery_rate(32, 4):.0%} of random four-spike signals are recovered.",
        even_snr < 1 and random_snr > EXACT_DECIBELS,
        "The paper gives no signal, mask or threshold, so we chose them.",
        5,
    )


def _incoherence() -> Finding:
    spreads = [sidelobe_spread(factor, lines) for factor in (2, 4, 8) for lines in (False, True)]
    gap = max(abs(spread.measured / spread.predicted - 1) for spread in spreads)
    flat, multislice, volume = (scan_sidelobe(scan, 2) for scan in SCANS)
    draws = lottery(lines=False)
    lowered = 1 - draws.peaks.min() / np.median(draws.peaks)
    return Finding(
        3,
        "Sidelobes, the transform PSF and Monte-Carlo design",
        "Sidelobes have standard deviation √((R − 1)/N). Peak wavelet interference falls from 2DFT "
        "to multislice to 3DFT, and the best of many draws lowers it further.",
        f"The formula holds within {gap:.1%}, and the peaks are {flat:.2f}, {multislice:.2f} and "
        f"{volume:.2f}. The best of {len(draws.peaks)} draws is {lowered:.0%} below the median.",
        bool(gap < 0.05 and flat > multislice > volume and lowered > 0),
        f"The chosen mask changes the SNR on the head, with the same wavelet, by "
        f"{draws.gain:+.1f} dB against an average draw. The paper reports no such figure.",
        6,
    )
