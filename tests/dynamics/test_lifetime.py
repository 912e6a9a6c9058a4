"""Lifetimes, against closed forms and runs that are simply continued."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl

F = cl.Network.from_couplings


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_linear_decay_takes_its_closed_form_time(dtype):
    found = cl.lifetime(F([[0.0]], dtype=dtype), 100, x0=[np.exp(10.2) / 100])
    assert (found.end, found.q) == ("silent", 0) and found.time == approx(10.2, abs=1)


@pytest.mark.parametrize("kind", [False, "structured"])
@pytest.mark.parametrize("tau", [0, 1.5])
def test_a_network_at_rest_stays_there(tau, kind):
    net = cl.Network(120, 1.2, cl.hebbian(2.5), tau, matrix_free=kind)
    found = cl.lifetime(net, 5000, 0.25, amplitude=4)
    run = cl.simulate(net, found.state.t + 500, 0.25, amplitude=4, record_interval=1)
    speeds = np.abs(np.diff(run.x, axis=0)).max(axis=1)
    assert found.end == "static" and found.time == run.t[1:][speeds > 0.01].max()
    assert found.q == approx(run.q[-1], abs=1e-4)


def test_a_pause_beside_a_saddle_is_no_rest():
    """The start needs ln(1e12) / 0.1 = 276 time units to leave the origin."""
    found = cl.lifetime(F([[1.1]]), 2000, x0=[1e-12])
    assert found.end == "static" and 230 < found.time < 290


def test_a_pause_where_no_fixed_point_is_left_is_no_rest():
    # With a second, saturated neuron as its input, the first is just beyond its fold.
    x = np.arccosh(np.sqrt(2))
    push = 2 * np.tanh(x) - x + 1e-5
    found = cl.lifetime(F([[2, -push], [0, 30]]), 5000, x0=[2, 30])
    assert found.time == approx(np.pi / np.sqrt(1e-5 * np.tanh(x)), rel=0.02)
    assert found.state.x[0] < 0


def test_stability_depends_on_the_synapses():
    """Slow anti-Hebbian synapses turn this fixed point into an unstable spiral."""
    instant, slow = (F([[3, -1], [-4, 5]], cl.hebbian(-9), tau) for tau in (0, 2))
    rest = cl.lifetime(instant, 100, 0.02, x0=[-0.4, 1.8])
    assert rest.end == "static"
    found = cl.lifetime(slow, 300, 0.02, x0=rest.state.x)
    assert found.end == "moving" or np.abs(found.state.x - rest.state.x).max() > 0.1


def test_the_limit_is_the_time_of_a_moving_network():
    found = cl.lifetime(cl.Network(200, 2.5), 33.3)
    assert (found.end, found.time) == ("moving", approx(33.3)) and found.state.t == approx(33.3)


def test_what_can_never_rest_is_refused():
    with pytest.raises(cl.ConvergenceError, match="unstable"):
        cl.lifetime(F([[2.0]]), 50, x0=[0.0])
    with pytest.raises(ValueError, match="noise"):
        cl.lifetime(F([[0.5]]), 50, noise=1e-9)
    with pytest.raises(ValueError, match="matrix_free"):
        cl.lifetime(cl.Network(50, 0.5, matrix_free=True), 10)


def test_rest_is_looked_for_after_the_last_input():
    kick = np.zeros(3000)
    kick[2000:2020] = -5
    found = cl.lifetime(F([[2.0]]), 300, x0=[2.0], inputs=kick, input_weights=[1.0])
    assert found.time > 202 and found.state.x[0] < 0


def test_a_sweep_gives_the_times_of_single_runs():
    grid = {"g": [0.3, 3.0], "seed": [0, 1]}
    table = cl.sweep(cl.lifetime, cl.hebbian(0.5), grid, n=100, limit=60)
    assert table.end.values.tolist() == [["silent"] * 2, ["moving"] * 2]
    assert table.time[0, 1] == cl.lifetime(cl.Network(100, 0.3, cl.hebbian(0.5), seed=1), 60).time


def test_a_network_rests_under_the_last_row_of_its_input():
    net = cl.Network(50, 0.5)
    found = cl.lifetime(net, 200, inputs=1.0)
    assert found.end == "static" and found.time == pytest.approx(7, abs=1)
    step = cl.lifetime(net, 200, inputs=np.arange(2000) >= 500)
    assert (step.end, step.q) == (
        "static",
        pytest.approx(found.q, abs=1e-4),
    ) and 53 < step.time < 59
    assert cl.lifetime(net, 200, inputs=np.sin(0.1 * np.arange(2000))).end == "moving"
