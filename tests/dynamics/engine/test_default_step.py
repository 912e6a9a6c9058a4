"""With `dt` left out, a run takes as many parts of its step as it needs."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import chaoslib as cl

F = cl.Network.from_couplings


def rotation(growth, turn):
    return np.array([[growth, -turn], [turn, growth]])


@pytest.mark.parametrize(("growth", "turn"), [(3, 30), (1.2, 12), (1.2, 14)])
def test_a_fast_rotation_has_the_activity_of_an_adaptive_solver(growth, turn):
    matrix = rotation(growth, turn)
    run = cl.simulate(F(matrix), 60)
    velocity = lambda _, x: -x + matrix @ np.tanh(x)  # noqa: E731
    exact = solve_ivp(velocity, (0, 60), run.x[0], "DOP853", run.t.clip(0, 60), rtol=1e-7).y
    assert run.t == approx(0.1 * np.arange(601))
    assert run.q[300:].mean() == approx(np.mean(np.tanh(exact[:, 300:]) ** 2), abs=0.01)


def test_a_spectrum_resolves_its_fast_modes():
    found = cl.lyapunov_spectrum(F(np.diag([-15, 0.5])), 2, 50).exponents
    assert found == approx([-0.5, -16], rel=0.02)


def test_the_exponent_and_the_lifetime_of_a_fast_rotation():
    net = F(rotation(0.5, 40))
    assert cl.max_lyapunov(net, 20).exponent == approx(-0.5, abs=0.03)
    coarse, fine = (cl.lifetime(net, 100, **step) for step in ({}, {"dt": 0.005}))
    assert coarse.end == "silent" and coarse.time == approx(fine.time, abs=1)


def test_inputs_keep_their_grid():
    net, signal = F(rotation(0.5, 40)), np.sin(np.arange(50))
    split = cl.simulate(net, 5, inputs=signal)
    fine = cl.simulate(net, 5, 0.002, inputs=signal.repeat(50), record_interval=0.1)
    assert split.x == approx(fine.x, abs=0.03) and np.ptp(fine.x) > 1


def test_a_noisy_run_in_pieces_is_the_whole_run():
    net = F(rotation(0.5, 40), cl.hebbian(0.5), 1.5)
    later = cl.simulate(net, 2, x0=cl.simulate(net, 1, noise=0.3), noise=0.3)
    assert later.state.x == approx(cl.simulate(net, 3, noise=0.3).state.x, abs=1e-9)


def test_split_steps_keep_the_size_of_the_noise():
    run = cl.simulate(cl.Network(500, 0, tau=0.01), 50, noise=2.0)
    assert run.x[100:].std() == approx(2, rel=0.02)


def test_each_point_of_a_sweep_takes_its_own_step():
    matrix, gains = rotation(0.1, 1), [0.5, 12, 30, 1]
    table = cl.sweep(cl.simulate, None, {"g": gains}, couplings=matrix, duration=5)
    for g in gains:
        assert table["q"].sel(g=g).values == approx(cl.simulate(F(g * matrix), 5).q, abs=1e-9)


def test_a_safe_step_is_not_split():
    net = cl.Network(200, 2.0, cl.hebbian(1))
    assert np.array_equal(cl.simulate(net, 5).x, cl.simulate(net, 5, 0.1).x)


def test_a_readout_refuses_a_default_step_that_invents_motion():
    net, target = F(rotation(0.8, 3)), np.sin(0.1 * np.arange(1000))
    with pytest.raises(cl.StepSizeError, match="dt"):
        cl.fit_readout(net, target)
    with pytest.warns(cl.SweepWarning):
        table = cl.sweep(
            cl.fit_readout, None, {"g": [0.1, 1]}, couplings=net.couplings, target=target
        )
    assert table["failed"].values.tolist() == [False, True]


def test_slow_synapses_ask_for_a_transient():
    net = cl.Network(200, 1.6, cl.hebbian(2.5), tau=200)
    for measure in (lambda: cl.max_lyapunov(net, 100), lambda: cl.lyapunov_spectrum(net, 2, 100)):
        with pytest.raises(ValueError, match="transient="):
            measure()
