"""Fixed points with an input, at kinks, on a ring and at other scales, and the end of a run."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse, special

import chaoslib as cl

F = cl.Network.from_couplings
WEIGHTS = np.random.default_rng(0).standard_normal((30, 2))


@pytest.mark.parametrize(
    ("inputs", "weights"),
    [(1.0, None), (0.7, WEIGHTS[:, 0]), (np.tile([1.0, -2.0], (1000, 1)), WEIGHTS)],
)
def test_a_driven_run_ends_in_a_driven_fixed_point(inputs, weights):
    net, drive = cl.Network(30, 0.7, cl.hebbian(0.3)), {"inputs": inputs, "input_weights": weights}
    run = cl.simulate(net, 100, **drive)
    assert (
        np.abs(cl.velocity(net, run, **drive)).max()
        < 1e-8
        < 0.1
        < np.abs(cl.velocity(net, run, inputs=0)).max()
    )
    assert cl.find_fixed_points(net, run, **drive).x[0] == approx(run.state.x, abs=1e-7)
    assert cl.find_fixed_points(net, **drive).x[0] == approx(run.state.x, abs=1e-7)
    assert cl.jacobian(net, run, **drive) == approx(cl.jacobian(net, run))


def test_one_number_for_each_channel_and_no_changing_input():
    net, x = cl.Network(30, 0.0), np.zeros(30)
    assert cl.velocity(net, x, inputs=[1, -2], input_weights=WEIGHTS) == approx(WEIGHTS @ [1, -2])
    with pytest.raises(ValueError, match="constant"):
        cl.velocity(net, x, inputs=[1, 2, 3])
    with pytest.raises(ValueError, match="give inputs too"):
        cl.jacobian(net, x, input_weights=WEIGHTS)


def test_a_run_rests_on_a_kink_if_it_comes_from_the_stable_side():
    assert cl.lifetime(F([[1.2]], activation="relu"), 100, x0=[-1.0]).end == "silent"


@pytest.mark.parametrize("size", [0.1, 30])
def test_the_starts_follow_the_scale_of_the_activation(size):
    phi = cl.Activation(lambda x: size * np.tanh(x / size), lambda x: 1 - np.tanh(x / size) ** 2)
    found = cl.find_fixed_points(F(2 * np.eye(2), activation=phi), 500)
    assert (found.count, found.stable.sum()) == (9, 4)


def test_the_origin_and_a_point_around_which_newton_cycles_are_found():
    assert cl.find_fixed_points(cl.Network(100, 1.5), 5).q[0] == 0
    phi = cl.Activation(lambda x: np.maximum(x + 1, 0), lambda x: x > -1)
    J = -1.5 * (1 - np.eye(5)) + 0.75 * np.eye(5, k=-1)
    found = cl.find_fixed_points(F(J, activation=phi))
    assert np.abs(found.x - [-1.5, -1.5, -1.5, -1.5, 0]).max(axis=1).min() < 1e-8


def test_a_bump_on_a_ring_is_at_rest_and_marginal():
    angles = 2 * np.pi * np.arange(100) / 100
    net = F(0.06 * np.cos(angles[:, None] - angles))
    rest = cl.lifetime(net, 300)
    assert rest.end == "static" and rest.time < 50
    assert cl.find_fixed_points(net, rest).growth_rate == approx([0], abs=1e-9)


@pytest.mark.parametrize("frequency", [2 * np.pi, 5, 6])
def test_a_lifetime_sees_an_oscillation_of_any_period(frequency):
    net = F([[0.95, -frequency], [frequency, 0.95]])
    run = cl.simulate(net, 200, 0.02, x0=[0.05, 0])
    moving = np.abs(cl.velocity(net, run.x)).max(axis=1) > 0.01
    # The speed of the faster neuron swings by a factor √2 within a period, which takes 7 to decay.
    found = cl.lifetime(net, 2000, 0.02, x0=[0.05, 0])
    assert -7 < found.time - run.t[moving][-1] <= 1


def test_a_runaway_gets_one_verdict_in_pieces_and_in_any_batch():
    net, run = cl.Network(200, 2.0, activation="relu"), None
    with pytest.raises(cl.DivergenceError):
        for _ in range(10):
            run = cl.simulate(net, 10, x0=run)
    with pytest.warns(cl.SweepWarning):
        table = cl.sweep(
            cl.simulate, None, {"amplitude": [1, 1e9]}, n=200, g=2.0, duration=60, activation="relu"
        )
    assert table["failed"].all()


def test_the_growth_rate_of_a_long_chain():
    chain = cl.Network.from_couplings(sparse.csr_array(1.5 * np.eye(1001, k=-1)))
    assert cl.find_fixed_points(chain, np.zeros(1001)).growth_rate == approx([-1])


@pytest.mark.parametrize(("n", "side"), [(30, 1), (30, -1), (300, 1), (300, -1), (1001, 1)])
def test_a_rate_that_rounding_decides_is_right_or_undecided(n, side):
    net = cl.Network.from_couplings(
        sparse.diags_array([1.5, 0.05], offsets=[-side, side], shape=(n, n))
    )
    (rate,) = cl.find_fixed_points(net, np.zeros(n)).growth_rate
    exact = 2 * np.sqrt(1.5 * 0.05) * np.cos(np.pi / (n + 1)) - 1
    assert np.isnan(rate) or rate == approx(exact, abs=1e-3)


def test_a_kink_leaves_the_stability_undecided():
    found = cl.find_fixed_points(cl.Network.from_couplings([[2, 3], [-3, -2]], activation="relu"))
    assert np.isnan(found.growth_rate[0]) and not found.stable[0]


@pytest.mark.parametrize("threshold", [1, 30])
def test_the_starts_reach_beyond_a_threshold(threshold):
    rate = lambda x: special.expit(20 * (x - threshold) / threshold)  # noqa: E731
    phi = cl.Activation(rate, lambda x: 20 / threshold * rate(x) * (1 - rate(x)))
    found = cl.find_fixed_points(cl.Network.from_couplings([[2 * threshold]], activation=phi), 1000)
    assert found.x[:, 0] / threshold == approx([0, 1, 2], abs=1e-6)


@pytest.mark.parametrize("steepness", [300, 3000, 1e5])
def test_the_slope_of_a_steep_activation(steepness):
    phi = cl.Activation(
        lambda x: np.tanh(steepness * x), lambda x: steepness * (1 - np.tanh(steepness * x) ** 2)
    )
    net = cl.Network.from_couplings([[2 / steepness]], activation=phi)
    for x in (0, 0.5):
        assert cl.jacobian(net, [x / steepness]).item() == approx(2 / np.cosh(x) ** 2 - 1, abs=1e-5)
