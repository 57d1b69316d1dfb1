"""A run that says it has converged is within 0.02% of the objective of a much longer one."""

import functools

import numpy as np
import pytest

import csmri
from csmri import solvers
from csmri.operators import Gradient, MaskedFourier, Wavelet
from csmri.solvers.stationarity import Plateau

SHAPE = (18, 15)
A = MaskedFourier(csmri.sampling.variable_density(SHAPE, 2.5, centre=0.3, seed=0))
TRANSFORMS = {"wavelet": Wavelet(SHAPE, wavelet="db2", levels=2), "gradient": Gradient(SHAPE)}
SOLVERS = {name: getattr(solvers, name) for name in ("minimise_l1", "nlcg", "tvcmri", "fista")}
SOLVERS["minimise_lp"] = functools.partial(solvers.minimise_lp, p=1)
CASES = [
    ("wavelet", 0.005, None, "c16"),
    ("wavelet", 0.05, "real", "c8"),
    ("gradient", 0.003, None, "c8"),
    ("gradient", 0.01, "nonnegative", "c16"),
]
DATA, _ = csmri.acquisition.simulate(
    csmri.phantoms.shepp_logan(SHAPE) - 0.05, A.mask, noise=0.02, phase=0.5, seed=0
)


def objective(x, psi, lam):
    sizes = psi.magnitude(psi.forward(x.astype(complex)))
    return np.linalg.norm(A.forward(x) - DATA) ** 2 / 2 + lam * sizes.sum()


@functools.cache
def far_longer(transform, lam, constraint):
    psi, options = TRANSFORMS[transform], {"lam": lam, "constraint": constraint}
    return objective(solvers.minimise_l1(A, DATA, psi, iterations=3000, **options).image, psi, lam)


@pytest.mark.parametrize(
    ("name", "transform", "lam", "constraint", "precision"),
    [(name, *case) for name in SOLVERS for case in CASES if name != "fista" or "wavelet" in case],
)
def test_converged_means_what_it_says(name, transform, lam, constraint, precision):
    psi = TRANSFORMS[transform]
    result = SOLVERS[name](A, DATA.astype(precision), psi, lam=lam, constraint=constraint)
    assert result.converged
    wanted = far_longer(transform, lam, constraint)
    assert objective(result.image, psi, lam) == pytest.approx(wanted, rel=2e-4)


@pytest.mark.parametrize(
    "excess",
    [lambda k: 0.1 / k, lambda k: 0.01 / k**0.5, lambda k: 0.99**k, lambda k: np.cos(k / 9) / k**2],
)
def test_a_plateau_is_not_declared_early(excess):
    plateau, iteration = Plateau(), 0
    while not plateau.reached:
        iteration += 1
        if plateau.is_due(iteration):
            plateau.note(iteration, 1 + excess(iteration))
    assert max(abs(excess(k)) for k in range(iteration, 2 * iteration)) < 2e-4
