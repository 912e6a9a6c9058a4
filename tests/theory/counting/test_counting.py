"""The Kac-Rice complexity, against limits, other calculations and fixed points found one by one."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import chaoslib as cl

#: From two implementations that share no code with the package. They are good to 2e-5 and 2e-3.
PEAKS = [
    (1.5, None, 0.2542, 0.007143),
    (2, None, 0.3849, 0.024825),
    (3, None, 0.5044, 0.061379),
    (1.2, cl.hebbian(0.5), 0.2039, 0.002675),
    (0.8, cl.hebbian(1.8), 0.8297, 0.301381),
    (0.9, cl.hebbian(1.2), 0.2697, -0.006435),
    (2, cl.feedback(1), 0.4445, 0.013508),
    (1.5, cl.homeostatic(0.5, 0.8), 0.2077, 0.002485),
]


@pytest.mark.parametrize(("g", "rule", "q", "value"), PEAKS)
def test_reference_peaks(g, rule, q, value):
    peak = cl.count_fixed_points(g, rule)
    assert peak.complexity == approx(value, abs=2e-5) and peak.q == approx(q, abs=2e-3)


def test_values_read_from_figure_1e_of_stubenrauch_et_al():
    found = [cl.count_fixed_points(g).complexity for g in (2, 3, 4)]
    assert found == approx([0.025, 0.063, 0.091], abs=0.003)


@pytest.mark.parametrize("g", [0.3, 0.9])
def test_the_limit_of_small_activity(g):
    limit = 0.5 - np.log(g) - 0.5 / g**2
    assert cl.complexity([0, 1e-8], g, cl.hebbian(1) + cl.feedback(1)) == approx(limit, abs=1e-5)
    assert cl.count_fixed_points(g).q == 0


@pytest.mark.parametrize(("g", "rule"), [(1.2, cl.feedback(1)), (1.1, cl.homeostatic(0.5, 0.8))])
def test_one_stable_fixed_point_has_no_complexity(g, rule):
    static, peak = cl.solve(g, rule), cl.count_fixed_points(g, rule)
    assert static.phase == "static" and (peak.complexity, peak.q) == approx((0, static.q))
    below, at, above = cl.complexity(static.q * np.array([0.9, 1, 1.1]), g, rule)
    assert at == approx(0, abs=1e-10) and max(below, above) < 0


def test_uncoupled_bistable_neurons_have_three_states_each():
    """At the activity where a third of the neurons are silent, all 3ᴺ choices count."""
    k = 5.0
    x = optimize.brentq(lambda x: x - 2 / 3 * k * np.tanh(x) ** 3, 2, 5)
    peak = cl.count_fixed_points(0, cl.hebbian(k))
    assert (peak.complexity, peak.q) == approx((np.log(3), 2 / 3 * np.tanh(x) ** 2), abs=1e-3)


def test_the_formula_against_sampled_determinants():
    """Weight the currents as the formula does, and put real Jacobians in place of its D."""
    g, k, q, n, random = 2.0, 0.8, 0.55, 1500, np.random.default_rng(0)
    x = np.linspace(-14, 14, 5601)
    phi, first = np.tanh(x), np.cosh(x) ** -2.0
    density = np.exp(-((x - k * q * phi) ** 2) / (2 * g * g * q)) / np.sqrt(2 * np.pi * g * g * q)

    def parts(tilt, t):
        size = np.hypot(1 - k * q * first, np.sqrt(t) * g * first)
        return density * size * np.exp(tilt * (phi**2 - q)) * (x[1] - x[0]), size

    def saddle(point):
        weights, size = parts(*point)
        return weights @ (phi**2 - q), weights @ ((g * first / size) ** 2 - 1)

    tilt, t = optimize.fsolve(saddle, [0, 0.2])
    weights, size = parts(tilt, t)
    chosen = np.searchsorted(weights.cumsum() / weights.sum(), (np.arange(n) + 0.5) / n)
    matrix = g * random.standard_normal((n, n)) / np.sqrt(n) + k * q * np.eye(n)
    sampled = np.linalg.slogdet(matrix * first[chosen] - np.eye(n))[1] / n
    found = np.log(weights.sum()) - np.log(size[chosen]).mean() + sampled
    assert cl.complexity(q, g, cl.hebbian(k)) == approx(found, abs=5 / n)


def counted(n, g, k, seed, starts=1500):
    """Count the distinct fixed points with q > 0.6 that Newton's method finds."""
    random = np.random.default_rng(seed)
    matrix = g * random.standard_normal((n, n)) / np.sqrt(n)
    x = 2 * random.standard_normal((starts, n))
    for _ in range(30):
        phi = np.tanh(x)
        q = np.mean(phi**2, axis=1, keepdims=True)
        plastic = k * (q[..., None] * np.eye(n) + 2 / n * phi[..., None] * phi[:, None])
        jacobian = (matrix + plastic) * (1 - phi**2)[:, None] - np.eye(n)
        velocity = phi @ matrix.T + k * q * phi - x
        x -= np.linalg.solve(jacobian, velocity[..., None])[..., 0].clip(-1, 1)
    found = x[(np.abs(velocity).max(axis=1) < 1e-9) & (q[:, 0] > 0.6)]
    return len(np.unique(found.round(5) + 0.0, axis=0))


@pytest.mark.long
def test_counts_in_small_networks_grow_or_shrink_as_predicted():
    sizes = np.array([5, 10])
    for g, k in [(0.8, 1.8), (0.5, 1.2)]:
        counts = np.array([[counted(n, g, k, seed) for seed in range(60)] for n in sizes])
        rate = cl.complexity(np.linspace(0.6, 0.95, 15), g, cl.hebbian(k)).max()
        if rate < 0:
            assert counts[1].mean() < 0.2
        else:
            # The prefactor varies like a power of N, at most linearly.
            growth = np.diff(np.log(counts.mean(axis=1))).item()
            assert growth == approx(5 * rate, abs=np.log(2))


@pytest.mark.parametrize(("k", "gain"), [(0.5, 1), (1.2, 0.9479), (1.5, 0.5555), (1.8, 0.1757)])
def test_fixed_points_appear_no_earlier_than_the_replica_theory_allows(k, gain):
    onset = cl.fixed_point_onset(cl.hebbian(k))
    assert onset.g == approx(gain, abs=1e-4) and onset.continuous == (k < 1)
    assert onset.g >= cl.critical_gain(cl.hebbian(k)).g


def test_a_static_fold_is_the_onset_of_fixed_points():
    assert cl.fixed_point_onset(cl.feedback(2)).g == approx(0.84956, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_peak_is_the_highest_point_and_obeys_gordons_bound(seed):
    g, kappa, delta, h = np.random.default_rng(seed).uniform([0.2, -2, -1, -1], [3, 2.5, 2, 1])
    rule, q = cl.Rule(kappa, max(delta, 0), max(h, 0)), np.linspace(0.03, 0.97, 12)
    values = cl.complexity(q, g, rule)
    assert values.max() <= cl.count_fixed_points(g, rule).complexity + 1e-7
    assert np.all(values[cl.landscape(q, g, rule) > 1e-4] < 0)
