"""The exercises' checks, one module per chapter, and the tools they are written with.

A check is a function marked `exercise`, and bears the name of the function that the reader
writes. It calls the reader's answer on fresh inputs and raises `WrongAnswerError` with a hint.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csmri._arrays import complex_normal as complex_normal  # an input on which a lost phase shows

Check = Callable[[Callable[..., Any], np.random.Generator], None]


class WrongAnswerError(Exception):
    """The answer is wrong, and the message is a hint."""


def exercise(function: Check) -> Check:
    """Mark ``function(answer, rng)`` as the check of the exercise with its name."""
    return function


def expect(condition: object, hint: str) -> None:
    """Reject the answer with `hint` unless `condition` holds."""
    if not condition:
        raise WrongAnswerError(hint)


def _close(got: NDArray, wanted: ArrayLike, tolerance: float) -> bool:
    wanted = np.asarray(wanted) * 1.0
    if got.shape != wanted.shape:
        return False
    return bool(np.linalg.norm(got - wanted) <= (tolerance * np.linalg.norm(wanted) or 1e-12))


def _usual_mistakes(got: NDArray, expected: NDArray) -> Iterator[tuple[str, NDArray]]:
    """A hint for each usual mistake, with the result that the mistake gives."""
    yield "The sign is reversed.", -expected
    if np.iscomplexobj(expected):
        yield "The phase is lost: this is the magnitude of the right result.", np.abs(expected)
        yield "The phase is lost: this is the real part of the right result.", expected.real
        yield "This is the complex conjugate: check the sign in an exponent.", expected.conj()
    if expected.ndim:
        shift = "The result is shifted: check for a missing or swapped fftshift or ifftshift."
        for axes in (None, *range(expected.ndim)):
            for shifter in (np.fft.fftshift, np.fft.ifftshift):
                yield shift, shifter(expected, axes)
        for step in (-1, 1):
            yield shift, np.roll(expected, step, tuple(range(expected.ndim)))
        yield "The result is transposed: the axes are swapped.", expected.T
    if expected.any() and got.any():
        factor = np.vdot(expected, got).real / np.vdot(expected, expected).real
        scale = f"The result is {factor:.4g} times the right one"
        yield (
            scale + (": check the normalisation." if expected.size > 1 else "."),
            factor * expected,
        )
    if np.iscomplexobj(expected):
        yield (
            "The magnitudes are right, but not the phases. Is a shift missing before a transform?",
            np.abs(expected) * np.exp(1j * np.angle(got)),
        )


def compare(
    got: Any,
    expected: ArrayLike,
    *,
    hint: str = "",
    mistakes: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-6,
) -> None:
    """Reject the answer unless `got` is within a relative `tolerance` of `expected`.

    `mistakes` maps hints to the results of mistakes peculiar to this exercise. They are tried
    first, then the usual ones; `hint` is for a wrong result that is none of these.
    """
    expected = np.asarray(expected) * 1.0
    try:
        got = np.asarray(got) * 1.0
    except (TypeError, ValueError):
        raise WrongAnswerError(f"Return a number or an array, not {type(got).__name__}.") from None
    if _close(got, expected, tolerance):
        return
    for advice, result in (mistakes or {}).items():
        expect(not _close(got, result, tolerance), advice)
    expect(got.shape == expected.shape, f"The shape is {got.shape}; it should be {expected.shape}.")
    expect(np.isfinite(got).all(), "The result holds NaN or infinity: is there a division by zero?")
    for advice, result in _usual_mistakes(got, expected):
        # Any two single numbers differ by some factor, so there the exercise's hint says more.
        if not (hint and expected.size == 1):
            expect(not _close(got, result, tolerance), advice)
    raise WrongAnswerError(hint or "The values are not the right ones.")
