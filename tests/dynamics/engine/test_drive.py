"""Inputs and noise, against a literal loop, closed forms and a published onset."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse

import chaoslib as cl
from tests import dense

F = cl.Network.from_couplings
SIGNAL, WEIGHTS = dense.gaussian(40, 2, seed=1), dense.gaussian(8, 2, seed=2)
each_method = pytest.mark.parametrize("method", ["euler", "rk4"])


@each_method
@pytest.mark.parametrize("tau", [0, 1.5])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_driven_run_against_the_literal_loop(form, tau, method):
    net = cl.Network(8, 1.5, cl.hebbian(0.9) + cl.homeostatic(0.3, 0.5), tau)
    start = dense.gaussian(8)
    state = dense.full_state(net, start)
    for row in SIGNAL:
        state = dense.step(net, state, 0.1, method, WEIGHTS @ row)
    own = F(form(net.couplings), net.rule, tau)
    run = cl.simulate(own, 4, 0.1, method, start, inputs=SIGNAL, input_weights=WEIGHTS)
    assert run.state.x == approx(state[:8], abs=1e-10)


def test_a_weak_sine_meets_the_transfer_function_of_the_linear_network():
    net, dt, omega = cl.Network(8, 0.5), 0.01, 0.7
    signal = 1e-4 * np.cos(omega * dt * (np.arange(6000) + 0.5))
    run = cl.simulate(net, 60, dt, x0=np.zeros(8), inputs=signal, input_weights=WEIGHTS[:, 0])
    response = np.linalg.solve((1 + 1j * omega) * np.eye(8) - net.couplings, WEIGHTS[:, 0])
    assert 1e4 * run.state.x == approx((response * np.exp(60j * omega)).real, abs=1e-4)


@each_method
@pytest.mark.filterwarnings("ignore:dt = 1.5 is too large")
@pytest.mark.parametrize("dt", [0.05, 0.3, 1.0, 1.5])
def test_an_uncoupled_neuron_has_the_variance_of_the_noise(dt, method):
    n = 100_000
    run = cl.simulate(F(sparse.csr_array((n, n))), 9, dt, method, noise=0.7, neurons=[])
    assert run.state.x.var() == approx(0.49, rel=4 * (2 / n) ** 0.5)


def test_weak_noise_gives_the_covariance_of_the_linear_network():
    matrix = np.array([[0.3, -0.8], [0.4, 0.2]])
    copies = F(sparse.block_diag([matrix] * 20_000))
    x = cl.simulate(copies, 12, 0.05, amplitude=0, noise=1e-3, neurons=[]).state.x
    exact = linalg.solve_continuous_lyapunov(matrix - np.eye(2), -2 * np.eye(2))
    assert 1e6 * np.cov(x.reshape(-1, 2).T) == approx(exact, abs=4 * 0.01 * exact.max())


@pytest.mark.long
def test_noise_delays_chaos_as_schuecker_et_al_found():
    """Phys. Rev. X 8, 041029: at σ² = 0.125 the onset is g = 1.4756, with the variance 0.7418."""
    options = {"n": 2000, "dtype": "float32", "duration": 150, "transient": 50, "dt": 0.2}
    over = {"g": [1.3, 1.4756, 1.65], "seed": range(3)}
    found = cl.sweep(cl.max_lyapunov, None, over, noise=0.125**0.5, **options).exponent.mean("seed")
    assert found[0] < -0.02 and abs(found[1]) < 0.012 and found[2] > 0.02
    net = cl.Network(2000, 1.4756, dtype="float32")
    run = cl.simulate(net, 300, 0.2, noise=0.125**0.5, record_interval=2)
    assert run.x[25:].var() == approx(0.7418, rel=0.05)


@pytest.mark.parametrize("kind", [{}, {"matrix_free": True}])
def test_a_driven_run_in_pieces_is_the_run_in_one_piece(kind):
    net = cl.Network(3000 if kind else 30, 1.5, cl.hebbian(0.5), 1.5, **kind)
    whole = cl.simulate(net, 4, inputs=SIGNAL, noise=0.3)
    first = cl.simulate(net, 1.3, inputs=SIGNAL[:13], noise=0.3)
    second = cl.simulate(net, 2.7, x0=first, inputs=SIGNAL[13:], noise=0.3)
    assert second.state.x == approx(whole.state.x, abs=1e-10)


def test_the_noise_follows_the_seed():
    first, again, other = (
        cl.simulate(cl.Network(9, 0, seed=seed), 2, amplitude=0, noise=1).state.x
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_trials_with_their_own_noise_seed_are_independent():
    net, quiet = cl.Network(2000, 0.0, seed=5), {"amplitude": 0, "noise": 1}
    ends = {seed: cl.simulate(net, 3, noise_seed=seed, **quiet).state.x for seed in (None, 5, 0, 1)}
    assert np.array_equal(ends[None], ends[5])
    assert np.abs(np.corrcoef([ends[5], ends[0], ends[1]]) - np.eye(3)).max() < 4 / 2000**0.5
    first = cl.simulate(net, 1, noise_seed=1, **quiet)
    assert np.array_equal(cl.simulate(net, 2, x0=first, noise=1).state.x, ends[1])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (cl.simulate, {"duration": 2}),
        (cl.max_lyapunov, {"duration": 2, "transient": 0}),
        (cl.lyapunov_spectrum, {"count": 2, "duration": 2, "transient": 0}),
        (cl.fit_readout, {"target": SIGNAL}),
        (cl.force, {"target": SIGNAL}),
        (cl.run_readout, {"weights": WEIGHTS, "steps": 9, "feedback": True}),
    ],
)
def test_every_noisy_function_takes_a_noise_seed(function, arguments):
    net = cl.Network(8, 0.5, cl.feedback(1))
    one, other = (function(net, noise=1, noise_seed=s, **arguments).state.x for s in (1, 2))
    assert not np.allclose(one, other)


def test_a_sweep_over_the_noise_seed():
    table = cl.sweep(cl.simulate, None, {"noise_seed": [1, 2]}, n=8, g=1, duration=1, noise=1)
    assert table.q[1].values == approx(cl.simulate(cl.Network(8, 1), 1, noise=1, noise_seed=2).q)


def test_a_constant_input_and_sparse_weights():
    net = cl.Network(8, 1.5)
    expected = cl.simulate(net, 4, inputs=np.full((40, 2), 0.5), input_weights=WEIGHTS).x
    found = cl.simulate(net, 4, inputs=0.5, input_weights=sparse.csr_array(WEIGHTS)).x
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("tau", [0, 1.5])
def test_both_orbits_of_an_exponent_get_the_same_drive(tau):
    net = cl.Network(40, 2.0, cl.hebbian(0.5), tau)
    drive = {"inputs": dense.gaussian(300), "noise": 0.5, "transient": 10}
    tangent = cl.max_lyapunov(net, 20, **drive)
    orbits = cl.max_lyapunov(net, 20, algorithm="separation", separation=1e-7, **drive)
    assert orbits.exponent == approx(tangent.exponent, abs=1e-4)
    del drive["transient"]
    assert tangent.state.x == approx(cl.simulate(net, 30, **drive).state.x, abs=1e-7)


def test_a_constant_input_gives_the_spectrum_of_its_fixed_point():
    drive = {"inputs": np.ones(3000), "input_weights": [2, -1]}
    net = F([[0.5, 0.0], [1.0, -0.5]])
    found = cl.lyapunov_spectrum(net, 2, 200, **drive)
    slopes = 1 - np.tanh(found.state.x) ** 2
    assert found.exponents == approx([0.5 * slopes[0] - 1, -0.5 * slopes[1] - 1], abs=1e-5)
    assert slopes[0] < 0.1


def test_a_driven_sweep_gives_the_numbers_of_single_calls():
    drive = {"inputs": SIGNAL, "duration": 4}
    over = {"g": [0.5, 1.5], "noise": [0, 0.3], "seed": [0, 1]}
    table = cl.sweep(cl.simulate, cl.hebbian(0.5), over, n=20, **drive)
    alone = cl.simulate(cl.Network(20, 1.5, cl.hebbian(0.5), seed=1), noise=0.3, **drive)
    assert table.q.sel(g=1.5, noise=0.3, seed=1).values == approx(alone.q, abs=1e-12)


def test_a_wrong_shape_is_answered_with_the_right_one():
    net = cl.Network(8, 1.0)
    with pytest.raises(ValueError, match=r"inputs must have shape \(1040,\)"):
        cl.max_lyapunov(net, 4, inputs=SIGNAL)
    with pytest.raises(ValueError, match=r"inputs must have shape \(40,\)"):
        cl.simulate(net, 4, inputs=SIGNAL.T)
    with pytest.raises(ValueError, match=r"input_weights must have shape \(8, 2\)"):
        cl.simulate(net, 4, inputs=SIGNAL, input_weights=WEIGHTS.T)
    with pytest.raises(ValueError, match="give inputs too"):
        cl.simulate(net, 4, input_weights=WEIGHTS)
