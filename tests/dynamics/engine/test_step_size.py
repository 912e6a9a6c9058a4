"""A run is right, or it names a step that makes it right. SciPy's stiff solver is the judge."""

import re
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.integrate import solve_ivp

import chaoslib as cl
from tests import dense

F = cl.Network.from_couplings
G = dense.gaussian(100, 100)
each_method = pytest.mark.parametrize("method", ["euler", "rk4"])


def complaint(call):
    """Return the result of a call and None, or None and the step that its complaint names."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", cl.StepSizeWarning)
        try:
            return call(), None
        except (cl.StepSizeWarning, cl.StepSizeError, cl.DivergenceError) as caught:
            return None, float(re.search(r"use dt <= (\S+)\.$", str(caught))[1])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("matrix", "method", "exponent"),
    [
        ([[0, -50], [50, 0]], "rk4", -1),
        ([[0, -20], [20, 0]], "rk4", -1),
        ([[0.95, -2], [2, 0.95]], "euler", -0.05),
        (0.05 * G - 0.4, "rk4", -0.519),
        (0.05 * G - 0.4, "euler", -0.519),
        (3 * (G - G.T) / 200**0.5, "euler", -1),
    ],
)
def test_a_network_that_falls_silent_is_not_called_active(form, matrix, method, exponent):
    net = F(form(matrix))
    _, dt = complaint(lambda: cl.max_lyapunov(net, 200, dt=0.1, method=method))
    assert dt == cl.safe_step(net, method)
    # The inhibitory network's two slowest modes differ by 0.03, so the perturbation aligns slowly.
    transient = 100 if exponent == -0.519 else 8 / abs(exponent)
    result = cl.max_lyapunov(net, 30, transient, dt, method)
    # This is the promise of safe_step. It is less than half of the distance to a positive exponent.
    assert result.exponent == approx(exponent, abs=0.02 * (1 - exponent)) and result.q < 1e-3


def test_simulations_readouts_and_sweeps_warn_too():
    matrix, target = 3 * (G - G.T) / 200**0.5, np.ones(500)
    for call in (
        lambda: cl.simulate(F(matrix), 50, 0.1, "euler"),
        lambda: cl.fit_readout(F(matrix), target, dt=0.1),
        lambda: cl.force(F(matrix, cl.feedback(1)), target, dt=0.1),
    ):
        with pytest.warns(cl.StepSizeWarning, match="dt = 0.1") as caught:
            call()
        assert caught[0].filename == __file__
    with pytest.warns(cl.SweepWarning, match="1 of 2 points warned"):
        table = cl.sweep(
            cl.fit_readout, None, {"g": [0.1, 1]}, couplings=matrix, target=target, dt=0.1
        )
    assert table.warning.values[0] == "" and "use dt <=" in table.warning.values[1]


def test_a_scheme_that_damps_a_real_oscillation_is_caught():
    net = F([[1.5, -22], [22, 1.5]])
    _, dt = complaint(lambda: cl.simulate(net, 30, 0.1))
    assert cl.simulate(net, 30, dt).q[-1] > 0.1


def test_the_last_exponent_of_a_stiff_spectrum():
    net = F(np.full((2, 2), -10))
    _, dt = complaint(lambda: cl.lyapunov_spectrum(net, 2, 20, dt=0.1))
    assert cl.lyapunov_spectrum(net, 2, 20, dt=dt).exponents == approx([-1, -21], rel=0.03)


@pytest.mark.parametrize(
    ("net", "dt", "method"),
    [
        (cl.Network(300, 5.0), 0.5, "rk4"),
        (cl.Network(300, 20.0), 0.1, "rk4"),
        (cl.Network(300, 4.0), 0.1, "euler"),
        (cl.Network(300, 1.5), 0.5, "euler"),
        (cl.Network(300, 0.9), 1.0, "euler"),
        (cl.Network(300, 1.5, cl.hebbian(2.5), 1.5), 1.0, "rk4"),
        (cl.Network(300, 2.0, cl.hebbian(-3.6), 1.5), 0.25, "rk4"),
        (F(np.ones((100, 100))), 0.1, "euler"),
        (F(2 * (G + G.T) * (1 - np.eye(100))), 0.1, "rk4"),
        (F(0.05 * G - 0.15), 0.1, "euler"),
        (F(2 * np.eye(50, k=-1)), 0.1, "euler"),
        (F([[1.5, -1.5], [1.5, 1.5]]), 0.1, "euler"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has not settled")
def test_sound_runs_stay_silent_beyond_the_safe_step(net, dt, method):
    assert dt > cl.safe_step(net, method)
    assert complaint(lambda: cl.simulate(net, 100, dt, method))[1] is None
    assert complaint(lambda: cl.max_lyapunov(net, 100, 50, dt, method))[1] is None


def structured(random, n=24):
    noise, strength = random.standard_normal((n, n)) / n**0.5, 10 ** random.uniform(0, 1.7)
    signs = np.where(np.arange(n) < 0.75 * n, 1, -4)
    shapes = [
        -np.ones((n, n)) / n,
        (noise - noise.T) / 2,
        -noise @ noise.T / 4,
        np.kron(np.eye(n // 2), [[0, -1], [1, 0]]),
        np.abs(noise) * signs / n**0.5,
        -np.roll(np.eye(n), 1, 0) - np.eye(n),
    ]
    matrix = strength * shapes[random.integers(len(shapes))]
    matrix += random.uniform(0, 0.8) * random.standard_normal((n, n)) / n**0.5
    return matrix + random.choice([0, 0, 1.5]) * np.eye(n)


def late_activity(times, q):
    return np.mean(q[times > 30])


@each_method
@pytest.mark.parametrize("seed", range(24))
def test_structured_matrices_against_a_stiff_solver(seed, method):
    random = np.random.default_rng(seed)
    net = F(structured(random), cl.hebbian(random.choice([0, 0, -1, 0.5])))
    start, times = random.standard_normal(net.n), np.linspace(0, 50, 501)
    exact = solve_ivp(
        lambda _, x: dense.velocity(net, x), (0, 50), start, "LSODA", times, rtol=1e-6, atol=1e-9
    )
    expected = late_activity(times, np.mean(np.tanh(exact.y) ** 2, axis=0))
    run, dt = complaint(lambda: cl.simulate(net, 50, 0.1, method, start))
    if run is None:
        assert dt < 0.1
        if dt < 1e-3:  # The complaint recommends this for a reason.
            dt, method = cl.safe_step(net), "rk4"
        run = cl.simulate(net, 50, dt, method, start, neurons=[])
    # Euler's step is of first order, and shifts a real activity by up to a fifth without comment.
    assert late_activity(run.t, run.q) == approx(expected, rel=0.2, abs=0.005)


@pytest.mark.parametrize("seed", range(30))
def test_the_longest_accepted_step_does_not_fake_chaos(seed):
    random = np.random.default_rng(seed)
    rule = cl.hebbian(random.uniform(-20, 0))
    net = cl.Network(60, random.uniform(0, 0.6), rule, random.choice([0, 0.05, 0.5]), seed)
    method = ("euler", "rk4")[seed % 2]
    with pytest.raises(cl.StepSizeError) as refusal:
        cl.simulate(net, 10, dt=5, method=method)
    longest = (1.98, 2.75)[seed % 2] / float(re.search(r"rate, (\S+),", str(refusal.value))[1])
    start = 3 * dense.gaussian(60, seed=seed)
    assert cl.simulate(net, 80, 0.49 * longest, method, start).q[-1] < 1e-6
    run, named = complaint(lambda: cl.simulate(net, 80, longest, method, start))
    assert named < longest if run is None else run.q[-1] < 1e-6


@pytest.mark.parametrize(
    "net",
    [
        F([[-0.01]]),
        F([[-0.9]]),
        F([[-1.5, 1.5], [-1.5, 1.5]]),
        F(0.08 * G),
        F(0.05 * G, cl.hebbian(-0.5)),
        F(0.05 * G, cl.feedback(0.5), 0.8),
    ],
)
def test_an_echo_state_update_that_contracts_is_accepted(net):
    start = dense.gaussian(net.n)
    exact = dense.trajectory(net, start, 100, 1.0, "euler")[:, : net.n]
    assert np.abs(exact[-1]).max() < 1e-3
    assert cl.simulate(net, 100, 1.0, "euler", start).x == approx(exact, abs=1e-12)


def test_an_echo_state_update_that_expands_is_refused():
    with pytest.raises(cl.StepSizeError):
        cl.simulate(F([[-1.01]]), 10, 1.0, "euler")


def test_every_kind_of_couplings_gives_the_same_safe_step():
    net = cl.Network(1000, 2.0, cl.hebbian(1), 1.5)
    others = [
        F(sparse.csr_array(net.couplings), net.rule, 1.5),
        cl.Network(10**6, 2.0, net.rule, 1.5, matrix_free=True),
    ]
    assert [cl.safe_step(other) for other in others] == approx([cl.safe_step(net)] * 2, rel=0.1)
