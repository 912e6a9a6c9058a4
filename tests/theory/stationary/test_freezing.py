"""The freezing line and the states on both sides of it, against large networks."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.activation import as_activation
from chaoslib.ramps import ramp
from chaoslib.theory.lines import lines_of
from chaoslib.theory.model import Model
from chaoslib.theory.stationary.stretched import threshold


def large(g, rule, tau=0, n=8192):
    return cl.Network(n, g, rule, tau, dtype="float32", matrix_free="structured")


def test_a_lone_neuron_flips_at_the_threshold():
    net, theta = cl.Network.from_couplings([[2.0]]), threshold(2.0, Model.of(None).phi)
    options = {"x0": [2.0], "input_weights": [1.0]}
    held, flipped = (cl.simulate(net, 300, inputs=-s * theta, **options) for s in (0.99, 1.01))
    assert held.state.x[0] > 0 > flipped.state.x[0]


@pytest.mark.parametrize(("k", "g"), [(1.83, 0.305), (1.895, 0.455), (2, 0.59), (3, 1.61)])
def test_the_line_of_an_independent_implementation(k, g):
    line = cl.freezing_gain(cl.hebbian(k))
    assert line.g == approx(g, abs=0.02) and 0 < line.g_error < 0.025


@pytest.mark.slow
def test_the_error_covers_the_scatter_of_seeds_and_the_drawn_line():
    found = [cl.freezing_gain(cl.hebbian(2.2), seed=seed) for seed in range(5)]
    gains = [line.g for line in found]
    assert 0 < np.std(gains, ddof=1) < found[0].g_error
    drawn = np.interp(2.2, *np.transpose(lines_of(as_activation("tanh")).freezing))
    assert drawn == approx(np.mean(gains), abs=3 * found[0].g_error)


@pytest.mark.parametrize("rule", [None, cl.hebbian(1.8), cl.feedback(3), cl.homeostatic(2, 0.5)])
def test_a_rule_without_a_line_says_so(rule):
    with pytest.raises(cl.ConvergenceError, match="no freezing line"):
        cl.freezing_gain(rule)


def test_neurons_that_feedback_pins_give_no_line():
    with pytest.raises(cl.ConvergenceError, match="pins nearly all"):
        cl.freezing_gain(cl.hebbian(1.5) + cl.feedback(3))


@pytest.mark.long
@pytest.mark.parametrize(
    ("rule", "tau"), [(cl.hebbian(2.5), 1.5), (cl.hebbian(2.5) + cl.feedback(2), 0)]
)
def test_flips_die_out_below_the_line_and_last_above_it(rule, tau):
    line, rates = cl.freezing_gain(rule), []
    for share in (0.85, 1.25):
        run = cl.simulate(
            large(share * line.g, rule, tau), 1500, 0.5, amplitude=4, record_interval=5
        )
        flips = np.diff(run.x > 0, axis=0).mean(axis=1)
        rates.append((flips[20:60].mean(), flips[-100:].mean()))
    # An ageing rate falls like 1/t, which is a factor of 0.15 between these two times.
    (early_below, late_below), (early_above, late_above) = rates
    assert late_below <= 0.3 * early_below and late_above > 0.3 * early_above


@pytest.mark.long
@pytest.mark.parametrize(("g", "k", "tau"), [(1.4, 2.5, 0), (2, 3, 1.5), (0.9, 2, 0)])
def test_slow_chaos_of_a_large_network(g, k, tau):
    theory, net = cl.mean_field(g, cl.hebbian(k), tau), large(g, cl.hebbian(k), tau, 16384)
    settled = cl.simulate(net, 700, 0.8, amplitude=4, neurons=[])
    run = cl.max_lyapunov(net, 200, 50, dt=0.6, x0=settled)
    assert (theory.phase, theory.method) == ("chaotic", "relays")
    assert run.q == approx(theory.q, abs=0.004) and theory.q_error < 0.004
    # The theory's error can be as large as its exponent. A factor of two must still show.
    tolerance = min(2 * np.hypot(run.stderr, theory.exponent_error), theory.exponent / 2)
    assert run.exponent == approx(theory.exponent, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("k", [2.1, 2.5])
def test_the_errors_of_a_frozen_state_span_its_pasts(k):
    rule, run = cl.hebbian(k), None
    theory = cl.mean_field(0.5, rule)
    for g in np.linspace(cl.freezing_gain(rule).g + 0.3, 0.5, 8):
        start = {"x0": run} if run else {"amplitude": 4}
        run = cl.simulate(large(g, rule), 150, 0.5, neurons=[], **start)
    sudden = cl.max_lyapunov(large(0.5, rule, n=1000), 100, 600, dt=0.5, amplitude=4)
    assert theory.phase == "frozen"
    assert run.q[-1] - sudden.q > theory.q_error / 3
    assert [run.q[-1], sudden.q] == approx([theory.q] * 2, abs=theory.q_error)
    assert -theory.exponent_error < sudden.exponent < theory.exponent == 0


@pytest.mark.slow
def test_a_frozen_state_collapses_at_the_sustained_onset():
    rule, run, activity = cl.hebbian(1.9), None, {}
    onset = cl.sustained_onset(rule)
    below, above = onset.g - 3 * onset.g_error, onset.g + 3 * onset.g_error
    for g in [*np.linspace(0.8, above, 12), onset.g, below]:
        start = {"x0": run} if run else {"amplitude": 4}
        run = cl.simulate(large(g, rule), 200, 0.5, neurons=[], **start)
        activity[g] = run.q[-1]
    assert activity[above] > 0.7 and activity[below] < 0.01
    assert [cl.mean_field(g, rule).phase for g in (below, above)] == ["silent", "frozen"]


@pytest.mark.slow
def test_the_fold_runs_on_towards_the_freezing_line():
    """Networks at a fixed self-coupling put it at g = 0.5, to 0.005 in k or 0.015 in g."""
    folds = [cl.sustained_onset(cl.hebbian(1.782), seed=seed) for seed in range(3)]
    gains, errors = np.array([(fold.g, fold.g_error) for fold in folds]).T
    assert np.all(abs(gains - 0.5) < 3 * np.hypot(errors, 0.015))
    assert np.average(gains, weights=errors**-2) == approx(0.5, abs=0.02)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::chaoslib.StepSizeWarning")
def test_slow_synapses_freeze_on_the_same_line():
    rule = cl.hebbian(2.5)
    net = cl.Network(32_768, 1.0, rule, 2.5, dtype="float32", matrix_free="structured")
    line = cl.freezing_gain(rule).g
    gains = line * np.array([1.4, 1.3, 1.2, 1.1])
    runs = ramp(
        net, gains, 2400, 1.0, "euler", amplitude=4, neurons=slice(16_384), record_interval=5
    )
    rates = [np.diff(run.x[len(run.t) // 2 :] > 0, axis=0).mean() for run in runs]
    # The root of the rate is linear in g. Repeated runs scatter by 2%, and the nearest is 10% away.
    assert np.polyfit(np.sqrt(rates), gains, 1)[1] == approx(line, rel=0.07)
