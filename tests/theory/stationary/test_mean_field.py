"""Published values: D. G. Clark, GitHub repository davidclark1/rnn-lyapunov, commit 41ba7382."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests.theory.brute_force import gaussian_grid


@pytest.mark.parametrize(
    ("g", "exponent", "variance"), [(1.5, 0.046746, 0.746), (2, 0.112458, 1.9168)]
)
def test_published_values(g, exponent, variance):
    theory = cl.mean_field(g)
    assert theory.exponent == approx(exponent, abs=2e-5)
    assert theory.variance == approx(variance, rel=5e-3)


@pytest.mark.parametrize("g", [1.01, 1.5, 4.0])
def test_variance_solves_the_classical_energy_condition(g):
    variance = cl.mean_field(g).variance
    z, weights = gaussian_grid(4001, reach=10)
    primitive = np.log(np.cosh(np.sqrt(variance) * z))
    assert variance**2 / 2 == approx(g**2 * (weights @ primitive**2 - (weights @ primitive) ** 2))


def test_the_expansion_near_the_onset_joins_the_full_solution():
    inside, outside = cl.mean_field(1 + 0.999e-4), cl.mean_field(1 + 1.001e-4)
    assert inside.variance == approx(outside.variance, rel=5e-3)
    assert inside.exponent == approx(outside.exponent, rel=1e-2)


def test_silent_below_the_onset():
    assert (cl.mean_field(0.75).q, cl.mean_field(0.75).exponent) == (0, -0.25)


@pytest.mark.slow
def test_autocorrelation_of_a_large_network():
    net, theory = cl.Network(3000, 2.5, dtype="float32"), cl.mean_field(2.5)
    x = cl.simulate(net, 600, dt=0.5, record_interval=1).x[100:]
    for lag in (0, 2, 5):
        expected = np.interp(lag, theory.lags, theory.autocorrelation)
        assert np.mean(x[lag:] * x[: len(x) - lag]) == approx(expected, abs=0.1 * theory.variance)
