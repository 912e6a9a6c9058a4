"""The shortcuts that save time where only a sign or an activity is wanted."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.diagram import activity_curve
from chaoslib.theory.model import Model
from chaoslib.theory.replica.landscape import Landscape


@pytest.mark.parametrize("seed", range(12))
def test_a_glance_at_the_landscape_has_the_sign_of_the_precise_slope(seed):
    random = np.random.default_rng(seed)
    rule = cl.Rule(random.uniform(-2, 2.5), *random.uniform(0, 1.5, 2) * (seed % 2))
    g, model = random.uniform(0.2, 3), Model.of(rule)
    rough, precise = Landscape(g, model), Landscape(g, model)
    minima = [state.q for state in cl.saddle_points(g, rule) if state.phase != "static" and state.q]
    for q in sorted([*np.linspace(0.02, 0.9, 12), *np.outer(minima, [0.9995, 1.0005]).flat]):
        assert rough.glance(q).slope / precise(q).slope == approx(1, abs=0.5)


@pytest.mark.slow
def test_the_drawn_activity_is_that_of_the_mean_field():
    rule = cl.hebbian(1.4)
    g, q, stable = activity_curve(rule, 1.5)
    for gain in (1.0, 1.35):
        # A line in a figure is about 0.005 wide.
        assert np.interp(gain, g[stable], q[stable]) == approx(
            cl.mean_field(gain, rule).q, abs=0.01
        )


def test_below_its_fold_the_curve_is_the_unstable_branch():
    rule = cl.feedback(2.0)
    (g, q, stable), fold = activity_curve(rule, 0.5), cl.sustained_onset(rule)
    assert (g[0], g[-1], q[-1]) == approx((1, fold.g, fold.q)) and not stable[:-1].any()
    with pytest.raises(ValueError, match="largest_gain"):
        activity_curve(cl.hebbian(0), 0.5)
