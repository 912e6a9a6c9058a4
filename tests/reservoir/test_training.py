"""Resumed training, the closed loop, intercepts and driven readouts."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import chaoslib as cl
from tests import dense

PHASE = 0.02 * np.pi * np.arange(3000)
TWO = np.column_stack([np.sin(PHASE), 0.5 * np.cos(2 * PHASE)])
RULE = cl.feedback(1.0)


@pytest.mark.parametrize("update_every", [1, 3])
@pytest.mark.parametrize("cuts", [(10, 25), (70, 131)], ids=["P in factors", "P dense"])
def test_training_in_pieces_is_training_in_one_piece(cuts, update_every):
    net, target = cl.Network(60, 1.3, RULE + cl.hebbian(0.3), 1.5), TWO[:200]
    options = {"update_every": update_every, "noise": 0.01}
    whole, trained = cl.force(net, target, 200, alpha=0.5, **options), None
    for piece in np.split(target, cuts):
        trained = cl.force(net, piece, len(piece), alpha=0.5, resume=trained, **options)
    assert trained.weights == approx(whole.weights, abs=1e-9)
    assert trained.inverse_correlation == approx(whole.inverse_correlation, abs=1e-9)


def test_resuming_leaves_the_earlier_result_alone():
    net = cl.Network(20, 1.3, RULE)
    trained = cl.force(net, TWO[:50], 50)
    first, second = (cl.force(net, TWO[50:99], resume=trained).weights for _ in range(2))
    assert np.array_equal(first, second)
    with pytest.raises(ValueError, match="1 outputs"):
        cl.force(net, TWO[:9, 0], resume=trained)
    with pytest.raises(TypeError, match="a result of force"):
        cl.force(net, TWO[:9], resume=cl.fit_readout(net, TWO[:9]))


NETWORKS = {
    "dense": lambda: cl.Network(80, 1.2, RULE + cl.hebbian(0.2), 1.5),
    "sparse": lambda: cl.Network.from_couplings(
        sparse.random_array((80, 80), density=0.1, random_state=0) * 0.3, RULE
    ),
    "matrix-free": lambda: cl.Network(80, 1.2, RULE, matrix_free=1e-10),
}


@pytest.mark.parametrize("kind", NETWORKS)
def test_the_closed_loop_runs_as_the_trained_network_does(kind):
    net = NETWORKS[kind]()
    trained = cl.force(net, TWO[:300], 300)
    expected = cl.run_readout(net, trained.weights, 100, feedback=True, x0=trained)
    loop = trained.closed_loop
    run = cl.simulate(loop, 10, method="euler", x0=trained)
    assert np.tanh(run.x[:-1]) @ trained.weights == approx(expected.output, abs=1e-7)
    assert isinstance(loop.couplings, np.ndarray) == (kind == "dense")


def test_two_outputs_are_rebuilt_from_the_public_arrays_and_run_on_a_cycle():
    net = cl.Network(300, 1.2, RULE)
    trained = cl.force(net, TWO, 3000)
    rebuilt = cl.Network.from_couplings(
        net.couplings + trained.feedback_weights @ trained.weights.T
    )
    run = cl.simulate(rebuilt, 29.9, 0.1, "euler", x0=trained.state.x)
    assert np.mean((np.tanh(run.x) @ trained.weights - TWO[:300]) ** 2) < 0.005
    cycle = cl.max_lyapunov(trained.closed_loop, 500, method="euler", x0=trained)
    assert abs(cycle.exponent) < 0.003
    with pytest.raises(ValueError, match="closed_loop"):
        cl.max_lyapunov(net, 10, x0=trained)


def test_a_driven_fit_with_an_intercept_against_least_squares():
    net, signal = cl.Network(15, 0.8, cl.hebbian(0.3)), dense.gaussian(300)
    target = 5 + np.roll(signal, 2)[20:]
    fit = cl.fit_readout(net, target, 200, ridge=0.1, transient=2, inputs=signal, intercept=True)
    rates = np.tanh(cl.simulate(net, 30, 0.1, "euler", inputs=signal).x[20:-1])
    design = np.column_stack([rates, np.ones(280)])
    penalty = np.diag([0.1] * 15 + [0])
    exact = np.linalg.solve(design[:200].T @ design[:200] + penalty, design[:200].T @ target[:200])
    assert [*fit.weights, fit.intercept] == approx(exact)
    assert fit.output == approx(design @ exact)
    later = {"feedback": False, "x0": fit, "inputs": signal[:1], "intercept": fit.intercept}
    output = cl.run_readout(net, fit.weights, 1, **later).output
    assert output == approx(np.tanh(fit.state.x) @ exact[:-1] + exact[-1])
    assert cl.fit_readout(net, target).intercept == 0
