"""Every convex solver reaches the minimum that CVXPY finds, on one small problem."""

import functools

import cvxpy as cp
import numpy as np
import pytest

import csmri
from csmri import solvers
from csmri.acquisition import complex_noise, smooth_phase
from csmri.operators import Gradient, MaskedFourier, Wavelet

SHAPE = (12, 10)
LAM, TV_WEIGHT = 0.02, 0.6
CONSTRAINTS = [None, "real", "nonnegative"]

MASK = csmri.sampling.variable_density(SHAPE, 2, seed=0, power=4, centre=0.42)
A, W, D = MaskedFourier(MASK), Wavelet(SHAPE, wavelet="db2", levels=2), Gradient(SHAPE)
# Partly negative and partly imaginary, so that each constraint changes the answer.
IMAGE = (csmri.phantoms.shepp_logan(SHAPE) - 0.05) * np.exp(1j * smooth_phase(SHAPE, seed=0))
DATA = MASK * (csmri.fftc(IMAGE) + complex_noise(SHAPE, 0.02, seed=0))


def dense(function):
    units = np.eye(MASK.size).reshape(-1, *SHAPE)
    return np.stack([function(unit).ravel() for unit in units], axis=1)


def parts(x, tv_weight, phasor=1.0):
    """The residual's norm and the penalty, as CVXPY expressions of a variable or a constant."""
    parts_of_x = [cp.real(x), cp.imag(x)] if x.is_complex() else [x]
    differences = [dense(lambda u, i=axis: np.roll(u, -1, i) - u) for axis in (0, 1)]
    wavelets = cp.vstack([dense(W.forward) @ part for part in parts_of_x])
    edges = cp.vstack([matrix @ part for matrix in differences for part in parts_of_x])
    penalty = cp.sum(cp.norm(wavelets, axis=0)) + tv_weight * cp.sum(cp.norm(edges, axis=0))
    scanner = dense(lambda u: csmri.fftc(phasor * u)[MASK])
    misfit = scanner @ x - DATA[MASK]
    return cp.norm(cp.hstack([cp.real(misfit), cp.imag(misfit)])), penalty


def objective(x, tv_weight, phasor=1.0):
    residual, penalty = parts(x, tv_weight, phasor)
    return cp.square(residual) / 2 + LAM * penalty


def unknown(constraint):
    return cp.Variable(MASK.size, complex=constraint is None, nonneg=constraint == "nonnegative")


def minimum(expression, constraints=()):
    return cp.Problem(cp.Minimize(expression), list(constraints)).solve(solver="CLARABEL")


@functools.cache
def least(tv_weight, constraint):
    return minimum(objective(unknown(constraint), tv_weight))


def assert_reaches_the_minimum(solver, tv_weight, constraint):
    terms = [solvers.Term(W), solvers.Term(D, tv_weight)]
    result = solver(A, DATA, terms, lam=LAM, constraint=constraint, progress=False)
    value = objective(cp.Constant(result.image.ravel()), tv_weight).value
    assert result.converged
    assert value == pytest.approx(least(tv_weight, constraint), rel=2e-4)
    assert np.isrealobj(result.image) == bool(constraint)
    assert constraint != "nonnegative" or result.image.min() >= 0


ANY_TERMS = {
    "minimise_l1": solvers.minimise_l1,
    "minimise_lp": functools.partial(solvers.minimise_lp, p=1),
    "nlcg": solvers.nlcg,
    "tvcmri": solvers.tvcmri,
}
WAVELETS_ONLY = {"fpc": solvers.fpc, "fista": solvers.fista, "ista": solvers.ista}


def test_each_constraint_changes_the_minimum():
    free, real, nonnegative = (least(TV_WEIGHT, constraint) for constraint in CONSTRAINTS)
    assert real > 1.01 * free
    assert nonnegative > 1.005 * real


@pytest.mark.parametrize(
    ("name", "constraint"),
    [
        (name, constraint)
        for name in ANY_TERMS | WAVELETS_ONLY
        for constraint in CONSTRAINTS
        if not (name.endswith("ista") and constraint == "nonnegative")  # they refuse it
    ],
)
def test_wavelets(name, constraint):
    assert_reaches_the_minimum((ANY_TERMS | WAVELETS_ONLY)[name], 0.0, constraint)


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("name", ANY_TERMS)
def test_wavelets_and_total_variation(name, constraint):
    assert_reaches_the_minimum(ANY_TERMS[name], TV_WEIGHT, constraint)


@pytest.mark.parametrize(("constraint", "epsilon"), [(None, 0.2), (None, 0.6), ("real", 0.8)])
def test_nlcg_solves_the_constrained_problem(constraint, epsilon):
    terms = [solvers.Term(W), solvers.Term(D, TV_WEIGHT)]
    options = {"epsilon": epsilon, "constraint": constraint}
    result = csmri.reconstruct(DATA, MASK, method="nlcg", transform=terms, **options)
    reached, size = (part.value for part in parts(cp.Constant(result.image.ravel()), TV_WEIGHT))
    assert result.converged
    assert 0.95 * epsilon <= reached <= epsilon
    residual, penalty = parts(unknown(constraint), TV_WEIGHT)
    assert size == pytest.approx(minimum(penalty, [residual <= reached]), rel=1e-3)


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_nlcg_with_phase_correction(constraint):
    terms = [solvers.Term(W), solvers.Term(D, TV_WEIGHT)]
    options = {"lam": LAM, "constraint": constraint, "phase_correction": True}
    result = csmri.reconstruct(DATA, MASK, method="nlcg", transform=terms, **options)
    phasor = np.exp(1j * solvers.estimate_phase(DATA, MASK))
    value = objective(cp.Constant((result.image / phasor).ravel()), TV_WEIGHT, phasor).value
    best = minimum(objective(unknown(constraint), TV_WEIGHT, phasor))
    assert value == pytest.approx(best, rel=2e-4)
    assert best != pytest.approx(least(TV_WEIGHT, constraint), rel=1e-2)
