import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.reservoir.least_squares import InverseCorrelation, ridge_weights
from tests import dense

SINE = np.sin(0.02 * np.pi * np.arange(400))
COMBINED = cl.hebbian(0.7) + cl.homeostatic(0.3, 0.6) + cl.feedback(0.9)
open_loop = pytest.mark.filterwarnings("ignore:.*nothing is fed back")


def literal_force(net, target, train_steps, x, alpha, update_every):
    state, w, inverse, output = dense.full_state(net, x), np.zeros(net.n), np.eye(net.n) / alpha, []
    for step, wanted in enumerate(target):
        r = np.tanh(state[: net.n])
        output.append(z := w @ r)
        if step < train_steps and step % update_every == 0:
            inverse = inverse - np.outer(inverse @ r, r @ inverse) / (1 + r @ inverse @ r)
            w = w - (z - wanted) * inverse @ r
        state = dense.step(net, state, 0.1, "euler", net.rule.delta * net.feedback_weights * z)
    return w, np.array(output), inverse


@open_loop
@pytest.mark.parametrize("rule", [cl.feedback(1.0), COMBINED, cl.hebbian(0.5)])
@pytest.mark.parametrize("tau", [0, 1.5])
@pytest.mark.parametrize("update_every", [1, 3])
def test_force_against_the_literal_algorithm(rule, tau, update_every):
    net, start = cl.Network(45, 1.4, rule, tau), dense.gaussian(45)
    weights, output, inverse = literal_force(net, SINE, 320, start, 0.5, update_every)
    result = cl.force(net, SINE, 320, alpha=0.5, x0=start, update_every=update_every)
    assert result.weights == approx(weights, abs=1e-8)
    assert result.output == approx(output, abs=1e-7)
    assert result.inverse_correlation == approx(inverse, abs=1e-9)
    assert result.train_error == approx(np.mean((output - SINE)[:320] ** 2))
    assert result.test_error == approx(np.mean((output - SINE)[320:] ** 2), rel=1e-4)


@pytest.mark.parametrize("alpha", [1, 1e-3])
def test_force_within_the_span_of_the_rates_against_the_literal_algorithm(alpha):
    """With 400 neurons the rates stay in a small span to the end."""
    net, start = cl.Network(400, 1.4, COMBINED, dtype="float32"), dense.gaussian(400)
    weights, output, inverse = literal_force(net, SINE, 320, start, alpha, 1)
    result = cl.force(net, SINE, 320, alpha=alpha, x0=start)
    assert np.linalg.matrix_rank(np.eye(400) / alpha - result.inverse_correlation) < 199
    assert result.output == approx(output, abs=1e-3)
    assert result.train_error == approx(np.mean((output - SINE)[:320] ** 2), rel=1e-3)
    # Directions that were left out matter more the smaller α is. They have little weight.
    precision = {1: 1e-3, 1e-3: 0.02}[alpha]
    assert result.weights == approx(weights, abs=precision * np.abs(weights).max())
    assert alpha * result.inverse_correlation == approx(alpha * inverse, abs=precision)


@open_loop
def test_force_leaves_the_span_under_noise_and_still_gives_ridge_regression():
    net, options = cl.Network(400, 1.2, dtype="float32"), {"noise": 0.3, "noise_seed": 1}
    expected = cl.fit_readout(net, SINE, 320, ridge=0.5, **options).weights
    assert cl.force(net, SINE, 320, alpha=0.5, **options).weights == approx(expected, abs=1e-6)


@pytest.mark.slow
def test_an_echo_state_network_of_reservoirpy():
    """With an Euler step of one they are equal. Ours reads before an input acts, theirs after."""
    from reservoirpy.nodes import Reservoir, Ridge

    net, bits = cl.Network(200, 0.9), 0.3 * np.sign(dense.gaussian(1050, 1))
    weights, recall = dense.gaussian(200, 1), np.roll(bits, 5)
    drive = {"inputs": bits, "input_weights": weights, "x0": np.zeros(200), "transient": 1}
    ours = cl.fit_readout(net, recall[1:], 700, dt=1, ridge=1e-2, intercept=True, **drive)
    rates = Reservoir(W=np.array(net.couplings), Win=weights, lr=1.0, bias=0.0).run(bits[:-1])
    theirs = Ridge(ridge=1e-2).fit(rates[:700], recall[1:701]).run(rates)
    assert ours.output == approx(theirs, abs=1e-8)


@open_loop
@pytest.mark.parametrize("target", [SINE, np.column_stack([SINE, SINE**2, np.sign(SINE)])])
def test_recursive_and_batch_least_squares_agree(target):
    net = cl.Network(60, 1.8, cl.hebbian(0.4))
    rates = np.tanh(cl.simulate(net, 39.9, 0.1, "euler").x)
    exact = np.linalg.solve(
        rates[:300].T @ rates[:300] + 2 * np.eye(60), rates[:300].T @ target[:300]
    )
    fit = cl.fit_readout(net, target, 300, ridge=2)
    assert fit.weights == approx(exact, abs=1e-10)
    assert fit.output == approx(rates @ exact, abs=1e-9)
    assert fit.test_error == approx(np.mean((rates @ exact - target)[300:] ** 2))
    assert cl.force(net, target, 300, alpha=2).weights == approx(exact, abs=1e-9)


def test_p_stays_symmetric_and_positive_over_100000_steps():
    target = np.sin(0.02 * np.pi * np.arange(100_000))
    result = cl.force(cl.Network(100, 1.2, cl.feedback(1.0)), target, len(target))
    inverse = result.inverse_correlation
    assert np.array_equal(inverse, inverse.T) and np.linalg.eigvalsh(inverse).min() > 0
    assert result.test_error is None


