"""Checks for chapter 10."""

from collections.abc import Callable

import numpy as np

from csmri._arrays import Array
from csmri.course.checks import compare, complex_normal, exercise
from csmri.fourier import fftc
from csmri.operators import Gradient, MaskedFourier
from csmri.penalties import L1
from csmri.solvers import minimise_l1


def _denoised(y: Array, alpha: float) -> Array:
    scanner, D = MaskedFourier(np.ones(y.shape, bool)), Gradient(y.shape)
    return minimise_l1(scanner, fftc(y), D, lam=alpha, iterations=500, progress=False).image.real


@exercise
def project_dual(answer: Callable, rng: np.random.Generator) -> None:
    t = 0.6 * complex_normal(rng, (2, 5, 6))
    t[:, 0, :3] = np.array([[0, 0.3, 0.9], [0, 0.4j, -0.9]])
    length = Gradient((5, 6)).magnitude(t)
    compare(
        answer(t),
        t - L1().shrink(t, 1, magnitude=length),  # projection keeps what shrinkage removes
        mistakes={
            "The two parts of a pixel's vector share one length.": t / np.maximum(abs(t), 1),
            "Leave a vector alone if it is already inside the ball.": t / (length + (length == 0)),
        },
        hint="Divide each pixel's vector by its length, wherever that is above 1.",
    )


@exercise
def flatten_by_tv(answer: Callable, rng: np.random.Generator) -> None:
    y, alpha = rng.standard_normal((6, 7)), rng.uniform(0.15, 0.25)
    compare(
        answer(y, alpha),
        _denoised(y, alpha),
        mistakes={"Nothing was removed.": y},
        tolerance=5e-3,
        hint="Repeat (b) with τ₂ = 1 / (16 α), then (d) on each pixel's whole vector, then (a).",
    )


@exercise
def plateau_levels(answer: Callable, rng: np.random.Generator) -> None:
    n, w = int(rng.integers(10, 15)), int(rng.integers(2, 5))
    for alpha, hint in [
        (rng.uniform(0.1, 0.4), "There are two edges, and each pulls on both levels."),
        (3.0, "Right for a small α. What happens once the two levels meet?"),
    ]:
        levels = _denoised(1.0 * (np.arange(n) < w), alpha)[[0, -1]]
        compare(answer(n, w, alpha), levels, tolerance=1e-3, hint=hint)
