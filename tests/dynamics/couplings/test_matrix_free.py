from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib import checks
from tests import dense

each_tau = pytest.mark.parametrize("tau", [0, 1.5])
SINE = np.sin(0.02 * np.pi * np.arange(20))


def seen(state):
    """Return the directions that a run visited, and their images under the unit matrix."""
    return np.concatenate(state.drawn.blocks, axis=1)[:, : state.drawn.count]


def completed(net, state, seed=1):
    """Fill in the directions that the run never visited with fresh Gaussian numbers."""
    directions, images = seen(state)
    unseen = np.eye(net.n) - directions.T @ directions
    rest = dense.gaussian(net.n, net.n, seed=seed) / net.n**0.5
    return net.g * (images.T @ directions + rest @ unseen)


@pytest.mark.parametrize("rule", dense.RULES.values(), ids=dense.RULES)
@each_tau
@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_the_completed_matrix_replays_the_run(rule, tau, method):
    net, start = cl.Network(120, 1.8, rule, tau, matrix_free=1e-12), dense.gaussian(120)
    run = cl.simulate(net, 2, 0.1, method, start)
    assert 15 <= run.state.drawn.count <= 80
    twin = cl.Network.from_couplings(completed(net, run.state), rule, tau, net.feedback_weights)
    assert run.x == approx(dense.trajectory(twin, start, 20, 0.1, method)[:, :120], abs=1e-9)


@each_tau
@pytest.mark.parametrize("n", [20, 150])
@pytest.mark.parametrize(
    "measure",
    [
        lambda net: (result := cl.max_lyapunov(net, 1, 0.5), result.history),
        lambda net: (result := cl.max_lyapunov(net, 1, 0, algorithm="separation"), result.history),
        lambda net: (result := cl.force(net, SINE), result.output),
        lambda net: (result := cl.fit_readout(net, SINE, ridge=0.1), result.output),
    ],
)
def test_the_completed_matrix_replays_other_measurements(measure, n, tau):
    net = cl.Network(n, 1.8, dense.RULES["sum"], tau, matrix_free=1e-12)
    result, values = measure(net)
    twin = cl.Network.from_couplings(completed(net, result.state), net.rule, tau)
    assert values == approx(measure(twin)[1], abs=1e-8)


def test_the_completed_matrix_replays_a_spectrum():
    net = cl.Network(150, 1.8, cl.hebbian(0.5), matrix_free=1e-12)
    result = cl.lyapunov_spectrum(net, 3, 0.8, 0)
    twin = cl.Network.from_couplings(completed(net, result.state), net.rule)
    assert result.exponents == approx(cl.lyapunov_spectrum(twin, 3, 0.8, 0).exponents, abs=1e-8)


def test_the_completed_matrix_is_gaussian():
    n = 400
    net = cl.Network(n, 2.0, matrix_free=1e-3)
    unit = completed(net, cl.simulate(net, 40).state) * n**0.5 / 2
    # Each statistic has an error of at most √24 / n. The tolerances are four times its error.
    assert [unit.mean(), np.mean(unit * unit.T)] == approx([0, 1 / n], abs=6 / n)
    assert unit.var() == approx(1, abs=6 / n) and np.mean(unit**4) == approx(3, abs=40 / n)
    assert np.abs(np.linalg.eigvals(unit)).max() / n**0.5 == approx(1, abs=0.08)


def test_the_basis_stays_orthonormal_in_single_precision():
    run = cl.max_lyapunov(cl.Network(3000, 2.5, dtype="float32", matrix_free=True), 60, 0, 0.5)
    directions = seen(run.state)[0].astype(float)
    assert np.abs(directions @ directions.T - np.eye(len(directions))).max() < 1e-5


@pytest.mark.long
def test_the_default_tolerance_biases_neither_q_nor_the_exponent():
    options = {"n": 8000, "g": 2, "duration": 60, "transient": 40, "dt": 0.8, "dtype": "float32"}
    runs = cl.sweep(cl.max_lyapunov, None, {"seed": range(10)}, matrix_free=True, **options)
    theory = cl.mean_field(2)
    for name, precision in (("q", 0.003), ("exponent", 0.004)):
        error = runs[name].std(ddof=1).item() / 10**0.5
        assert error < precision
        assert runs[name].mean().item() == approx(getattr(theory, name), abs=3 * error)


@each_tau
def test_a_continued_run_keeps_its_matrix(tau):
    net = cl.Network(500, 1.8, dense.RULES["sum"], tau, matrix_free=True)
    first, whole = cl.simulate(net, 12), cl.simulate(net, 20)
    for _ in range(2):
        assert cl.simulate(net, 8, x0=first).x == approx(whole.x[120:], abs=1e-9)


