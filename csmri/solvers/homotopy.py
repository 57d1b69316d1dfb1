"""Homotopic ℓ0 reconstruction, with split Bregman as the inner solver."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from csmri._arrays import check_choice, check_number
from csmri.operators import Operator
from csmri.penalties import Gaussian, GemanMcClure, Laplace, Log, Lp, Penalty, Tukey
from csmri.solvers.continuation import Fall, follow
from csmri.solvers.problem import Transforms
from csmri.solvers.result import Callback, Result
from csmri.solvers.split_bregman import SplitBregman

FAMILIES: dict[str, Callable[[float], Penalty]] = {
    "laplace": Laplace,
    "geman-mcclure": GemanMcClure,
    "log": Log,
    "gaussian": Gaussian,
    "tukey": Tukey,
}
PENALTY_NAMES = (*FAMILIES, "lp")

_SIGMA_OVER_KNEE = 3.0


def minimise_l0(
    operator: Operator,
    data: ArrayLike,
    transform: Transforms,
    *,
    penalty: str = "laplace",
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
    r"""Trzasko and Manduca's homotopy: lower :math:`\sigma` while following a local minimum of

    .. math:: \tfrac12 \|Ax - y\|^2 + \lambda \sum_j w_j \sum_i \rho(|\Psi_j x|_i, \sigma)

    with :math:`\rho` scaled to slope 1 at the threshold. One split Bregman step, with the penalty's
    `shrink`, is taken for each :math:`\sigma`; `lagged_diffusivity` is the paper's own, slower,
    inner solver. `penalty` is ``"laplace"``, ``"geman-mcclure"``, ``"log"``, ``"gaussian"``,
    ``"tukey"`` or ``"lp"``. The threshold falls and the run settles as in `minimise_lp`, and
    :math:`\sigma` is three times the threshold. For ``"lp"`` the exponent plays the part of
    :math:`\sigma`, and falls from 1 to the paper's 0.2. The history has ``"knee"``, which is the
    threshold, and ``"sigma"`` or ``"p"``. See `minimise_l1` for the other parameters.
    """
    check_choice("penalty", penalty, PENALTY_NAMES)
    lam = check_number("lam", lam, least=0)
    fall = Fall(knees, iterations, relaxation, fall_steps)
    state = SplitBregman(operator, data, transform, constraint=constraint)

    def penalty_at(knee: float, fallen: float) -> tuple[Penalty, dict[str, float]]:
        if penalty == "lp":
            p = 0.2 ** min(1, 4 * fallen)
            return Lp(p), {"p": p}
        sigma = _SIGMA_OVER_KNEE * knee
        return FAMILIES[penalty](sigma), {"sigma": sigma}

    return follow(state, penalty_at, lam, fall, iterations, tolerance, callback, progress)
