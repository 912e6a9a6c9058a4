"""One rule says what a call takes over from the result that it is given."""

import math
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.ramps import ramp

NET = cl.Network(200, 1.5)
SIGNAL = np.sin(0.3 * np.arange(400))
DESCRIBING = {
    "exponent": lambda run, **given: cl.max_lyapunov(NET, 10, 0, x0=run, **given),
    "spectrum": lambda run, **given: cl.lyapunov_spectrum(NET, 2, 10, 0, x0=run, **given),
    "lifetime": lambda run, **given: cl.lifetime(NET, 10, x0=run, **given),
    "velocity": partial(cl.velocity, NET),
    "fixed points": partial(cl.find_fixed_points, NET),
    "potential": partial(cl.quasi_potential, NET),
    "gradient": partial(cl.quasi_potential_gradient, NET),
}


@cache
def driven():
    return cl.simulate(NET, 100, inputs=2.0, input_weights=np.linspace(-2, 2, 200))


@cache
def forced():
    net = cl.Network(300, 1.2, cl.feedback(1.0))
    return net, cl.force(net, np.sin(0.02 * np.pi * np.arange(3000)), 3000)


@pytest.mark.parametrize("describe", DESCRIBING.values(), ids=DESCRIBING)
def test_describing_a_driven_state_asks_for_the_input(describe):
    for result in (driven(), driven().state):
        with pytest.raises(ValueError, match="inputs="):
            describe(result)
    describe(driven(), inputs=0)
    describe(cl.simulate(NET, 1, inputs=np.r_[np.ones(9), 0]))  # That input has ended.


def test_the_input_then_has_the_weights_of_the_run():
    assert cl.velocity(NET, driven(), inputs=2) == approx(0, abs=1e-8)
    assert cl.quasi_potential(NET, driven(), inputs=2) == approx(0, abs=1e-12)
    found = cl.find_fixed_points(NET, driven(), inputs=2)
    assert cl.velocity(NET, found, inputs=2) == approx(0, abs=1e-9)
    exponent = cl.max_lyapunov(NET, 200, x0=driven(), inputs=2).exponent
    assert exponent == approx(found.growth_rate[0], abs=0.01)


def test_an_exponent_asks_for_the_noise():
    noisy = cl.simulate(NET, 1, noise=0.5)
    with pytest.raises(ValueError, match="noise="):
        cl.max_lyapunov(NET, 1, x0=noisy)
    assert not cl.max_lyapunov(NET, 1, 0, x0=noisy, noise=0).state.noisy


def test_weights_and_channels_outlast_a_run_without_input(tmp_path):
    table = pd.DataFrame({"sound": SIGNAL[:10], "light": SIGNAL[:10] ** 2})
    weights = np.random.default_rng(0).standard_normal((200, 2))
    pause = cl.simulate(NET, 1, x0=cl.simulate(NET, 1, inputs=table, input_weights=weights))
    cl.save(pause, tmp_path / "run.h5")
    expected = cl.simulate(NET, 1, x0=pause.state.x, inputs=table.values, input_weights=weights).x
    for start in (pause, cl.load(tmp_path / "run.h5")):
        for given in ({}, {"input_weights": weights}):
            later = cl.simulate(NET, 1, x0=start, inputs=table[["light", "sound"]], **given)
            assert later.x == approx(expected)
    with pytest.raises(ValueError, match="input_weights"):
        cl.simulate(NET, 1, x0=pause, inputs=SIGNAL[:10])


def test_noise_from_bare_currents_needs_a_seed():
    net, x = cl.Network(100, 0), np.zeros(100)
    with pytest.raises(ValueError, match="noise_seed"):
        cl.simulate(net, 0.1, x0=x, noise=1)
    for trial in range(100):
        x = cl.simulate(net, 0.1, x0=x, noise=1, noise_seed=trial).state.x
    assert x.std() == approx(1, abs=0.25)


def test_a_readout_hands_on_its_scheme_and_no_other_result_does():
    _, trained = forced()
    run = cl.simulate(trained.closed_loop, 50, x0=trained)
    assert np.tanh(run.x[:500]) @ trained.weights == approx(trained.run(500).output, abs=1e-8)
    coarse = cl.simulate(NET, 1, 0.5, "euler")
    assert len(cl.simulate(NET, 1, x0=coarse).t) == 11


def test_a_sweep_records_the_scheme_of_a_readout():
    trained = cl.fit_readout(NET, SIGNAL, dt=0.05)
    table = cl.sweep(cl.simulate, None, {"g": [1.5]}, n=200, duration=1, x0=trained)
    assert (table.attrs["dt"], table.attrs["method"]) == (0.05, "euler")
    assert table["q"][0].values == approx(cl.simulate(NET, 1, x0=trained).q)


def test_run_readout_goes_on_as_the_readout_does():
    net, target = cl.Network(100, 0.8), 5 + SIGNAL
    trained = cl.fit_readout(net, target[:300], dt=0.3, intercept=True, inputs=SIGNAL[:300])
    go_on = partial(cl.run_readout, net, steps=100, feedback=False, x0=trained)
    later = go_on(trained.weights, inputs=SIGNAL[300:])
    assert later.output == approx(target[300:], abs=1e-4)
    for without_inputs in (lambda: trained.run(100), lambda: go_on(trained.weights)):
        with pytest.raises(ValueError, match="inputs="):
            without_inputs()
    with pytest.raises(ValueError, match="intercept="):
        go_on(2 * trained.weights, inputs=0)


def test_the_loop_of_a_trained_network_is_opened_only_on_purpose():
    net, trained = forced()
    for describe in (cl.velocity, cl.jacobian, cl.find_fixed_points, cl.quasi_potential):
        with pytest.raises(ValueError, match="closed_loop"):
            describe(net, trained)
    for run in (cl.simulate, cl.max_lyapunov, cl.lifetime):
        with pytest.raises(ValueError, match="closed_loop"):
            run(net, 1, x0=trained)
    assert not cl.run_readout(net, trained.weights, 5, feedback=False, x0=trained).state.fed_back


def test_slow_synapses_start_from_the_instant_ones():
    build = partial(cl.Network, 200, 0.5, cl.hebbian(2.5))
    run = cl.simulate(build(), 100, amplitude=3)
    assert cl.simulate(build(tau=10), 100, x0=run).q == approx(run.q[-1], abs=1e-3)
    halted = build(tau=math.inf)
    found = cl.find_fixed_points(halted, run)
    assert found.q > 0.9 and cl.velocity(halted, found) == approx(0, abs=1e-9)


def test_a_ramp_at_one_gain_is_one_run():
    net, start = cl.Network(50, 1.0), np.ones(50)
    options = {"x0": start, "noise": 0.2, "noise_seed": 4}
    for rows, signal in [(SIGNAL[:20],) * 2, (SIGNAL[:10], np.tile(SIGNAL[:10], 2)), (0.5, 0.5)]:
        *_, last = ramp(net, [1, 1], 1, 0.1, inputs=rows, **options)
        assert last.state.x == approx(cl.simulate(net, 2, inputs=signal, **options).state.x)
