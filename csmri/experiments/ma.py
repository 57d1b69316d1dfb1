"""The experiments of Ma, Yin, Zhang and Chakraborty (2008), on the book's images.

The weights, step sizes and sampling density are the book's own.
"""

import functools
from typing import NamedTuple

import numpy as np

from csmri import datasets, metrics, sampling
from csmri._arrays import Array, check_choice
from csmri.acquisition import simulate
from csmri.experiments.contest import picture
from csmri.experiments.record import Finding, stored
from csmri.operators import Gradient, MaskedFourier, Wavelet
from csmri.solvers import Term, fpc, minimise_l1, tvcmri

IMAGES = ("head", "abdomen", "shoulder")
SMALL = tuple(f"{name}, 128" for name in IMAGES)
METHODS = ("TVCMRI", "FPC")
RATES = (0.385, 0.215, 0.085)
WEIGHTS = (0.0005, 0.0015, 0.0045, 0.0135)
NOISE = 0.005
ITERATIONS = 80
WAVELET_SHARE = 0.5  # β / α

#: The relative errors of the paper's Table 1, at its three rates.
REPORTED_ERRORS = {
    "brain, 210 × 210": (0.0795, 0.2200, 0.4479),
    "chest, 220 × 220": (0.0573, 0.1537, 0.3134),
    "body, 924 × 208": (0.0503, 0.1513, 0.4182),
}


class Outcome(NamedTuple):
    image: Array
    error: float
    snr: float


class Race(NamedTuple):
    """For each iteration: the relative excess of the final objective over its minimum, and λ."""

    continued: Array
    fixed: Array
    weights: Array


@functools.cache
def reference(name: str) -> Array:
    """One of `IMAGES` or of `SMALL`, or the "small head" of 64 × 64 pixels."""
    check_choice("name", name, [*IMAGES, *SMALL, "small head"])
    if name in SMALL:
        image = picture(name.removesuffix(", 128"))
    elif name == "small head":
        image = datasets.head().reshape(64, 4, 64, 4).mean(axis=(1, 3))
    elif name == "shoulder":
        image = datasets.shoulder()[50:974, 310:518]
    else:
        image = datasets.head() if name == "head" else datasets.abdomen()
    image = image.astype(np.float32)
    image.flags.writeable = False
    return image


def scan(name: str, rate: float, *, seed: int = 0) -> tuple[MaskedFourier, Array]:
    """The scanner and noisy data of a real-valued image, with the share `rate` of its k-space."""
    image = reference(name)
    mask = sampling.variable_density(image.shape, 1 / rate, seed=seed, centre=0.04)
    return MaskedFourier(mask), simulate(image, mask, seed=seed, noise=NOISE, phase=0)[0]


@stored
def _recover_with(name: str, rate: float, method: str, lam: float, seed: int) -> Outcome:
    check_choice("method", method, METHODS)
    truth = reference(name)
    W, D = Wavelet(truth.shape), Gradient(truth.shape)
    solver = functools.partial(tvcmri if method == "TVCMRI" else fpc, *scan(name, rate, seed=seed))
    terms = [Term(W, WAVELET_SHARE), Term(D)] if method == "TVCMRI" else [Term(W)]
    image = solver(terms, lam=lam, constraint="real", iterations=ITERATIONS, progress=False).image
    return Outcome(image, metrics.relative_error(image, truth), metrics.snr(image, truth))


def best_weight(rate: float, method: str, *, name: str = "head") -> float:
    """The one of `WEIGHTS` that brings draw 0 of this image closest to the truth."""
    return max(WEIGHTS, key=lambda lam: _recover_with(name, rate, method, lam, 0).snr)


def recover(name: str, rate: float, method: str, *, seed: int = 0) -> Outcome:
    """Reconstruct any of the images with the weight that was best on the head of its size."""
    lam = best_weight(rate, method, name=SMALL[0] if name in SMALL else "head")
    return _recover_with(name, rate, method, lam, seed)


def advantage(name: str, rate: float, *, seed: int = 0) -> float:
    """What total variation adds to wavelets, in dB."""
    both, alone = (recover(name, rate, method, seed=seed).snr for method in METHODS)
    return both - alone


@stored
def race(lam: float = 1e-4, iterations: int = 600) -> Race:
    """TVCMRI with and without continuation on the small head, with α = β = `lam`."""
    A, y = scan("small head", RATES[1])
    y = y.astype(complex)  # the gaps to be measured are near single precision's rounding
    W, D = Wavelet(A.input_shape), Gradient(A.input_shape)
    options: dict = {"lam": lam, "constraint": "real", "progress": False}

    def objective(x: Array) -> float:
        penalty = np.abs(W.forward(x)).sum() + D.magnitude(D.forward(x)).sum()
        return float(np.linalg.norm(A.forward(x) - y) ** 2 / 2 + lam * penalty)

    least = objective(minimise_l1(A, y, [W, D], tolerance=1e-6, **options).image)
    excess: list[float] = []
    options["iterations"] = iterations
    options["callback"] = lambda _, x: excess.append(objective(x) / least - 1)
    weights = tvcmri(A, y, [W, D], **options).history["lam"]
    tvcmri(A, y, [W, D], continuation=False, **options)
    return Race(np.array(excess[:iterations]), np.array(excess[iterations:]), weights)


def findings() -> list[Finding]:
    continued, fixed = race().continued[-1], race().fixed[-1]
    errors = np.array([[recover(name, rate, "TVCMRI").error for rate in RATES] for name in SMALL])
    reported = np.array(list(REPORTED_ERRORS.values()))
    gains = [
        np.mean([advantage(name, rate, seed=seed) for seed in range(5)])
        for name in SMALL
        for rate in RATES
    ]
    return [
        Finding(
            1,
            "The four-step splitting",
            "It converges to the minimum, and much faster with continuation.",
            f"After {len(race().fixed)} iterations the objective is {continued:.2%} above the "
            f"minimum with continuation, and {fixed:.1%} above without.",
            bool(abs(continued) < 1e-3 and fixed > 10 * abs(continued)),
            "Step d projects on the unit ball, where the paper prints a radius of 1/τ₂. The step "
            "sizes, the order of the steps and the schedule are ours.",
            10,
        ),
        Finding(
            2,
            "Error at three sampling rates",
            f"Errors of {_spans(reported)} at about 38, 21 and 8.5% of the samples.",
            f"Errors of {_spans(errors)} on the head, the abdomen and the shoulder, at 128².",
            bool((np.diff(errors) > 0).all() and (errors <= reported.max(axis=0)).all()),
            "The trend is the same and our errors are smaller. The images, masks and weights "
            "differ, so only the trend can be compared.",
            10,
        ),
        Finding(
            3,
            "Total variation against wavelets alone",
            "TVCMRI has a lower error than FPC at every rate.",
            f"TVCMRI leads in {sum(gain > 0 for gain in gains)} of {len(gains)} cases, by "
            f"{min(gains):.1f} to {max(gains):.1f} dB.",
            bool(min(gains) > 0),
            "At each rate, each method has the best of the same four weights on the head, and "
            "keeps it for the other images. Each gain is the mean of five draws.",
            10,
        ),
    ]


def _spans(errors: Array) -> str:
    first, second, third = (f"{100 * rate.min():.0f} to {rate.max():.0%}" for rate in errors.T)
    return f"{first}, {second} and {third}"
