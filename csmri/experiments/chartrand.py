"""The experiments of Chartrand (2009)."""

import numpy as np

from csmri import datasets, phantoms, sampling, solvers
from csmri._arrays import Array
from csmri.experiments.radial_phantom import EXACT, recover
from csmri.experiments.record import Finding, stored
from csmri.fourier import frequencies
from csmri.metrics import snr
from csmri.operators import Gradient, MaskedFourier, Wavelet

EXPONENTS = (1.0, 0.5, 0.0, -0.5)
PAPER_TEN_LINES = (6.8, 50.5, 50.3, 50.0)
PAPER_LARGE_IMAGE = (13.0, 13.6, 13.8, 13.9)


@stored
def as_printed(beta: float = 1.0) -> float:
    """The SNR of Algorithm 1 from 9 lines, with p = -½ and the paper's 32 × 40 iterations."""
    truth = phantoms.shepp_logan().astype(np.float32)
    A, D = MaskedFourier(sampling.radial(truth.shape, 9)), Gradient(truth.shape)
    result = solvers.lp_as_printed(
        A, A.forward(truth), D, beta=beta, constraint="real", progress=False
    )
    return snr(result.image, truth)


def ten_lines(solver: str = "continuation") -> list[float]:
    """The SNR for each of `EXPONENTS`."""
    options: dict = {} if solver == "continuation" else {"solver": solver}
    options |= {"iterations": 1280} if solver == "reweighted" else {}
    return [recover(10, "lp", p=p, **options).snr for p in EXPONENTS]


def nine_lines_in_double(tolerance: float = 0.0) -> Array:
    """The SNR every 20 iterations of the paper's 8,680, or until the change is `tolerance`."""
    return recover(9, "lp", iterations=8680, tolerance=tolerance, precision="float64").progress


@stored
def large_image(
    *, size: int = 1024, seed: int = 0, exponents: tuple[float, ...] = EXPONENTS
) -> tuple[Array, dict[float, Array], dict[float, float]]:
    """The shoulder from 15% of its rows: the mask, and the image and SNR for each p.

    As in the paper, rows are drawn from a Gaussian density of standard deviation 100 in 1,024, the
    gradient and an orthogonal wavelet have equal weights, and a run has 200 iterations.
    """
    factor = 1024 // size
    truth = datasets.shoulder().reshape(size, factor, size, factor).mean(axis=(1, 3)).astype("f4")
    bell = np.exp(-((factor * frequencies(size)[0] / 100) ** 2) / 2)
    chances = 0.15 * bell / bell.mean()
    chances[size // 2] = 1  # without the centre row, the mean would be a guess
    A = MaskedFourier(sampling.draw(chances, seed=seed)[:, None], shape=truth.shape)
    y, terms = A.forward(truth), [Gradient(truth.shape), Wavelet(truth.shape)]
    settings: dict = {
        "knees": (2, 0.02),
        "iterations": 200,
        "constraint": "real",
        "progress": False,
    }
    images = {p: solvers.minimise_lp(A, y, terms, p=p, **settings).image for p in exponents}
    return A.mask, images, {p: snr(image, truth) for p, image in images.items()}


def _listed(scores: list[float], digits: int = 0) -> str:
    return ", ".join(f"{score:.{digits}f}" for score in scores)


def findings() -> list[Finding]:
    reweighted, continued = ten_lines("reweighted"), ten_lines()
    long_run = nine_lines_in_double(1e-14)
    large = np.array([list(large_image(size=256, seed=seed)[2].values()) for seed in range(5)])
    gains = large[:, -1] - large[:, 0]
    reached = 20 * (1 + int(np.argmax(long_run >= EXACT)))
    return [
        Finding(
            item=1,
            topic="Algorithm 1 and its reweighted variant",
            reported="With β = 1 and μ = 10⁵, Algorithm 1 recovers the phantom. The reweighted "
            "variant does better from 10 lines.",
            computed=f"As printed, from 9 lines: {as_printed():.1f} dB. Reweighted, from 10 lines, "
            f"for p = ½, 0, −½: {_listed(reweighted[1:])} dB.",
            agrees=as_printed() >= EXACT and min(reweighted[1:]) >= EXACT,
            comment="On a phantom in [0, 1], β = 1 puts the threshold as high as the tallest edge. "
            "No other β that we tried passes 50 dB in the paper's 1,280 iterations, and we do not "
            "know why. Our default lowers the threshold instead.",
            chapter=13,
        ),
        Finding(
            item=2,
            topic="The phantom from 10 lines",
            reported="6.8 dB for p = 1, and 50 dB for p = ½, 0 and −½.",
            computed=f"For p = 1, ½, 0, −½: {_listed(continued, 1)} dB.",
            agrees=continued[0] < 10 and min(continued[1:]) >= EXACT,
            comment="The paper times its runs to 50 dB. Ours use a falling threshold, and run on.",
            chapter=13,
        ),
        Finding(
            item=3,
            topic="The phantom from 9 lines, p = −½",
            reported="51 dB after 1,280 iterations, and 200 dB after 8,680.",
            computed=f"50 dB after {reached:,} iterations, and {long_run[-1]:.0f} dB after "
            f"{20 * len(long_run):,}.",
            agrees=bool(long_run[-1] >= 200),
            comment="With a falling threshold, p = ½ and p = 0 recover from 9 lines too, where the "
            "paper needed p < 0.",
            chapter=13,
        ),
        Finding(
            item=4,
            topic="A 1024² image from 15% of its rows",
            reported="13.0, 13.6, 13.8 and 13.9 dB for p = 1, ½, 0 and −½.",
            computed=f"At 256², over five masks: {_listed(large.mean(axis=0).tolist(), 1)} dB. The "
            f"gain of p = −½ over p = 1 runs from {gains.min():+.1f} to {gains.max():+.1f} dB.",
            agrees=bool((np.diff(large.mean(axis=0)) > 0).all()),
            comment="We find no steady rise as p falls: the order changes with the mask, by more "
            "than the paper's gain. The image, its size and the threshold's schedule all differ.",
            chapter=14,
        ),
    ]
