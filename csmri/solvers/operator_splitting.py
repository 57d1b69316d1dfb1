"""TVCMRI, the operator splitting of Ma, Yin, Zhang and Chakraborty (2008), and FPC."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import Array, Shape, check_number
from csmri.operators import Identity, Operator
from csmri.penalties import soft_threshold
from csmri.solvers.problem import (
    Term,
    Transforms,
    as_data,
    as_terms,
    is_orthogonal,
    norm,
    objective,
    peak,
    project,
)
from csmri.solvers.result import Callback, Monitor, Result
from csmri.solvers.stationarity import is_balanced


class FourSteps:
    """The state of TVCMRI: an image x, its coefficients c = Wx, and the dual variable q."""

    def __init__(self, A: Operator, y: Array, terms: list[Term], constraint: str | None) -> None:
        self.A, self.y, self.constraint = A, y, constraint
        (self.W, self.wavelet_weight), (self.D, self.tv_weight) = _sort_terms(terms)
        self.longest_step = self.tau_1 = 1 / A.squared_norm()
        self.dual_step = 0.5 / (self.longest_step * self.D.squared_norm())
        self.x = project(self.longest_step * A.adjoint(y), constraint)
        self.c, self.edges = self.W.forward(self.x), self.D.forward(self.x)
        self.misfit = A.forward(self.x) - y
        self.q, self._wall = np.zeros_like(self.edges), np.zeros_like(self.x)
        self.objectives: deque[float] = deque(maxlen=10)

    def step(self, lam: float) -> None:
        """Take the four steps once, halving τ₁ until the objective is below its recent values."""
        A, W, D = self.A, self.W, self.D
        alpha, beta = lam * self.tv_weight, lam * self.wavelet_weight
        ceiling = max(self.objectives or [self._objective(alpha, beta)])

        tau_2 = self.dual_step / alpha
        t = self.q + tau_2 * self.edges  # step b
        self.q = t * (1 / np.maximum(D.magnitude(t), 1))  # step d

        gradient = A.adjoint(self.misfit) + alpha * D.adjoint(self.q)
        c, slope = self.c, W.forward(self._constrained(gradient))
        for tau_1 in [self.longest_step / 2**halvings for halvings in range(4)]:
            v = c - tau_1 * slope  # step a
            self.c = soft_threshold(v, tau_1 * beta)  # step c
            self.x = W.adjoint(self.c)
            self.misfit, self.edges = A.forward(self.x) - self.y, D.forward(self.x)
            if (value := self._objective(alpha, beta)) <= ceiling:
                break
        self.tau_1 = tau_1
        self.objectives.append(value)

    def _objective(self, alpha: float, beta: float) -> float:
        penalty = alpha * _l1(self.D, self.edges) + beta * _l1(self.W, self.c)
        return norm(self.misfit) ** 2 / 2 + penalty

    def _constrained(self, gradient: Array) -> Array:
        if self.constraint != "nonnegative":
            return gradient.real if self.constraint else gradient
        # x ≥ 0 has a dual variable too: a wall that pushes harder while a pixel is negative.
        before, self._wall = (
            self._wall,
            np.minimum(self._wall + 0.2 / self.longest_step * self.x, 0),
        )
        return gradient.real + 2 * self._wall - before  # Looking ahead stops pixels bouncing.


def tvcmri(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    lam: float = 0.0,
    continuation: bool = True,
    constraint: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Minimise :math:`\tfrac12 \|Ax - y\|^2 + \alpha\, TV(x) + \beta \|Wx\|_1` in four steps.

    `transform` is ``[Term(W, w₁), Term(D, w₂)]``, with :math:`\beta = \lambda w_1` and
    :math:`\alpha = \lambda w_2`, or either term alone. W must be orthogonal; D can be any
    transform. ``lam=0`` stands for 1e-5 times the peak of the zero-filled image.

    The paper's steps are taken in the order b, d, a, c, each using the newest values. Step d
    projects on the unit ball: the paper prints a radius of :math:`1/\tau_2`, which does not solve
    its own optimality condition. With `continuation`, :math:`\lambda` starts at 3% of the peak and
    is halved whenever progress slows, and in any case reaches its target within 70% of the run.
    The step sizes and this schedule are the book's own.

    The history has ``"objective"`` (at the current λ), ``"lam"`` and ``"step"``. See `minimise_l1`
    for the other parameters; the limit is 3,000 and the tolerance 1e-5. A run has converged only
    if its last step is also short beside :math:`\lambda`.
    """
    y, terms = as_data(data, operator), as_terms(transform, operator)
    state = FourSteps(operator, y, terms, constraint)
    run = Monitor(
        state.x,
        iterations,
        tolerance,
        callback,
        progress,
        limit=3000,
        usual_tolerance=1e-5,
        objective=lambda: objective(operator, y, terms, target, project(state.x, constraint)),
    )
    scale, heaviest = peak(state.x) / state.longest_step, max(weight for _, weight in terms)
    target = check_number("lam", lam, least=0) or 1e-5 * scale / heaviest
    lam = max(target, 0.03 * scale / heaviest) if continuation else target
    longest_stage = int(0.7 * run.limit / max(1, np.ceil(np.log2(lam / target))))

    converged, stage_began = False, 0
    while not run.finished(converged):
        before = state.x
        state.step(lam)
        image = project(state.x, constraint)
        run.record(image, objective=state.objectives[-1], lam=lam, step=state.tau_1)
        slow = is_balanced((state.x - before) / state.tau_1, lam * heaviest)
        converged = lam == target and slow and run.settled
        if slow or run.count - stage_began >= longest_stage:
            lam, stage_began = max(lam / 2, target), run.count
    return run.result(converged)


def fpc(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    lam: float = 0.0,
    constraint: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Minimise :math:`\tfrac12 \|Ax - y\|^2 + \lambda \|Wx\|_1` by fixed-point continuation.

    This is Hale, Yin and Zhang's method: what remains of `tvcmri` with no total variation, namely
    steps a and c under a falling :math:`\lambda`. `transform` must be one orthogonal transform.
    """
    (psi, _), *others = as_terms(transform, operator)
    if others or not is_orthogonal(psi):
        raise ValueError("transform must be one orthogonal transform for fpc; tvcmri takes more")
    return tvcmri(
        operator,
        data,
        transform,
        lam=lam,
        constraint=constraint,
        iterations=iterations,
        tolerance=tolerance,
        callback=callback,
        progress=progress,
    )


class _Absent(Operator):
    """A transform with no coefficients, which stands in for a missing total variation."""

    spectrum = 1.0

    def __init__(self, shape: Shape) -> None:
        self.input_shape, self.output_shape = shape, (0,)

    def forward(self, x: Array) -> Array:
        return np.zeros(0, x.dtype)

    def adjoint(self, y: Array) -> Array:
        return np.zeros(self.input_shape, y.dtype)


def _sort_terms(terms: list[Term]) -> tuple[Term, Term]:
    """The term to threshold, and the one that needs a dual variable."""
    shape = terms[0].transform.input_shape
    match sorted(terms, key=lambda term: not is_orthogonal(term.transform)):
        case [only] if is_orthogonal(only.transform):
            return only, Term(_Absent(shape))
        case [only]:
            return Term(Identity(shape), 0.0), only
        case [first, second] if is_orthogonal(first.transform):
            return first, second
    raise ValueError(
        "transform must be one term for tvcmri, or two of which one is orthogonal (Identity, DCT "
        "or Wavelet); nlcg and minimise_l1 take any"
    )


def _l1(transform: Operator, coefficients: Array) -> float:
    return float(transform.magnitude(coefficients).sum(dtype=float))
