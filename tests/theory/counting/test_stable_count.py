"""The count of stable fixed points, against an independent derivation and small networks."""

import itertools

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl


@pytest.mark.parametrize(
    ("g", "k", "q", "sigma"),
    [
        (0.1, 2.5, 0.9648, np.log(2)),
        (0.5, 2.5, 0.9463, 0.64197),
        (0.6, 2, 0.8894, 0.39789),
        (0.8, 1.8, 0.8826, 0.23208),
        (0.8, 1.6, 0.8470, 0.11719),
        (2, 2, 0.9540, 0.17303),
        (2, 3, 0.9786, 0.38701),
    ],
)
def test_peaks_of_an_independent_implementation(g, k, q, sigma):
    peak = cl.count_fixed_points(g, cl.hebbian(k), stable=True)
    assert peak.complexity == approx(sigma, abs=3e-4) and peak.q == approx(q, abs=2e-3)


@pytest.mark.parametrize(
    ("k", "g"), [(1.4, 0.7881), (1.6, 0.4114), (1.8, 0.1757), (1.3303, 1), (1.2097, 2)]
)
def test_onsets_of_an_independent_implementation(k, g):
    assert cl.fixed_point_onset(cl.hebbian(k), stable=True).g == approx(
        g, abs=2e-3 * max(g, 1) ** 2
    )


def test_the_weakest_rule_with_an_onset_has_it_near_a_gain_of_three():
    assert 2.9 < cl.fixed_point_onset(cl.hebbian(1.1892), stable=True).g < 3.1
    for rule in (None, cl.hebbian(1.1), cl.homeostatic(1)):
        with pytest.raises(cl.ConvergenceError, match="no stable active"):
            cl.fixed_point_onset(rule, stable=True)


def test_the_static_branch_is_one_stable_point_until_chaos_starts():
    rule = cl.feedback(1)
    before, after = (cl.count_fixed_points(g, rule, stable=True) for g in (1.3, 1.8))
    assert before.complexity == 0 and before.q == approx(cl.solve(1.3, rule).q)
    assert after.complexity < 0 < cl.count_fixed_points(1.8, rule).complexity
    assert cl.fixed_point_onset(cl.feedback(2), stable=True).g == approx(0.84956, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_stable_points_are_a_subset(seed):
    g, kappa, delta, h = np.random.default_rng(seed).uniform([0.2, 0, -1, -1], [3, 3, 2, 1])
    rule, q = cl.Rule(kappa, max(delta, 0), max(h, 0)), np.linspace(0.3, 0.97, 8)
    stable = cl.complexity(q, g, rule, stable=True)
    assert np.isfinite(stable).any() and np.all(stable <= cl.complexity(q, g, rule) + 1e-7)


@pytest.mark.long
def test_a_census_of_small_networks_grows_at_the_predicted_rate():
    rule, sizes, means, errors = cl.hebbian(3), (5, 11), [], []
    for n in sizes:
        starts = 4.0 * np.array(list(itertools.product((-1, 1), repeat=n)))
        nets = (cl.Network(n, 2, rule, seed=seed) for seed in range(600 // n))
        counts = [cl.find_fixed_points(net, starts).stable.sum() for net in nets]
        means.append(np.mean(counts))
        errors.append(np.std(counts, ddof=1) / np.sqrt(len(counts)) / means[-1])
    slope, error = np.log(means[1] / means[0]) / 6, np.hypot(*errors) / 6
    theory = cl.count_fixed_points(2, rule, stable=True).complexity
    assert slope == approx(theory, abs=3 * error)
    assert 3 * error < cl.count_fixed_points(2, rule).complexity - theory
