"""What has decayed to almost nothing can grow again."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import chaoslib as cl
from chaoslib.ramps import ramp

F = cl.Network.from_couplings


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("wait", [100, 2000])
def test_a_decayed_network_wakes_at_a_higher_gain(dtype, wait):
    silent = cl.simulate(cl.Network(300, 0.5, dtype=dtype), wait, 0.5)
    assert silent.q[-1] < 1e-15
    run = cl.simulate(cl.Network(300, 2.0, dtype=dtype), 400, 0.5, x0=silent)
    assert run.q[-100:].mean() == approx(0.51, abs=0.1)


def test_a_ramp_wakes():
    runs = ramp(cl.Network(300, 1.0, dtype="float32"), [0.5, 2, 3], 100, 0.5)
    assert [run.q[-50:].mean() for run in runs] == approx([0, 0.51, 0.66], abs=0.1)


def test_a_slow_module_wakes_while_a_fast_one_decays():
    net = F(np.diag([0.0, 1.05]), dtype="float32")
    assert cl.simulate(net, 1000, 0.5, x0=[1, 1e-12]).state.x[1] == approx(0.389, abs=0.001)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("algorithm", ["tangent", "separation"])
def test_a_module_returns_to_the_perturbation(algorithm, dtype):
    first = cl.max_lyapunov(F(np.diag([0.9, 0.1]), dtype=dtype), 600, algorithm=algorithm)
    net = F(np.diag([0.1, 0.9]), dtype=dtype)
    found = cl.max_lyapunov(net, 2000, 1000, x0=first, algorithm=algorithm)
    assert found.exponent == approx(-0.1, abs=1e-4)


def test_a_module_returns_to_the_spectrum():
    first = cl.lyapunov_spectrum(F(np.diag([0.9, 0.1])), 1, 600)
    found = cl.lyapunov_spectrum(F(np.diag([0.1, 0.9])), 1, 2000, 1000, x0=first)
    assert found.exponents == approx([-0.1], abs=1e-4)


def test_a_dead_relu_network_keeps_its_side_of_the_kink():
    net = F([[0, -2], [-2, 0]], activation="relu")
    # One neuron drives the other at the same rate, so a perturbation falls like t exp(−t).
    expected = -1 + np.log(800 / 300) / 500
    assert cl.max_lyapunov(net, 500, 300).exponent == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("seed", "dtype"), [(7, "float64"), (7, "float32"), (3, "float32")])
def test_a_network_that_has_decayed_wakes_again(seed, dtype):
    weak, strong = (cl.Network(100, g, seed=seed, dtype=dtype) for g in (0.2, 1.2))
    assert np.linalg.eigvals(strong.couplings).real.max() > 1.03
    later = cl.simulate(strong, 10_000, 0.5, x0=cl.simulate(weak, 400, 0.5), neurons=[])
    assert later.q[-1000:].mean() > 0.01


@pytest.mark.parametrize(("n", "dtype"), [(100, "float32"), (700, "float64")])
def test_a_feed_forward_chain_falls_silent(n, dtype):
    chain = cl.Network.from_couplings(sparse.csr_array(1.5 * np.eye(n, k=-1)), dtype=dtype)
    assert cl.simulate(chain, 4000, 0.5, neurons=[]).q[-1] < 1e-20


def test_the_exponent_of_a_silent_rectified_network_is_its_rate_of_decay():
    net = cl.Network(200, 1.2, activation="relu")
    size = np.linalg.norm(cl.simulate(net, 800, 0.5).x[[400, 1600]], axis=1)
    rate = np.log(size[1] / size[0]) / 600  # That is still far above the floor.
    # The decay is irregular, so two stretches of it differ by 0.01. A floor on each current gave
    # 0.06.
    assert cl.max_lyapunov(net, 3000, dt=0.5).exponent == approx(rate, abs=0.02)
