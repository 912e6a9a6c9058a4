"""Networks with other activations, against the literal model."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests import dense

ACTIVATIONS = ["erf", "algebraic", "relu", "logistic", cl.Activation(np.sin, np.cos)]
each = pytest.mark.parametrize("activation", ACTIVATIONS, ids=lambda a: getattr(a, "name", a))
RULE = cl.hebbian(0.3) + cl.homeostatic(0.5, -0.7) + cl.feedback(0.3)


@each
@pytest.mark.parametrize("tau", [0, 1.5])
@pytest.mark.parametrize("kind", [False, "structured"])
def test_a_run_is_the_literal_one(activation, tau, kind):
    net = cl.Network(7, 1.1, RULE, tau, matrix_free=kind, activation=activation)
    literal = cl.Network.from_couplings(net.couplings @ np.eye(7), RULE, tau, activation=activation)
    expected = dense.trajectory(literal, x := dense.gaussian(7), 20, 0.1, "rk4")[:, :7]
    assert cl.simulate(net, 2, x0=x).x == approx(expected, abs=1e-9)


@each
def test_the_jacobian_and_the_gradient_are_finite_differences(activation):
    net, x = cl.Network(6, 1.5, RULE, activation=activation), dense.gaussian(6)
    assert cl.jacobian(net, x) == approx(
        dense.jacobian(lambda y: dense.velocity(net, y), x), abs=1e-7
    )
    slopes = dense.jacobian(lambda y: np.sum(dense.velocity(net, y) ** 2) / 2, x)
    assert cl.quasi_potential_gradient(net, x) == approx(slopes, abs=1e-6)


@each
@pytest.mark.parametrize("tau", [0, 1.5])
def test_exponents_at_rest_are_the_growth_rate_of_the_fixed_point(activation, tau):
    matrix = np.array([[1.3, 0.2], [0.1, 1.2]])
    net = cl.Network.from_couplings(matrix, cl.homeostatic(0.4, 0.2), tau, activation=activation)
    rest = cl.lifetime(net, 500, x0=[1.0, 0.5])
    found = cl.find_fixed_points(net, rest)
    assert (
        rest.end == "static"
        and np.abs(
            dense.velocity(
                cl.Network.from_couplings(matrix, net.rule, activation=activation), found.x[0]
            )
        ).max()
        < 1e-9
    )
    rates = [
        cl.max_lyapunov(net, 300, 200, x0=rest, algorithm=a).exponent
        for a in ("tangent", "separation")
    ]
    rates.append(cl.lyapunov_spectrum(net, 1, duration=300, transient=200, x0=rest).exponents[0])
    assert rates == approx(3 * [found.growth_rate[0]], abs=3e-3)


def test_zero_currents_are_no_silence_for_the_logistic_function():
    net = cl.Network.from_couplings([[0.0]], activation="logistic")
    assert np.allclose(cl.simulate(net, 50_000, 0.5, x0=[0.0], neurons=[]).q, 0.25)
    assert cl.lifetime(net, 50).end == "static"


def test_a_silent_relu_network_keeps_its_exponent():
    """Half of its neurons are on, so it decays at the rate 1 − g/√2."""
    net = cl.Network(4000, 0.8, dtype="float32", matrix_free="structured", activation="relu")
    found = cl.max_lyapunov(net, 50, 120, dt=0.5)
    assert found.q < 1e-20
    assert found.exponent == approx(0.8 / 2**0.5 - 1, abs=0.03)


@pytest.mark.parametrize("function", [cl.simulate, cl.max_lyapunov, cl.lifetime])
def test_an_unbounded_activation_that_runs_away_says_so(function):
    with pytest.raises(cl.DivergenceError, match="no bound"):
        function(cl.Network(200, 2.5, activation="relu"), 60)
    with pytest.raises(cl.DivergenceError):
        function(cl.Network(200, 1.0, cl.hebbian(3), activation="relu"), 60, amplitude=3)


def test_a_large_input_is_no_runaway():
    net = cl.Network.from_couplings([[0.5]], activation="relu")
    assert cl.simulate(net, 60, inputs=1e9, input_weights=[1]).state.x[0] == approx(2e9)


def test_the_guards_use_the_real_slope():
    steep = cl.Activation(lambda x: np.tanh(30 * x), lambda x: 30 / np.cosh(30 * x) ** 2)
    net = cl.Network.from_couplings([[-2.0]], activation=steep)
    assert cl.safe_step(net) == cl.safe_step(cl.Network.from_couplings([[-60.0]]))
    with pytest.raises(cl.StepSizeError):
        cl.simulate(net, 10, 0.1)
    assert cl.safe_step(cl.Network(50, 8, activation="logistic")) == cl.safe_step(cl.Network(50, 2))
    with pytest.raises(ValueError, match="unbounded"):
        cl.safe_step(cl.Network(5, 1, cl.hebbian(-1), activation="relu"))


def test_the_slowest_state_has_the_activity_that_was_asked_for():
    found = cl.slowest_state(cl.Network(10, 0.0, activation="algebraic"), q=0.36)
    assert (found.q, found.speed) == approx((0.36, 0.75), abs=1e-5)
    assert cl.slowest_state(cl.Network(10, 1.0, activation="relu"), q=4).q == approx(4)
