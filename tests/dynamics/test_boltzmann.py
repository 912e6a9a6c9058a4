import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests import dense


@pytest.mark.parametrize("rule", dense.RULES.values(), ids=dense.RULES)
def test_quasi_potential_and_its_gradient(rule):
    net, points = cl.Network(12, 1.4, rule), dense.gaussian(2, 3, 12)

    def energy(x):
        return np.sum(dense.velocity(net, x) ** 2) / 2 + 0.3 * x @ x

    assert cl.quasi_potential(net, points, 0.3) == approx(np.apply_along_axis(energy, 2, points))
    gradient = cl.quasi_potential_gradient(net, points, 0.3)
    assert gradient[1, 2] == approx(dense.jacobian(energy, points[1, 2]), abs=1e-6)


def test_sampling_two_neurons_against_direct_integration():
    net = cl.Network.from_couplings([[0, 1.5], [-0.7, 0]], cl.Rule(0.8, 0.5, 0.6))
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-8, 8, 301)]), axis=-1).reshape(-1, 2)
    energy = cl.quasi_potential(net, grid, 0.05)
    weights = np.exp(-2 * energy) / np.exp(-2 * energy).sum()
    samples = cl.sample_boltzmann(net, 2, 0.05, chains=8, draws=2000, leaps=6)
    phi = np.tanh(grid)
    assert samples.q == approx(np.mean(weights @ phi**2), abs=4 * samples.q_stderr)
    assert approx(np.mean((weights @ phi) ** 2), abs=4 * samples.Q_stderr) == samples.Q
    assert samples.energy == approx(weights @ energy / 2, abs=4 * samples.energy_stderr)
    assert max(samples.q_stderr, samples.Q_stderr, samples.energy_stderr) < 0.01
    assert 0.6 < samples.acceptance_rate < 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "eta"),
    [(cl.hebbian(0.5), 0.1), (cl.feedback(1.0), 0.0), (cl.homeostatic(1.0, 0.8), 0.02)],
)
def test_sampling_agrees_with_the_replica_theory(rule, eta):
    nets = [cl.Network(300, 1.2, rule, seed=seed) for seed in range(3)]
    samples = [cl.sample_boltzmann(net, 5, eta, draws=300, warmup=100) for net in nets]
    theory = cl.solve(1.2, rule, 5, eta)
    for name in ("q", "Q", "energy"):
        mean = np.mean([getattr(s, name) for s in samples])
        assert mean == approx(getattr(theory, name), rel=0.08, abs=0.005)


def test_chains_stuck_in_different_wells_warn():
    net = cl.Network(10, 0.5, cl.hebbian(3.0))
    with pytest.warns(cl.MixingWarning, match="not mixed"):
        samples = cl.sample_boltzmann(net, 1e4, draws=100, amplitude=3)
    assert not samples.mixed


def test_the_slowest_small_state_is_a_singular_vector():
    net = cl.Network(100, 0.8)
    smallest = np.linalg.svd(net.couplings - np.eye(100), compute_uv=False)[-1]
    assert cl.slowest_state(net, 1e-6).speed == approx(1e-3 * smallest, rel=1e-3)


def test_the_search_meets_the_landscape_without_plasticity():
    net = cl.Network(400, 0.8)
    found = cl.slowest_state(net, 0.4)
    assert found.q == approx(0.4)
    assert found.speed == approx(np.sqrt(2 * cl.quasi_potential(net, found.x) / 400))
    assert found.speed == approx(cl.landscape(0.4, 0.8), rel=0.15)


def test_a_free_search_finds_the_static_fixed_point():
    net = cl.Network(200, 0.8, cl.feedback(3.0))
    found = cl.slowest_state(net, amplitude=3)
    assert found.speed < 1e-5 and np.abs(dense.velocity(net, found.x)).max() < 1e-4


def test_an_unfinished_search_says_so():
    with pytest.raises(cl.ConvergenceError, match="max_iterations"):
        cl.slowest_state(cl.Network(50, 1.5), 0.5, max_iterations=2)
