"""Halted synapses, and runs that are continued with another kind of synapse."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import chaoslib as cl

RULE = cl.hebbian(1.5) + cl.homeostatic(0.3, 0.5) + cl.feedback(0.4)
N = 300
SPARSE = (
    sparse.random_array(
        (N, N), density=0.1, rng=0, data_sampler=np.random.default_rng(0).standard_normal
    )
    / 3
)
KINDS = {
    "dense": lambda tau: cl.Network(N, 1.8, RULE, tau),
    "structured": lambda tau: cl.Network(N, 1.8, RULE, tau, matrix_free="structured"),
    "sparse": lambda tau: cl.Network.from_couplings(SPARSE, RULE, tau),
}


def literal(net, run):
    """Return the network whose plain matrix is J⁰ + L."""
    phi, L = np.tanh(run.state.x), run.state.synapses
    if L is None:
        L = np.outer(RULE.kappa * phi + RULE.delta * net.feedback_weights + RULE.h, phi) / N
    return cl.Network.from_couplings(net.couplings @ np.eye(N) + L)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("tau", [0, 1.5])
def test_a_halted_run_is_that_of_the_summed_matrix(kind, tau):
    before, halted = cl.simulate(KINDS[kind](tau), 20), KINDS[kind](math.inf)
    plain, x = literal(halted, before), before.state.x
    first = cl.simulate(halted, 4, x0=before)
    assert cl.simulate(halted, 6, x0=first).state.x == approx(cl.simulate(plain, 10, x0=x).state.x)
    assert cl.velocity(halted, before) == approx(cl.velocity(plain, x))
    assert cl.jacobian(halted, before) @ x == approx(cl.jacobian(plain, x) @ x)
    ours, theirs = (cl.max_lyapunov(net, 5, 0, x0=x0) for net, x0 in [(halted, before), (plain, x)])
    assert ours.exponent == approx(theirs.exponent)
    ours, theirs = (
        cl.lyapunov_spectrum(n, 3, 5, 0, x0=x0) for n, x0 in [(halted, before), (plain, x)]
    )
    assert ours.exponents == approx(theirs.exponents)


def test_a_matrix_that_is_drawn_as_it_goes_keeps_its_synapses():
    before = cl.simulate(cl.Network(N, 1.8, RULE, 1.5, matrix_free=True), 10)
    after = cl.simulate(cl.Network(N, 1.8, RULE, math.inf, matrix_free=True), 30, x0=before)
    assert after.state.synapses == approx(before.state.synapses, abs=1e-12)


def test_halting_in_a_sweep_a_file_and_a_lifetime(tmp_path):
    before = cl.simulate(cl.Network(N, 1.0, cl.hebbian(2.5), 1.5), 30, amplitude=4)
    halted = cl.Network(N, 1.0, cl.hebbian(2.5), math.inf)
    options = {"n": N, "g": 1.0, "x0": before, "duration": 5}
    table = cl.sweep(cl.simulate, halted.rule, {"tau": [1.5, math.inf]}, **options)
    assert table["q"].values[1] == approx(cl.simulate(halted, 5, x0=before).q)
    cl.save(halted, tmp_path / "net.h5")
    rest = cl.lifetime(cl.load(tmp_path / "net.h5"), 500, x0=before)
    assert rest.end == "static" and cl.find_fixed_points(halted, rest).stable.tolist() == [True]


def test_a_fresh_halted_run_has_no_plasticity():
    halted = cl.Network(20, 1.5, RULE, math.inf)
    assert cl.simulate(halted, 5).x == approx(cl.simulate(cl.Network(20, 1.5), 5).x)
    with pytest.raises(ValueError, match="halted"):
        cl.slowest_state(halted)