def test_p_is_the_inverse_correlation_after_many_updates():
    rates, learner = dense.gaussian(20_000, 30), InverseCorrelation(30, 1.0)
    for row in rates:
        learner.update(row)
    assert learner.dense() @ (np.eye(30) + rates.T @ rates) == approx(np.eye(30), abs=1e-9)


@pytest.mark.parametrize("ridge", [0, 1e-8])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_silent_and_low_rank_activity(ridge, dtype):
    silent = cl.fit_readout(cl.Network(80, 0.5, dtype=dtype), SINE, ridge=ridge, x0=np.zeros(80))
    assert not silent.weights.any() and silent.train_error == approx(0.5)
    frozen = cl.Network(80, 0.1, cl.hebbian(3.0), dtype=dtype)
    fit = cl.fit_readout(frozen, SINE + 2, ridge=ridge, transient=200, amplitude=5)
    assert fit.output == approx(2, abs=1e-3)


def test_force_learns_two_outputs():
    phase = 0.02 * np.pi * np.arange(4500)
    target = np.column_stack([np.sin(phase), np.cos(phase)])
    result = cl.force(cl.Network(300, 1.2, cl.feedback(1.0)), target, 4000)
    assert result.weights.shape == (300, 2) and result.test_error < 1e-3


@pytest.mark.parametrize(("train", "feedback"), [(cl.force, True), (cl.fit_readout, False)])
@pytest.mark.parametrize("tau", [0, 1.5])
def test_saved_weights_go_on_where_training_stopped(train, feedback, tau, tmp_path):
    net = cl.Network(50, 1.5, COMBINED, tau)
    whole, first = train(net, SINE, 250), train(net, SINE[:300], 250)
    np.save(tmp_path / "weights.npy", first.weights)
    rest = cl.run_readout(net, np.load(tmp_path / "weights.npy"), 100, feedback=feedback, x0=first)
    assert rest.output == approx(whole.output[300:], abs=1e-6)


def test_force_starts_from_given_weights():
    net, weights = cl.Network(20, 1.5, COMBINED), dense.gaussian(20)
    assert cl.force(net, SINE, x0=np.ones(20), weights=weights).output[0] == approx(
        np.tanh(1) * weights.sum()
    )


@pytest.mark.parametrize("intercept", [False, True])
def test_least_squares_in_single_precision_is_lstsq_on_the_same_rates(intercept):
    net, signal = cl.Network(100, 0.8, dtype="float32"), np.sin(0.05 * np.arange(5000) ** 1.1)
    target = np.roll(signal, 5) ** 3
    fit = cl.fit_readout(net, target, 5000, ridge=0, inputs=signal, intercept=intercept)
    x = cl.simulate(net, 500, method="euler", inputs=signal).x[:-1]
    rates = np.column_stack([np.tanh(x).astype(float), np.full(5000, intercept)])
    best = np.mean((rates @ np.linalg.lstsq(rates, target)[0] - target) ** 2)
    # The two tanh round differently, and so offer different noise to 100 weights in 5000 steps.
    assert fit.train_error == approx(best, rel=0.1)


@pytest.mark.parametrize("train", [cl.fit_readout, cl.force])
def test_time_along_the_columns_is_pointed_out(train):
    net, row = cl.Network(20, 0.8, cl.feedback(1)), dense.gaussian(1, 50)
    for target in (row, [SINE, SINE]):
        with pytest.raises(ValueError, match="Time runs along the rows"):
            train(net, target, inputs=target)
    for target in ([SINE, SINE[1:]], [row.T, row.T]):
        with pytest.raises(ValueError, match="Time runs along the rows"):
            train(net, target)


def test_feedback_that_goes_nowhere_is_pointed_out():
    deaf = cl.Network.from_couplings(np.eye(20), cl.feedback(1), feedback_weights=np.zeros(20))
    for net in (cl.Network(20, 1.2), deaf):
        with pytest.warns(cl.OpenLoopWarning, match="nothing is fed back"):
            trained = cl.force(net, SINE)
        with pytest.warns(cl.OpenLoopWarning, match="nothing is fed back"):
            cl.run_readout(net, trained.weights, 5, feedback=True)
    with pytest.warns(cl.SweepWarning, match="1 of 2 points warned"):
        table = cl.sweep(cl.force, cl.feedback, {"delta": [0, 1]}, n=20, g=1.2, target=SINE)
    assert not table.failed.any() and "nothing is fed back" in table.warning.values[0]


def test_boolean_and_one_hot_targets():
    net, one_hot = cl.Network(20, 1.5), pd.get_dummies(np.arange(40) % 3)
    for target in (SINE > 0, one_hot):
        expected = cl.fit_readout(net, np.array(target, float)).output
        assert np.array_equal(cl.fit_readout(net, target).output, expected)


@pytest.mark.parametrize("steps", [40, 1500], ids=["few steps", "many steps"])
@pytest.mark.parametrize("ridge", [1e-2, 1e-9], ids=["Cholesky", "QR"])
def test_every_way_to_the_ridge_weights_matches_the_singular_values(steps, ridge):
    rates = np.tanh(cl.simulate(cl.Network(100, 2.0), steps / 10).x[1:])
    target, mean = np.random.default_rng(0).standard_normal((steps, 2)), rates.mean(axis=0)
    left, values, right = np.linalg.svd(rates - mean, full_matrices=False)
    expected = right.T * (values / (values**2 + ridge)) @ left.T @ target
    found = ridge_weights(rates, mean, target, ridge)
    assert found == approx(expected, abs=1e-13 / ridge**0.5 * 1e3 * np.abs(expected).max())
