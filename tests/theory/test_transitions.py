"""Reference values come from a separate implementation, based on convex hulls."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl


@pytest.mark.parametrize(
    ("rule", "g", "q"),
    [
        (cl.hebbian(1.0), 0.95504, 0.6101),
        (cl.hebbian(1.5), 0.45777, 0.7423),
        (cl.feedback(2.0), 0.84956, 0.2362),
    ],
)
def test_discontinuous_transitions(rule, g, q):
    transition = cl.critical_gain(rule)
    assert not transition.continuous
    assert transition.g == approx(g, abs=5e-5)
    assert transition.q == approx(q, abs=3e-4)
    assert cl.solve(transition.g - 1e-6, rule).q == 0
    assert cl.solve(transition.g + 1e-6, rule).q == approx(q, abs=2e-3)


@pytest.mark.parametrize(
    "rule", [None, cl.hebbian(-3), cl.hebbian(0.945), cl.feedback(1.41), cl.homeostatic(0.5, 0.8)]
)
def test_continuous_transitions(rule):
    assert cl.critical_gain(rule) == cl.Transition(1.0, 0.0, True)


def test_where_the_jump_begins():
    assert cl.critical_gain(cl.hebbian(0.9465)).q == approx(0.552, abs=2e-3)
    assert not cl.critical_gain(cl.feedback(1.42)).continuous


def test_the_critical_gain_vanishes_where_one_neuron_sustains_itself():
    x = np.linspace(0.5, 3, 10_001)
    k = np.min(x / np.tanh(x) ** 3)
    assert cl.critical_gain(cl.hebbian(k + 1e-3)).g == 0
    assert 0 < cl.critical_gain(cl.hebbian(k - 1e-2)).g < 0.01


@pytest.mark.parametrize(
    ("rule", "g"),
    [
        (cl.feedback(1.0), 1.47618),
        (cl.homeostatic(0.5, 0.8), 1.16529),
        (cl.hebbian(1.0), 0.95504),
        (None, 1.0),
    ],
)
def test_chaos_onset(rule, g):
    onset = cl.chaos_onset(rule)
    assert onset == approx(g, abs=5e-5)
    assert cl.solve(onset - 1e-5, rule).phase != "chaotic"
    assert cl.solve(onset + 1e-5, rule).phase == "chaotic"
