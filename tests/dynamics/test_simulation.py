import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests import dense
from tests.support import peak_memory

each_rule = pytest.mark.parametrize("rule", dense.RULES.values(), ids=dense.RULES)
each_tau = pytest.mark.parametrize("tau", [0, 1.5])


@each_rule
@each_tau
@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_against_the_dense_equations(rule, tau, method):
    net, start = cl.Network(37, 1.6, rule, tau), dense.gaussian(37)
    run, exact = (
        cl.simulate(net, 15, 0.1, method, start),
        dense.trajectory(net, start, 150, 0.1, method),
    )
    assert run.x == approx(exact[:, :37], abs=1e-9)
    assert run.q == approx(np.mean(np.tanh(run.x) ** 2, axis=1))
    assert run.t == approx(0.1 * np.arange(151))
    if tau and rule:
        assert run.state.synapses.ravel() == approx(exact[-1, 37:], abs=1e-10)


@pytest.mark.parametrize("tau", [0.5, 30])
@pytest.mark.parametrize("rule", ["sum", "hebbian", "anti-hebbian"])
def test_compressed_synapses_lose_nothing_in_a_long_run(rule, tau):
    net, start = cl.Network(300, 1.8, dense.RULES[rule], tau), dense.gaussian(300)
    state = dense.full_state(net, start)
    for _ in range(600):
        state = dense.step(net, state, 0.1, "euler")
    assert cl.simulate(net, 60, 0.1, "euler", x0=start).x[-1] == approx(state[:300], abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_synapses_carry_over_from_one_rule_to_the_next(seed):
    random = np.random.default_rng(seed)
    tau, method = random.choice([0.1, 0.4, 1.5]), random.choice(["euler", "rk4"])
    run = dense.gaussian(240, seed=seed)
    state = np.concatenate([run, np.zeros(240**2)])
    for rule in ["hebbian", *random.permutation(list(dense.RULES))[:3]]:
        net = cl.Network(240, 1.5, dense.RULES[rule], tau)
        run = cl.simulate(net, 6, 0.1, method, run)
        for _ in range(60):
            state = dense.step(net, state, 0.1, method)
        assert np.abs(run.x[-1] - state[:240]).max() < 1e-9
        assert np.abs(run.state.synapses.ravel() - state[240:]).max() < 1e-10


@each_tau
@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_order_of_accuracy(tau, method, order):
    net = cl.Network(30, 1.5, dense.RULES["sum"], tau)
    coarse, middle, fine = (cl.simulate(net, 2, dt, method).x[-1] for dt in (0.04, 0.02, 0.01))
    ratio = np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)
    assert np.log2(ratio) == approx(order, abs=0.15)


@each_tau
def test_a_continued_run_equals_one_long_run(tau):
    net = cl.Network(200, 1.5, dense.RULES["sum"], tau)
    first, whole = cl.simulate(net, 7), cl.simulate(net, 12)
    for _ in range(2):  # Continuing must not disturb the state that it starts from.
        second = cl.simulate(net, 5, x0=first)
        assert second.x == approx(whole.x[70:], abs=1e-10)
        assert second.t == approx(whole.t[70:])


def test_recording_options():
    net = cl.Network(20, 1.5)
    whole, part = cl.simulate(net, 5), cl.simulate(net, 5, neurons=[7, 2], record_interval=1)
    assert np.array_equal(part.x, whole.x[::10, [7, 2]])
    assert np.array_equal(part.q, whole.q[::10])
    assert cl.simulate(net, 1, amplitude=5).x[0] == approx(5 * whole.x[0])


@each_tau
def test_float32_follows_float64(tau):
    single, double = (
        cl.simulate(cl.Network(200, 1.5, dense.RULES["sum"], tau, dtype=dtype), 20)
        for dtype in ("float32", "float64")
    )
    assert single.x.dtype == np.float32
    assert single.x == approx(double.x, abs=1e-3)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@each_tau
def test_a_decaying_state_reaches_its_floor_without_subnormal_numbers(dtype, tau):
    x = cl.simulate(cl.Network(50, 0.1, cl.hebbian(1), tau, dtype=dtype), 400, dt=0.5).x
    assert np.abs(x[-1]).max() < {"float32": 2e-12, "float64": 2e-100}[dtype]
    assert np.abs(x[x != 0]).min() > np.finfo(dtype).tiny


def test_the_synapses_of_a_silent_network_go_on_fading():
    net, synapses = cl.Network(6, 0.1, cl.hebbian(1), 200.0), dense.gaussian(6, 6)
    run = cl.simulate(net, 5000, 0.1, "euler", cl.State(0, np.zeros(6), synapses), neurons=[])
    assert run.state.synapses == approx(synapses * (1 - 0.1 / 200) ** 50_000, rel=1e-9, abs=0)


def test_a_stage_may_wipe_out_the_old_synapses():
    """With RK4 and dt = 2τ, the second stage sees none of them."""
    net, start = cl.Network(8, 0.5, cl.hebbian(0.5), 0.05), dense.gaussian(8)
    exact = dense.trajectory(net, start, 20, 0.1, "rk4")
    assert cl.simulate(net, 2, 0.1, x0=start).x == approx(exact[:, :8], abs=1e-12)


def test_instant_synapses_form_no_matrix():
    net = cl.Network(1000, 1.5, dense.RULES["sum"])
    assert peak_memory(lambda: cl.simulate(net, 5, neurons=[0])) < net.couplings.nbytes / 20


@each_tau
def test_memory_does_not_grow_with_the_duration(tau):
    net = cl.Network(200, 2.0, cl.hebbian(0.5), tau)
    short, long = (
        peak_memory(lambda t=t: cl.simulate(net, t, 0.25, "euler", record_interval=t))
        for t in (100, 1000)
    )
    assert long < 1.3 * short


@pytest.mark.long
def test_rounding_does_not_depend_on_what_was_compiled_before(tmp_path):
    run = "print(cl.simulate(cl.Network(300, 3, cl.hebbian(1), 2), 100).q[-1])"
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", f"import chaoslib as cl; {first}; {run}"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / str(index))},
        )
        for index, first in enumerate(["pass", "cl.solve(1.2, cl.hebbian(1.5))"])
    ]
    assert printed[0] == printed[1]


def test_the_plastic_current_is_the_integral_over_the_past_rates():
    net = cl.Network(200, 2.0, cl.hebbian(1.0), 2.5)
    run = cl.simulate(net, 60, dt=0.1)
    phi = np.tanh(run.x)
    kernel = np.exp((run.t - run.t[-1]) / net.tau) / net.tau * (phi @ phi[-1]) / net.n
    recalled = np.trapezoid(kernel[:, None] * phi, run.t, axis=0)
    assert run.state.synapses @ phi[-1] == approx(recalled, abs=1e-3)