def test_a_run_continued_at_another_gain_scales_the_same_matrix():
    first = cl.simulate(cl.Network(100, 1.0, matrix_free=1e-12), 1)
    stronger = cl.Network(100, 2.0, matrix_free=1e-12)
    second = cl.simulate(stronger, 1, x0=first)
    unit = completed(stronger, second.state) / 2
    assert cl.simulate(cl.Network.from_couplings(unit), 1).x == approx(first.x, abs=1e-9)
    assert cl.simulate(cl.Network.from_couplings(2 * unit), 1, x0=first).x == approx(second.x)


def test_a_call_repeats_and_another_start_meets_another_matrix():
    net = cl.Network(4000, 2.0, matrix_free=True)
    one, again, other = (cl.simulate(net, 15, 0.5, amplitude=a).state.x for a in (1, 1, 1.001))
    assert np.array_equal(one, again) and abs(np.corrcoef(one, other)[0, 1]) < 0.1


def test_what_needs_the_whole_matrix_says_so():
    net = cl.Network(10, 1.0, matrix_free=True)
    for call in (
        lambda: cl.quasi_potential(net, np.ones(10)),
        lambda: cl.quasi_potential_gradient(net, np.ones(10)),
        lambda: cl.sample_boltzmann(net, 1),
        lambda: cl.slowest_state(net),
        lambda: np.linalg.eigvals(net.couplings),
        lambda: net.couplings @ np.ones(10),
    ):
        with pytest.raises(ValueError, match="matrix-free"):
            call()


def test_a_run_that_will_outgrow_the_memory_is_refused_early(monkeypatch):
    monkeypatch.setattr(checks, "available_memory", lambda: 10**8)
    net = cl.Network(20_000, 2.0, dtype="float32", matrix_free=True)
    with pytest.raises(cl.MemoryLimitError, match=r"present pace.*shorter run"):
        cl.simulate(net, 1000, 0.5, neurons=[])
    assert cl.simulate(net, 30, 0.5, neurons=[]).q[-1] > 0.4


def pulsed(net, start, seed):
    pulse = {
        "inputs": 3.0 * (np.arange(100) < 4),
        "input_weights": dense.gaussian(net.n, seed=seed),
    }
    return cl.simulate(net, 50, 0.5, x0=start, **pulse).state.x


def test_two_pulses_from_one_state_part_as_they_do_on_a_dense_matrix():
    """Six dense networks give correlations of 0.18 ± 0.21, and shared images give over 0.9."""
    net = cl.Network(1500, 2.0, matrix_free=True)
    start = cl.simulate(net, 20, 0.5)
    first = pulsed(net, start, 1)
    assert np.array_equal(pulsed(net, start, 1), first)
    with pytest.warns(cl.InputWarning, match="do not compare.*structured") as caught:
        second = pulsed(net, start, 2)
    assert len(caught) == 1 and abs(np.corrcoef(first, second)[0, 1]) < 0.6


@pytest.mark.parametrize(
    "other",
    [
        lambda net, start: cl.simulate(net, 5, x0=start, noise=0.1),
        lambda net, start: cl.simulate(net, 5, x0=replace(start.state, x=start.state.x + 0.1)),
        lambda net, start: cl.simulate(cl.Network(net.n, 3.0, matrix_free=True), 5, x0=start),
        lambda net, start: cl.simulate(net, 5, inputs=1.0),
    ],
)
def test_every_way_of_branching_is_pointed_out(other):
    net = cl.Network(300, 2.0, matrix_free=True)
    cl.simulate(net, 5, x0=(start := cl.simulate(net, 5)))
    cl.sweep(cl.simulate, None, {"g": [1, 3]}, n=300, matrix_free=True, duration=5, x0=start)
    with pytest.warns(cl.InputWarning, match="do not compare"):
        other(net, start)


def test_trained_weights_on_another_matrix_are_pointed_out():
    net = cl.Network(300, 0.8, cl.feedback(1), matrix_free=True)
    trained = cl.force(net, SINE)
    for call in (
        lambda: cl.run_readout(net, trained.weights, 5, feedback=False),
        lambda: cl.force(net, SINE, weights=trained.weights),
        lambda: cl.simulate(trained.closed_loop, 1),
    ):
        with pytest.warns(cl.InputWarning, match="draws another.*structured"):
            call()
    assert trained.run(5).state.drawn.count > trained.state.drawn.count
