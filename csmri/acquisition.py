"""A simulated scan: what a magnitude image lacks, put back."""

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import (
    Array,
    Seed,
    ShapeLike,
    as_complex,
    as_mask,
    as_shape,
    check_number,
    complex_normal,
)
from csmri.fourier import fftc

__all__ = ["complex_noise", "simulate", "smooth_phase"]


def smooth_phase(shape: ShapeLike, *, seed: Seed, strength: float = 1.0) -> Array:
    """A random quadratic phase map, in radians, that reaches ±`strength` at its extremes."""
    check_number("strength", strength, least=0)
    rng = np.random.default_rng(seed)
    axes = np.ix_(*(np.linspace(-1, 1, size) for size in as_shape(shape)))
    terms = [*axes, *(a * b for index, a in enumerate(axes) for b in axes[index:])]
    phase = np.asarray(sum(rng.standard_normal() * term for term in terms))
    phase -= (phase.max() + phase.min()) / 2
    return strength * phase / (phase.max() or 1)


def complex_noise(shape: ShapeLike, std: float, *, seed: Seed) -> Array:
    """White Gaussian noise whose complex samples have mean squared modulus ``std**2``."""
    check_number("std", std, least=0)
    return std * complex_normal(np.random.default_rng(seed), as_shape(shape)) / np.sqrt(2)


def simulate(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    seed: Seed,
    noise: float = 0.01,
    phase: float = 2.0,
) -> tuple[Array, Array]:
    """Give `image` a smooth phase, transform it, add noise and keep the samples in `mask`.

    Parameters
    ----------
    noise
        Standard deviation of one complex sample, in the image's units. The default is 1% of the
        peak of the book's images.
    phase
        The extreme of the phase map, in radians.

    Returns
    -------
    kspace, truth
        The measured k-space, and the noise-free complex image to judge a reconstruction by.

    Examples
    --------
    >>> kspace, truth = simulate(np.ones((8, 8)), seed=0, noise=0)
    >>> np.allclose(kspace, fftc(truth)), np.allclose(abs(truth), 1)
    (True, True)
    """
    source = as_complex(image, "image")
    check_number("noise", noise, least=0)
    check_number("phase", phase, least=0)
    rng = np.random.default_rng(seed)
    truth = source * np.exp(1j * smooth_phase(source.shape, seed=rng, strength=phase))
    kspace = fftc(truth) + complex_noise(source.shape, noise, seed=rng)
    if mask is not None:
        kspace *= as_mask(mask, source.shape)
    return kspace.astype(source.dtype), truth.astype(source.dtype)
