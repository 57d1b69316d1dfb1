"""From many coils to one image, or to fewer coils."""

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, as_complex, check_count, check_number


def root_sum_of_squares(images: ArrayLike) -> Array:
    """Combine coil images, on axis 0, into the magnitude ``√(Σ |image|²)``.

    Examples
    --------
    >>> root_sum_of_squares([[3, 5j], [4j, 12]])
    array([ 5., 13.])
    """
    return np.hypot.reduce(np.abs(images), axis=0)


def compress(kspace: ArrayLike, coils: int | None = None, *, energy: float | None = None) -> Array:
    """Mix the coils into fewer virtual ones, their principal components.

    Neighbouring coils see much the same signal, so a few orthonormal mixtures hold nearly all
    of it. The mixing is the same at every sample: unsampled points stay zero, and white noise
    stays white with the same standard deviation. Estimate maps after compressing.

    Parameters
    ----------
    kspace
        Samples, with coils on axis 0.
    coils
        How many virtual coils to keep, at most.
    energy
        Or, keep the fewest that hold this share of the samples' energy. With neither, 0.995.

    Returns
    -------
    numpy.ndarray
        The virtual coils on axis 0, strongest first.

    Examples
    --------
    Three coils that see one signal are one virtual coil.

    >>> compress(np.outer([1, 2j, -2], [1, 0, 2, 4])).shape
    (1, 4)
    """
    kspace = as_coil_array(kspace)
    if coils is not None and energy is not None:
        raise ValueError(f"give coils or energy, not both; got {coils} and {energy}")
    if coils is not None:
        check_count("coils", coils)
    energy = check_number("energy", 0.995 if energy is None else energy, above=0, most=1)

    strengths, mixtures = principal_components(kspace)
    if coils is None:
        coils = int(np.searchsorted(strengths.cumsum(), energy * strengths.sum())) + 1
    return np.tensordot(mixtures[:coils], kspace, 1)


def principal_components(kspace: Array) -> tuple[Array, Array]:
    """Orthonormal mixtures of the coils as rows, strongest first, after the energy of each."""
    samples = kspace.reshape(len(kspace), -1)
    scale = float(np.abs(samples).max()) or 1.0  # so that squaring cannot overflow
    strengths, mixtures = np.linalg.eigh((samples / scale) @ (samples / scale).conj().T)
    return scale**2 * strengths[::-1].clip(0).astype(float), mixtures[:, ::-1].conj().T


def as_coil_array(kspace: ArrayLike) -> Array:
    """Check that `kspace` has coils and finite samples, and make it complex."""
    kspace = as_complex(kspace, "kspace")
    if kspace.ndim < 2 or kspace.size == 0:
        raise ValueError(f"kspace must have shape (coils, ...); got shape {kspace.shape}")
    if not np.isfinite(kspace).all():
        raise ValueError("kspace must be finite; got NaN or infinity")
    return kspace
