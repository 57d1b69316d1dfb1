"""A transform that knows the phase which an image is expected to have."""

from csmri._arrays import Array, as_complex
from csmri.operators.base import Operator


class InPhaseParts(Operator):
    """Take `phasor` out of the image, transform it, and list real and imaginary parts apart.

    An image of that phase has no imaginary parts, so it is twice as sparse here, and shrinking
    removes the half of the noise that lies across it. An image of any other phase costs at most √2
    times its usual ℓ1 norm. The map is linear over the real numbers only.
    """

    def __init__(self, transform: Operator, phasor: Array) -> None:
        self.transform, self.spectrum = transform, transform.spectrum
        *leading, last = transform.output_shape
        self.input_shape, self.output_shape = transform.input_shape, (*leading, 2 * last)
        self._phasor, self._conjugate = phasor, phasor.conj()

    def forward(self, x: Array) -> Array:
        coefficients = self.transform.forward(self._conjugate * as_complex(x))
        return coefficients.view(coefficients.real.dtype)

    def adjoint(self, y: Array) -> Array:
        return self._phasor * self.transform.adjoint(y.view(f"c{2 * y.itemsize}"))
