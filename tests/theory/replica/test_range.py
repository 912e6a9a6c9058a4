"""Seeded properties of the solvers, across the range that the README states."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import chaoslib as cl

X = np.linspace(-14, 14, 28_001)
PHI = np.tanh(X)


def uncoupled(kappa, h, beta):
    """Return q and βf at g = 0, from one integral over x with a multiplier for q."""

    def free_energy(q):
        exponent = -beta * (q * (kappa * PHI + h) - X) ** 2 / 2
        dual = optimize.minimize_scalar(
            lambda tilt: special.logsumexp(exponent + tilt * (PHI**2 - q)), (-1, 1), tol=1e-9
        )
        return -dual.fun - np.log(X[1] - X[0])

    grid = special.expit(np.linspace(-9, 6, 46))
    values = np.array([free_energy(q) for q in grid])
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:]))
    found = [
        optimize.minimize_scalar(free_energy, bounds=grid[[i, i + 2]], options={"xatol": 1e-6})
        for i in dips
    ]
    best = min(found, key=lambda minimum: minimum.fun)
    return best.x, best.fun


def random_point(seed):
    """Half of the points lie where neurons hold themselves, and a tiny δ or h tips the balance."""
    random = np.random.default_rng(seed)
    hard = seed % 2
    kappa = random.uniform(2, 3) if hard else random.uniform(-3, 3)
    size = 10 ** random.uniform(-3, -0.5) if hard else random.uniform(0, 1)
    g = random.uniform(0, 0.5 if hard else 5)
    rule = cl.Rule(kappa, 3 * size, 0) if seed % 4 < 2 else cl.Rule(kappa, 0, size * kappa)
    return g, rule, 10 ** random.uniform(1.5 if hard else -1, 3.5)


def test_a_small_set_point_keeps_the_branch_of_mixed_neurons():
    state = cl.solve(0, cl.homeostatic(-2.5, 0.1), beta=1000)
    assert (state.q, 1000 * state.free_energy) == approx((0.5756, 0.6414), abs=1e-4)


@pytest.mark.parametrize("seed", [2, 3, 7, 11, 15, 19])
def test_uncoupled_neurons_against_one_integral(seed):
    _, rule, beta = random_point(seed)
    state = cl.solve(0, rule, beta)
    assert (state.q, beta * state.free_energy) == approx(
        uncoupled(rule.kappa, rule.h, beta), abs=1e-4
    )


@pytest.mark.parametrize(
    ("kappa", "h", "beta"), [(2.08, 0.67, 91), (2.64, 0.84, 222), (2.3, 0.94, 8000)]
)
def test_the_middle_root_can_be_the_equilibrium(kappa, h, beta):
    state = cl.solve(0, cl.Rule(kappa, 0, h), beta)
    assert (state.q, beta * state.free_energy) == approx(uncoupled(kappa, h, beta), abs=1e-4)


def test_the_bound_is_refused_close_to_saturation():
    with pytest.raises(cl.ConvergenceError, match="could not be resolved"):
        cl.landscape(0.99999, 0.5, cl.hebbian(1), rsb=True)


@pytest.mark.parametrize("size", [2.2e-16, 1e-9, 1e-5])
@pytest.mark.parametrize(("g", "kappa", "beta"), [(1.2, -0.5, 100), (0.1, 2.5, 300), (2, 1, 1000)])
def test_a_vanishing_constant_gives_the_result_without_it(g, kappa, beta, size):
    plain = cl.solve(g, cl.Rule(kappa), beta)
    for rule in (cl.Rule(kappa, size), cl.Rule(kappa, h=-size)):
        state = cl.solve(g, rule, beta)
        assert (state.q, state.Q) == approx((plain.q, plain.Q), abs=1e-5)
        assert beta * state.free_energy == approx(beta * plain.free_energy, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 12))
def test_the_free_energy_is_continuous_and_no_neighbour_has_a_lower_branch(seed):
    g, rule, beta = random_point(seed)
    here = cl.solve(g, rule, beta)
    for other_g, other_beta in [(g + 1e-3, beta), (g, 1.001 * beta)]:
        branches = cl.saddle_points(other_g, rule, other_beta)
        assert other_beta * branches[0].free_energy == approx(beta * here.free_energy, abs=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_an_iteration_that_has_converged_lies_at_a_solution(seed):
    random = np.random.default_rng(seed)
    g, rule = random.uniform(0.2, 1.5), [cl.hebbian, cl.feedback][seed % 2](random.uniform(0, 2.5))
    damping = [0.2, 0.9, 0.99][seed % 3]
    run = cl.iterate_saddle(g, rule, 4000, damping, max_sweeps=100)
    nearest = min(abs(state.q - run.q) for state in cl.saddle_points(g, rule))
    assert nearest < 0.02 or not run.converged


def test_iterations_that_only_pause():
    assert not cl.iterate_saddle(1.5, samples=5000, damping=0.99).converged
    run = cl.iterate_saddle(0.984, cl.feedback(1.991), 20_000)
    assert not run.converged or run.q == approx(0.393, abs=0.01)


def test_the_iteration_reaches_a_firm_static_state():
    run = cl.iterate_saddle(1.0, cl.feedback(2.5), 20_000)
    assert run.converged and (run.q, run.chi) == approx(
        (0.560, 0.461), abs=0.02
    )  # 3 sampling errors


def test_the_activity_at_an_onset_of_zero_is_that_just_above():
    rule = cl.homeostatic(-1.706, 0.156) + cl.feedback(0.75)
    onset = cl.critical_gain(rule)
    assert onset.g == 0 and onset.q == approx(cl.solve(1e-4, rule).q, abs=1e-3)


@pytest.mark.parametrize(
    ("g", "rule"), [(0.2, cl.homeostatic(-1.2, -1)), (0.3, cl.Rule(1.2, 0, 2))]
)
def test_a_set_point_that_pins_every_neuron_gives_a_static_state(g, rule):
    state = cl.mean_field(g, rule)
    run = cl.simulate(cl.Network(2000, g, rule), 50, 0.25, amplitude=5, neurons=[])
    assert state.phase == "static" and state.exponent < 0
    assert state.q == approx(run.q[-1], abs=0.002)


@pytest.mark.slow
def test_the_mean_field_names_its_limit_on_tau():
    with pytest.raises(cl.ConvergenceError, match="up to tau = 10, so use faster synapses"):
        cl.mean_field(1.2, cl.hebbian(1.6), 12)
