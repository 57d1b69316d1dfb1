"""The nonlinear conjugate gradient method of Lustig, Donoho and Pauly (2007), Appendix A."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, check_number
from csmri.operators import Operator
from csmri.solvers.problem import (
    Term,
    Transforms,
    as_data,
    as_terms,
    inner,
    norm,
    objective,
    peak,
    project,
)
from csmri.solvers.result import Callback, Monitor, Result
from csmri.solvers.stationarity import ACCURACY, is_balanced

SUFFICIENT_DECREASE, BACKTRACK = 0.05, 0.6  # the paper's α and β
_ROUND = 50  # iterations between restarts


@dataclass
class SmoothedObjective:
    """The objective, as a function of the pieces [x, Ax, Ψ₁x, Ψ₂x, ...].

    The pieces are linear in x, so a line search can move along them without another transform.
    """

    operator: Operator
    y: Array
    terms: Sequence[Term]
    lam: float
    mu: float
    constraint: str | None

    def __post_init__(self) -> None:
        self.curvature = self._stiffness = self.operator.squared_norm()
        self._wall: Array | float = 0.0

    def pieces(self, x: Array) -> list[Array]:
        return [x, self.operator.forward(x), *(psi.forward(x) for psi, _ in self.terms)]

    def value(self, pieces: list[Array]) -> float:
        x, measured, *coefficients = pieces
        total = (
            norm(measured - self.y) ** 2 / 2 + self._stiffness * norm(self._trespass(x)) ** 2 / 2
        )
        for (psi, weight), c in zip(self.terms, coefficients, strict=True):
            total += self.lam * weight * float(self._modulus(psi, c).sum(dtype=float))
        return total

    def gradient(self, pieces: list[Array]) -> Array:
        x, measured, *coefficients = pieces
        total = self.operator.adjoint(measured - self.y)
        for (psi, weight), c in zip(self.terms, coefficients, strict=True):
            total += psi.adjoint(c * (self.lam * weight / self._modulus(psi, c)))
        return total.real + self._stiffness * self._trespass(x) if self.constraint else total

    def smoothing_gap(self, pieces: list[Array]) -> float:
        """The most by which smoothing can leave its minimum above that of the true objective."""
        total = 0.0
        for (psi, weight), c in zip(self.terms, pieces[2:], strict=True):
            size = psi.magnitude(c)
            total += weight * float((size - size**2 / self._modulus(psi, c)).sum(dtype=float))
        return self.lam * total

    def sharpen(self) -> None:
        """Halve the width of the smoothing. The wall must be as stiff as the bend that results."""
        self.mu /= 4
        stiffness = max(self._stiffness, self.lam / self.mu**0.5)
        self._wall, self._stiffness = self._wall * (self._stiffness / stiffness), stiffness

    def move_wall(self, x: Array) -> None:
        """Start the charge for a negative pixel earlier, by as much as it has just failed."""
        self._wall = self._trespass(x)

    def _modulus(self, psi: Operator, coefficients: Array) -> Array:
        return np.sqrt(psi.magnitude(coefficients) ** 2 + self.mu)

    def _trespass(self, x: Array) -> Array:
        if self.constraint == "nonnegative":
            return np.minimum(x + self._wall, 0)
        return np.zeros((), x.real.dtype)


def descend(f: SmoothedObjective, x: Array) -> Iterator[tuple[list[Array], float, Array]]:
    """Yield the pieces, objective and gradient of each conjugate gradient iterate after x."""
    here = f.pieces(x)  # x, Ax and Ψx: all linear, so a trial step needs no transform
    value, g = f.value(here), f.gradient(here)
    direction, tau = -g, 1 / f.curvature
    while True:
        if inner(g, direction) >= 0:  # an inexact search can leave it pointing uphill
            direction = -g
        slope, along = inner(g, direction), f.pieces(direction)

        tau = min(tau / BACKTRACK, 1 / f.curvature)
        for _ in range(40):
            trial = [piece + tau * move for piece, move in zip(here, along, strict=True)]
            trial_value = f.value(trial)
            if trial_value <= value + SUFFICIENT_DECREASE * tau * slope:
                break
            tau *= BACKTRACK

        here, value = trial, trial_value
        g, previous_g = f.gradient(here), g
        gamma = inner(g, g) / (inner(previous_g, previous_g) or 1.0)
        direction = gamma * direction - g
        yield here, value, g


def nlcg(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    lam: float = 0.0,
    epsilon: float | None = None,
    smoothing: float | None = None,
    constraint: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Minimise a smoothed ℓ1 objective by nonlinear conjugate gradients with backtracking.

    .. math:: \tfrac12 \|Ax - y\|^2 + \lambda \sum_j w_j \sum_i \sqrt{|\Psi_j x|_i^2 + \mu}

    The paper has no ½, so its λ is twice this one. :math:`\mu` is `smoothing` times the square of
    the zero-filled image's peak. By default that starts at 1e-6 and, unless a `tolerance` is given,
    falls until it costs the unsmoothed objective less than 0.01%. The direction restarts every 50
    iterations. ``constraint="nonnegative"`` adds a quadratic charge for negative pixels, which is
    corrected at each restart until none is left (the method of multipliers).

    With `epsilon`, the solver meets :math:`\|Ax - y\| \le \epsilon` instead: at restarts it
    adjusts :math:`\lambda` (starting from `lam`, if that is positive), until the residual is within
    5% below :math:`\epsilon`. With neither, :math:`\epsilon` is 1e-4 times :math:`\|y\|`, and
    :math:`\mu` falls with :math:`\lambda`.

    The history has ``"objective"``, ``"residual"`` and ``"lam"``. See `minimise_l1` for the other
    parameters; the limit is 2,000 and the tolerance 1e-5. A run has converged only if its gradient
    is also small beside :math:`\lambda`.
    """
    y, lam = as_data(data, operator), check_number("lam", lam, least=0)
    epsilon = None if epsilon is None else check_number("epsilon", epsilon, least=0)
    terms, zero_filled = as_terms(transform, operator), operator.adjoint(y)
    heaviest = max(weight for _, weight in terms)
    first_lam = lam or 0.02 * peak(zero_filled) / heaviest
    f = SmoothedObjective(operator, y, terms, first_lam, 0.0, constraint)
    x = project(zero_filled / f.curvature, constraint)
    given_mu = 1e-6 if smoothing is None else check_number("smoothing", smoothing, above=0)
    f.mu = given_mu * peak(x) ** 2

    def unsmoothed() -> float:
        return objective(operator, y, terms, f.lam, project(x, constraint))

    run = Monitor(
        x,
        iterations,
        tolerance,
        callback,
        progress,
        limit=2000,
        usual_tolerance=1e-5,
        objective=unsmoothed,
    )
    goal, sharpens = epsilon or 1e-4 * norm(y), smoothing is None and tolerance is None

    converged = False
    while not run.finished(converged):
        steps = descend(f, x)
        for _ in range(_ROUND):
            pieces, value, g = next(steps)
            x, residual = pieces[0], norm(pieces[1] - y)
            run.record(project(x, constraint), objective=value, residual=residual, lam=f.lam)
            if run.finished(False):
                break
        f.move_wall(x)
        balanced = is_balanced(g, f.lam * heaviest)
        converged = balanced and run.settled and run.recent_change(5) <= run.tolerance
        if (epsilon is not None or not lam) and not _meets(f, residual, goal, bool(epsilon)):
            converged = False
            # Steps shorten with λ, so changing it while the image still travels would strand it.
            if is_balanced(g, f.lam * heaviest, share=0.5):
                # The residual grows with λ, about in proportion.
                factor = min(max(0.975 * goal / residual, 0.25), 4.0) if residual else 4.0
                f.lam, f.mu = factor * f.lam, f.mu if epsilon else factor * f.mu
                run.new_objective()
        elif sharpens and f.smoothing_gap(pieces) > ACCURACY / 2 * unsmoothed():
            converged = False
            if balanced:
                f.sharpen()
    return run.result(converged)


def _meets(f: SmoothedObjective, residual: float, goal: float, use_it_all: bool) -> bool:
    """Whether the residual is within its bound and, if it should be, close to it."""
    # A λ above ‖A‖‖y‖ has flattened the image, and no larger one would use up more of ε.
    flattened = f.lam * max(weight for _, weight in f.terms) > f.curvature**0.5 * norm(f.y)
    return residual <= goal and (residual >= 0.95 * goal or flattened or not use_it_all)
