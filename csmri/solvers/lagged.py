"""Homotopic ℓ0 as Trzasko and Manduca solve it: lagged diffusivity and preconditioned CG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, check_choice, check_count, check_number
from csmri.operators import Gradient, Operator
from csmri.penalties import Lp, Penalty
from csmri.solvers.conjugate_gradient import conjugate_gradient
from csmri.solvers.homotopy import FAMILIES, PENALTY_NAMES
from csmri.solvers.problem import Term, Transforms, as_data, as_terms, peak, project
from csmri.solvers.result import Callback, Monitor, Result


def lagged_diffusivity(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    penalty: str = "laplace",
    data_weight: float = 1e5,
    cg_iterations: int = 250,
    constraint: str | None = None,
    iterations: int = 500,
    tolerance: float = 1e-3,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Algorithm 1 of Trzasko and Manduca (2009), with the paper's parameters.

    Lowers :math:`\sigma` while following a local minimum of

    .. math:: \tfrac\mu2 \|Ax - y\|^2 + \sum_j w_j \sum_i \big[
        \rho(|\Psi_j \operatorname{Re} x|_i, \sigma)
        + \rho(|\Psi_j \operatorname{Im} x|_i, \sigma)\big]

    where :math:`\mu` is `data_weight`, for data scaled so that the zero-filled image peaks at 1.
    Each time the image changes by less than `tolerance`, :math:`\sigma` falls by :math:`\sqrt{10}`,
    from 1 to 1e-8; for ``penalty="lp"`` the exponent falls by a tenth, from 1 to 0.2. It has
    converged if it gets there within `iterations`. The history has ``"sigma"`` (or ``"p"``) and
    ``"cg_iterations"``. The systems are ill-conditioned, so the work is in double precision.
    """
    check_choice("penalty", penalty, PENALTY_NAMES)
    check_count("cg_iterations", cg_iterations)
    terms, y = as_terms(transform, operator), as_data(data, operator)
    mu = check_number("data_weight", data_weight, above=0)
    zero_filled = project(operator.adjoint(y.astype(complex)), constraint and "real")
    scale, x = peak(zero_filled), project(zero_filled, constraint) / peak(zero_filled)
    run = Monitor(
        scale * x, iterations, tolerance, callback, progress, limit=500, usual_tolerance=0
    )
    family = FAMILIES.get(penalty, lambda p: Lp(p, epsilon=_EPSILON))
    sigma, factor, target = (1.0, 0.9, 0.2) if penalty == "lp" else (1.0, 10**-0.5, 1e-8)

    while not run.finished(sigma < target):
        hessian = _LaggedHessian(operator, terms, family(sigma), mu, x)
        gradient = hessian(x) - mu * zero_filled / scale
        step, taken = hessian.solve(gradient, cg_iterations)
        x = project(x - step, constraint)
        width = {"p": sigma} if penalty == "lp" else {"sigma": scale * sigma}
        run.record(scale * x, cg_iterations=taken, **width)
        if run.settled:
            sigma *= factor

    result = run.result(sigma < target)
    return replace(result, image=result.image.astype(y.real.dtype if constraint else y.dtype))


_EPSILON = 1e-5  # keeps the diffusivity finite where a coefficient is zero


class _LaggedHessian:
    """Ψᴴ diag(ρ'(|Ψx|) / (|Ψx| + ε)) Ψ + μ AᴴA, with the diffusivities frozen at one image x."""

    def __init__(
        self, operator: Operator, terms: Sequence[Term], rho: Penalty, mu: float, x: Array
    ) -> None:
        self._operator, self._mu = operator, mu
        self._diffusivities = []
        for part in _parts(x):
            sizes = [(psi, weight, psi.magnitude(psi.forward(part))) for psi, weight in terms]
            self._diffusivities.append(
                [(psi, weight * rho.weight(t) / (t + _EPSILON)) for psi, weight, t in sizes]
            )
        data_diagonal = mu * _mean_eigenvalue(operator)
        self._diagonals = [
            data_diagonal + sum(_diagonal(psi, d) for psi, d in part)
            for part in self._diffusivities
        ]

    def __call__(self, v: Array) -> Array:
        diffused = [
            sum(psi.adjoint(d * psi.forward(part)) for psi, d in diffusivities)
            for part, diffusivities in zip(_parts(v), self._diffusivities, strict=True)
        ]
        measured = self._operator.normal(v)
        return _join(diffused) + self._mu * (measured if np.iscomplexobj(v) else measured.real)

    def solve(self, right_side: Array, most_iterations: int) -> tuple[Array, int]:
        """Preconditioned CG, until the residual has fallen a hundredfold."""
        return conjugate_gradient(
            self, right_side, iterations=most_iterations, tolerance=1e-2, precondition=self.jacobi
        )

    def jacobi(self, v: Array) -> Array:
        """Divide by the diagonal."""
        return _join([part / d for part, d in zip(_parts(v), self._diagonals, strict=True)])


def _diagonal(psi: Operator, diffusivity: Array) -> Array:
    if isinstance(psi, Gradient):  # a pixel is in its own difference and its neighbour's
        axes = range(diffusivity.ndim)
        return np.asarray(sum(diffusivity + np.roll(diffusivity, 1, axis) for axis in axes))
    return diffusivity.mean() * _mean_eigenvalue(psi)


def _mean_eigenvalue(operator: Operator) -> float:
    if operator.spectrum is not None:
        return float(np.mean(operator.spectrum))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], operator.input_shape)
    return float(np.mean(signs * operator.normal(signs).real))


def _parts(x: Array) -> list[Array]:
    return [x.real, x.imag] if np.iscomplexobj(x) else [x]


def _join(parts: list) -> Array:
    return parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
