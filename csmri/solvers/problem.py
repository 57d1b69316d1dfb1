"""The parts of a reconstruction problem that every solver shares."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, as_complex, check_choice, check_number
from csmri.operators import Operator

CONSTRAINTS = (None, "real", "nonnegative")


class Term(NamedTuple):
    """One sparsity term of an objective: a transform, and the weight that multiplies ``lam``."""

    transform: Operator
    weight: float = 1.0


Transforms = Operator | Term | Sequence[Operator | Term]


def as_terms(transforms: Transforms, operator: Operator) -> list[Term]:
    """Return the terms of nonzero weight, checked against the image that `operator` measures."""
    is_list = isinstance(transforms, list | tuple) and not isinstance(transforms, Term)
    items: Any = transforms if is_list else [transforms]
    terms = []
    for item in items:
        transform, weight = item if isinstance(item, tuple) else (item, 1.0)
        if not isinstance(transform, Operator):
            raise TypeError(
                f"transform must be an Operator, a Term or a list of them, got {item!r}"
            )
        if transform.input_shape != operator.input_shape:
            raise ValueError(
                f"transform takes images of shape {transform.input_shape}, but the image has "
                f"shape {operator.input_shape}; build the transform with that shape"
            )
        if check_number("a term's weight", weight, least=0):
            terms.append(Term(transform, float(weight)))
    if not terms:
        raise ValueError("transform must have at least one term of nonzero weight")
    return terms


def as_data(data: ArrayLike, operator: Operator, name: str = "data") -> Array:
    """Return the measurements as finite complex numbers, zero where the operator has no sample."""
    samples = as_complex(data, "data")
    if samples.shape != operator.output_shape:
        raise ValueError(
            f"data has shape {samples.shape}, but the operator measures {operator.output_shape}"
        )
    mask = getattr(getattr(operator, "operator", operator), "mask", None)
    if mask is not None:
        samples = np.where(mask, samples, 0)
    if not np.isfinite(samples).all():
        bad = np.argwhere(~np.isfinite(samples))
        raise ValueError(
            f"{name} must be finite, got NaN or infinity in {len(bad)} of the samples, "
            f"first at {tuple(bad[0].tolist())}; leave those out of the mask"
        )
    return samples


def project(image: Array, constraint: str | None) -> Array:
    """The nearest image that meets the constraint."""
    check_choice("constraint", constraint, CONSTRAINTS)
    if constraint is None:
        return image
    return np.maximum(image.real, 0) if constraint == "nonnegative" else image.real


def objective(
    operator: Operator,
    y: Array,
    terms: Sequence[Term],
    lam: float,
    x: Array,
    price: Callable[[Array], Array] = np.asarray,
) -> float:
    """½‖Ax - y‖² + λ times the ℓ1 penalty. With λ = 0 the data is a constraint, and is left out."""
    costs = (w * price(psi.magnitude(psi.forward(x))).sum(dtype=float) for psi, w in terms)
    penalty = float(sum(costs))
    return norm(operator.forward(x) - y) ** 2 / 2 + lam * penalty if lam else penalty


def inner(a: Array, b: Array) -> float:
    """The real inner product, which treats real and imaginary parts as separate unknowns."""
    return float(np.vdot(a, b).real)


def norm(a: Array) -> float:
    return inner(a, a) ** 0.5


def peak(image: Array) -> float:
    """The largest magnitude, which sets a problem's scale; 1 for an empty image."""
    return float(np.abs(image).max()) or 1.0


def is_orthogonal(transform: Operator) -> bool:
    square = transform.input_shape == transform.output_shape
    return square and isinstance(transform.spectrum, float) and transform.spectrum == 1
