"""Chartrand's ℓp reconstruction: as printed, reweighted, and with continuation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from csmri._arrays import check_count, check_number
from csmri.operators import Operator
from csmri.penalties import L1, Lp, Penalty
from csmri.solvers.continuation import Fall, follow
from csmri.solvers.problem import Transforms, as_terms
from csmri.solvers.result import Callback, Monitor, Result
from csmri.solvers.split_bregman import SplitBregman


def minimise_lp(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    p: float = -0.5,
    lam: float = 0.0,
    knees: tuple[float, float] = (0.5, 0.01),
    fall_steps: int | None = None,
    relaxation: float | None = None,
    constraint: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Split Bregman with p-shrinkage and a falling threshold :math:`\kappa`, for any p up to 1.

    Seeks a local minimum of

    .. math:: \tfrac12 \|Ax - y\|^2 + \lambda \sum_j w_j \sum_i \psi_\kappa(|\Psi_j x|_i)

    where :math:`\psi_\kappa` is the penalty whose proximal map is `Lp.shrink`. It has slope 1 at
    zero and grows like :math:`\kappa^{1-p} |t|^p / p`. `knees` are the first and last
    threshold :math:`\kappa`, as shares of the zero-filled image's peak; it stops falling at `lam`.

    The threshold falls for up to 1,000 over-relaxed steps, and for fewer if the image comes to
    rest. Given `fall_steps` it takes that many, and given only `iterations` four fifths of them,
    up to 1,800. Those steps are plain unless you also give a `relaxation`, such as the default
    run's 1.8. The run then settles, by reweighted ℓ1 on the same objective, and ends when the image
    is at rest or after 4,000 iterations. The history has the threshold as ``"knee"``. See
    `minimise_l1` for the other parameters.
    """
    penalty, lam = Lp(p), check_number("lam", lam, least=0)
    fall = Fall(knees, iterations, relaxation, fall_steps)
    state = SplitBregman(operator, data, transform, constraint=constraint)
    return follow(
        state, lambda *_: (penalty, {}), lam, fall, iterations, tolerance, callback, progress
    )


def lp_as_printed(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    p: float = -0.5,
    mu: float = 1e5,
    beta: float | Sequence[float] = 1.0,
    inner: int = 40,
    constraint: str | None = None,
    iterations: int = 1280,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Algorithm 1 of Chartrand (2009), with the fixed parameters that it prints as defaults.

    The inner loop seeks a minimum of :math:`\tfrac\mu2 \|Ax - y\|^2 + \sum_j w_j \sum_i
    \psi(|\Psi_j x|_i)`, with :math:`\psi` growing like :math:`|t|^p/p`. Every `inner` iterations
    the residual is added back to the data, which leads to :math:`Ax = y`. `beta` is the strength
    of each term's splitting (one number, or one for each term), and sets that term's threshold,
    :math:`(w_j/\beta_j)^{1/(2-p)}`. Neither `mu` nor `beta` adapts to the scale of the data.
    """
    penalty, mu = Lp(p), check_number("mu", mu, above=0)
    inner = check_count("inner", inner)
    terms = as_terms(transform, operator)
    given = list(beta) if isinstance(beta, Sequence | np.ndarray) else [beta] * len(terms)
    if len(given) != len(terms):
        raise ValueError(f"beta must be one number or {len(terms)}, one a term; got {beta!r}")
    betas = [check_number("beta", value, above=0) for value in given]
    # A term's threshold is κ w / c, so with κ = 1 this weight gives the printed one.
    weighted = [
        term._replace(weight=b * (term.weight / b) ** (1 / (2 - penalty.p)))
        for term, b in zip(terms, betas, strict=True)
    ]
    state = SplitBregman(operator, data, weighted, constraint=constraint, couplings=betas)
    run = Monitor(
        state.image, iterations, None, callback, progress, limit=1280, usual_tolerance=1e-5
    )
    while not run.finished(False):
        state.step(penalty, 1.0, 1 / mu)
        run.record(state.image)
        if run.count % inner == 0:
            state.add_back_residual()
    return run.result(run.settled)


def reweighted_l1(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    p: float = 0.0,
    penalty: Penalty | None = None,
    lam: float = 0.0,
    knee: float = 0.2,
    inner: int = 40,
    constraint: str | None = None,
    iterations: int = 1280,
    callback: Callback | None = None,
    progress: bool = True,
) -> Result:
    r"""Reweighted ℓ1: soft thresholding, with weights renewed every `inner` iterations.

    Seeks a local minimum of :math:`\tfrac12 \|Ax - y\|^2 + \lambda \sum_j w_j \sum_i
    \rho(|\Psi_j x|_i) / \rho'(0)`. The `penalty` :math:`\rho` is by default
    :math:`(|t| + \epsilon)^p / p` with :math:`\epsilon` 3% of the zero-filled image's peak.
    That is Chartrand's second algorithm and, at p = 0, the method of Candès, Wakin and Boyd.
    `knee` is the threshold of a zero coefficient, as a share of the same peak. The first round
    has equal weights. See `minimise_l1` for the other parameters.
    """
    lam, inner = check_number("lam", lam, least=0), check_count("inner", inner)
    state = SplitBregman(operator, data, transform, constraint=constraint)
    threshold = check_number("knee", knee, above=0) * state.peak
    rho = Lp(p, 0.03 * state.peak) if penalty is None else penalty
    if not (isinstance(rho, Penalty) and 0 < rho.weight(0.0) < np.inf):
        raise ValueError(
            "penalty must be a Penalty with a finite, positive slope at zero, such as Log(0.1) or "
            f"Lp(0.5, epsilon=0.02); got {penalty!r}"
        )
    run = Monitor(
        state.image, iterations, None, callback, progress, limit=1280, usual_tolerance=1e-5
    )
    while not run.finished(False):
        state.step(L1(), threshold, lam)
        run.record(state.image)
        if run.count % inner == 0:
            state.reweight(rho)
    return run.result(run.settled)
