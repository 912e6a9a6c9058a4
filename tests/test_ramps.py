import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.ramps import dying_gain, ramp


@pytest.mark.parametrize("tau", [0, 1.5])
def test_a_ramp_is_a_chain_of_simulations(tau):
    rule, gains, start = cl.hebbian(1) + cl.feedback(0.5), [1.5, 0.7, 1.1], {"amplitude": 3}
    runs = ramp(cl.Network(40, 1, rule, tau), gains, 5, 0.25, amplitude=3, noise=0.1)
    for g, found in zip(gains, runs, strict=True):
        expected = cl.simulate(cl.Network(40, g, rule, tau), 5, 0.25, noise=0.1, **start)
        assert found.q == approx(expected.q, abs=1e-10) and found.t == approx(expected.t)
        start = {"x0": expected}


def test_the_dying_gain_is_the_first_death_and_reads_no_further():
    activities = iter([0.7, 0.01, 0.6, 0.0])
    assert dying_gain([4, 3, 2, 1], activities) == 3.5 and next(activities) == 0.6


@pytest.mark.parametrize("activities", [[0.0, 0.0], [0.7, 0.6]])
def test_a_death_outside_the_gains_is_refused(activities):
    with pytest.raises(cl.ConvergenceError, match="did not die"):
        dying_gain([2, 1], activities)
