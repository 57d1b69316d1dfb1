"""Iterative soft thresholding, plain and accelerated."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from csmri._arrays import Array, check_number
from csmri.operators import Identity, Operator
from csmri.penalties import soft_threshold
from csmri.solvers.problem import Transforms, as_data, as_terms, is_orthogonal, norm, project
from csmri.solvers.result import Callback, Monitor, Result
from csmri.solvers.stationarity import is_balanced


def threshold_repeatedly(
    A: Operator,
    y: Array,
    psi: Operator,
    lam: float,
    *,
    momentum: bool,
    constraint: str | None,
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each image, its coefficients and the net force that moved it, without end."""
    tau, t = 1 / A.squared_norm(), 1.0
    zero_filled = A.adjoint(y)
    x = ahead = project(tau * zero_filled, constraint)
    while True:
        gradient = A.normal(ahead) - zero_filled
        descended = project(ahead - tau * gradient, constraint)
        c = soft_threshold(psi.forward(descended), tau * lam)
        x, previous = psi.adjoint(c), x
        yield x, c, (x - ahead) / tau

        t, previous_t = (1 + (1 + 4 * t**2) ** 0.5) / 2, t
        ahead = x + (previous_t - 1) / t * (x - previous) if momentum else x


def fista(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    lam: float,
    momentum: bool = True,
    constraint: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Minimise :math:`\tfrac12 \|Ax - y\|^2 + \lambda \|\Psi x\|_1` by Beck and Teboulle's FISTA.

    :math:`\Psi` must be orthogonal, and :math:`\lambda` positive. The history has ``"objective"``.
    See `minimise_l1` for the other parameters; the limit is 2,000 and the tolerance 1e-6. A run
    has converged only if its last step is also short beside :math:`\lambda`.
    """
    y = as_data(data, operator)
    psi, lam = _one_orthogonal_term(transform, operator, lam, constraint)
    start = project(operator.adjoint(y) / operator.squared_norm(), constraint)
    run = Monitor(
        start,
        iterations,
        tolerance,
        callback,
        progress,
        limit=2000,
        usual_tolerance=1e-6,
        objective=lambda: value,
    )
    steps = threshold_repeatedly(operator, y, psi, lam, momentum=momentum, constraint=constraint)
    converged = False
    while not run.finished(converged):
        x, c, force = next(steps)
        value = norm(operator.forward(x) - y) ** 2 / 2 + lam * _l1(c)
        run.record(x, objective=value)
        converged = run.settled and is_balanced(force, lam)
    return run.result(converged)


def ista(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    lam: float,
    constraint: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Minimise :math:`\tfrac12 \|Ax - y\|^2 + \lambda \|\Psi x\|_1`: `fista` without momentum."""
    return fista(
        operator,
        data,
        transform,
        lam=lam,
        momentum=False,
        constraint=constraint,
        iterations=iterations,
        tolerance=tolerance,
        callback=callback,
        progress=progress,
    )


def _l1(coefficients: Array) -> float:
    return float(abs(coefficients).sum(dtype=float))


def _one_orthogonal_term(
    transform: Transforms, operator: Operator, lam: float, constraint: str | None
) -> tuple[Operator, float]:
    (psi, weight), *others = as_terms(transform, operator)
    if others or not is_orthogonal(psi):
        raise ValueError(
            "transform must be one orthogonal transform (Identity, DCT or Wavelet) for iterative "
            "thresholding; minimise_l1 takes any"
        )
    if constraint == "nonnegative" and not isinstance(psi, Identity):
        raise ValueError(
            "constraint='nonnegative' needs the identity transform in iterative thresholding; "
            "minimise_l1 takes it with any"
        )
    return psi, weight * check_number("lam", lam, above=0)
