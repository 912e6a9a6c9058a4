"""One step of replica symmetry breaking: the bound L(q, c), the best over c, and their line."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import chaoslib as cl
from chaoslib.theory.model import Model
from chaoslib.theory.replica import one_step
from chaoslib.theory.replica.lifted_average import LiftedAverage
from tests.theory import brute_force

MIXED = cl.hebbian(1.9) + cl.homeostatic(0.4, 0.7) + cl.feedback(0.6)
ACTIVATIONS = {
    "tanh": np.tanh,
    "erf": lambda x: special.erf(np.sqrt(np.pi) * x / 2),
    "algebraic": lambda x: x / np.sqrt(1 + x * x),
}
#: From two programs that were written apart from this package: L at c = 1, 2 and 4, and the best.
REFERENCE = {
    (0.723, 0.9, 1.2): (0.00948, 0.01765, 0.01028, 0.0182),
    (0.7, 0.7, 1.2): (0.06051, 0.06424, 0.0364, 0.0663),
    (0.7423, 0.4578, 1.5): (0.01975, 0.02955, 0.02469, 0.0307),
    (0.5, 0.7, 0): (0.40004, 0.38240, 0.27399, 0.4001),
    (0.318, 1.5, 0): (-0.00490, -0.00264, -0.00135, 0),
}
#: From the same programs: the gain of the line at each strength.
LINE = {1.2: 0.9479, 1.3: 0.8680, 1.5: 0.5665, 1.6: 0.4207, 1.7: 0.2957, 1.8: 0.1875, 1.9: 0.0935}


@pytest.mark.parametrize(("q", "g", "k"), REFERENCE)
def test_the_reference_values(q, g, k):
    found = [cl.landscape(q, g, cl.hebbian(k), c=c) for c in (1, 2, 4)]
    found.append(cl.landscape(q, g, cl.hebbian(k), rsb=True))
    assert found == approx(REFERENCE[q, g, k], abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "g", "rule", "c", "activation"),
    [
        (0.6, 1.1, cl.hebbian(2.2), 0.8, "tanh"),
        (0.4, 0.8, cl.hebbian(-1.5), 1.5, "tanh"),
        (0.5, 0.9, cl.homeostatic(1.0, 0.8), 1.2, "erf"),
        (0.55, 0.8, MIXED, 1.0, "algebraic"),
        (0.6, 0.7, cl.feedback(1.0), 1.5, "tanh"),
    ],
)
def test_against_brute_force(q, g, rule, c, activation):
    expected = brute_force.lifted_bound(q, g, rule, c, ACTIVATIONS[activation])
    assert cl.landscape(q, g, rule, c=c, activation=activation) == approx(expected, abs=2e-4)
    assert abs(expected - cl.landscape(q, g, rule, activation=activation)) > 2e-3


@pytest.mark.parametrize(
    ("q", "g", "rule"),
    [(0.7, 1.5, cl.hebbian(1.6)), (0.723, 0.9, cl.hebbian(1.2)), (0.5, 1.2, MIXED)],
)
def test_the_two_ends_are_the_landscape_and_the_count(q, g, rule):
    assert cl.landscape(q, g, rule, c=1e-6) == approx(cl.landscape(q, g, rule), abs=1e-6)
    for c in (32, 1e9):
        assert c * cl.landscape(q, g, rule, c=c) == approx(-cl.complexity(q, g, rule), abs=1e-4)


def test_the_approach_to_the_count():
    found = [c * cl.landscape(0.7, 1.5, cl.hebbian(1.6), c=c) for c in (8, 16, 32)]
    assert found == approx([-0.15454, -0.15471, -0.15476], abs=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("q", "g", "k"), [(0.7, 0.7, 1.2), (0.5, 0.7, 0)])
def test_the_slope_at_zero_is_half_of_what_the_variance_of_m_leaves(q, g, k):
    rule = cl.hebbian(k)
    exponent = brute_force.lifted_exponent(q, g, rule, 1e-6)
    gamma, multiplier = brute_force.saddle_of(exponent)

    def cost(x, u, v):
        xi = g * np.sqrt(q) * v + k * q * np.tanh(x) - x
        return xi**2 / (4 * gamma) - g * u * np.tanh(x) + multiplier * np.tanh(x) ** 2

    u, v, x, mean = brute_force.maximisers(lambda *point: -cost(*point))
    m = cost(x, u, v)
    slope = (cl.landscape(q, g, rule, c=1e-3) - cl.landscape(q, g, rule)) / 1e-3
    assert slope == approx((g * g * q - mean(m * m) + mean(m) ** 2) / 2, rel=0.02)


def test_the_minimum_can_lie_at_zero_gamma_where_it_is_the_count():
    assert 4 * cl.landscape(0.5, 0.7, c=4) == approx(-cl.complexity(0.5, 0.7), abs=1e-4)


def test_the_minimum_over_gamma_is_global(monkeypatch):
    """A concave ψ with two minima of t/2 + ψ, and a start in the higher one."""

    def two_valleys(at, t, multiplier, tolerance):
        return one_step.Saddle(t, 0.0, t / 2 + min(0.08 / t, 0.3 + 0.0008 / t))

    monkeypatch.setattr(one_step, "_best_multiplier", two_valleys)
    start = one_step.Saddle(0.4, 0.0, 0.4)
    found = one_step.lifted_bound(0.5, 1.0, 1.0, Model.of(None), start)
    assert (found.t, found.value) == approx((0.04, 0.34), abs=1e-3)


def test_the_response_is_the_derivative_also_across_jumps():
    at = LiftedAverage(0.77, 5.0, 0.2, Model.of(cl.hebbian(1.9)))
    below, middle, above = (at(0.05, -1 + shift, 1e-8) for shift in (-1e-3, 0, 1e-3))
    assert middle.response == approx((below.phi2 - above.phi2) / 2e-3, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_bound_is_above_every_other_and_positive_where_the_count_excludes(seed):
    random = np.random.default_rng(seed)
    q, g, k = random.uniform([0.02, 0.05, -3], [0.97, 3, 3])
    rule = cl.hebbian(k) + cl.homeostatic(0.5 if seed % 3 == 0 else 0, 0.8)
    model = {"g": g, "rule": rule, "activation": list(ACTIVATIONS)[seed % 4 % 3]}
    best = cl.landscape(q, **model, rsb=True)
    others = [cl.landscape(q, **model, c=c) for c in [0, *10 ** random.uniform(-1, 1.3, 4)]]
    assert best >= max(0, max(others) - 1e-4)
    assert best > 0 or cl.complexity(q, **model) > -1e-3


def test_an_activation_of_another_height_scales_the_bound():
    doubled = cl.Activation(lambda x: 2 * np.tanh(x / 2), lambda x: 1 - np.tanh(x / 2) ** 2)
    found = cl.landscape(4 * 0.7, 0.7, cl.hebbian(1.2 / 4), c=0.5, activation=doubled)
    assert found == approx(2 * 0.06051, abs=2e-4)


def test_no_couplings_no_activity_and_arrays():
    rule = cl.hebbian(1.5)
    assert cl.landscape(0.5, 0, rule, rsb=True) == cl.landscape(0.5, 0, rule)
    found = cl.landscape([[0.7, 0], [0.2, 0.7]], 0.7, rule, c=2)
    assert found[0, 1] == 0
    assert found.diagonal() == approx(cl.landscape(0.7, 0.7, rule, c=2), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"c": -1}, ValueError),
        ({"c": np.inf}, ValueError),
        ({"c": "1"}, TypeError),
        ({"rsb": 1}, TypeError),
        ({"c": 1, "rsb": True}, ValueError),
    ],
)
def test_bad_arguments_are_named(options, error):
    with pytest.raises(error, match=f"^{list(options)[-1]}"):
        cl.landscape(0.5, 1, **options)


def test_an_unresolved_value_is_an_error(monkeypatch):
    broken = "chaoslib.theory.replica.lifted_average.tilted_neurons"
    monkeypatch.setattr(broken, lambda y, *_: np.full((4, len(y)), np.nan))
    with pytest.raises(cl.ConvergenceError, match=r"q = 0\.5 and c = 2"):
        cl.landscape(0.5, 1, c=2)


@pytest.mark.parametrize(
    "k", [pytest.param(k, marks=[pytest.mark.slow] * (k != 1.6)) for k in LINE]
)
def test_the_line(k):
    rule = cl.hebbian(k)
    line = cl.critical_gain(rule, rsb=True)
    assert line.g == approx(LINE[k], abs=1e-3) and not line.continuous
    assert line.g >= max(cl.critical_gain(rule).g, cl.fixed_point_onset(rule).g) - 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "activation"), [(cl.hebbian(1.45), "erf"), (MIXED + cl.hebbian(-0.1), "tanh")]
)
def test_the_best_bound_changes_its_sign_on_the_line(rule, activation):
    line = cl.critical_gain(rule, rsb=True, activation=activation)
    model = {"rule": rule, "rsb": True, "activation": activation}
    assert cl.landscape(line.q, line.g + 2e-3, **model) == 0
    assert cl.landscape(line.q + np.array([-0.02, 0, 0.02]), line.g - 2e-3, **model).min() > 0


@pytest.mark.parametrize("rule", [None, cl.hebbian(0.98), cl.hebbian(2.5), cl.feedback(2.0)])
def test_where_a_fixed_point_is_known_the_line_is_that_of_the_count(rule):
    line, count = cl.critical_gain(rule, rsb=True), cl.fixed_point_onset(rule)
    assert (line.g, line.continuous) == (approx(count.g, abs=1e-4), count.continuous)


def test_sweeps_take_the_new_arguments():
    table = cl.sweep(cl.landscape, cl.hebbian(1.2), {"c": [1, 2]}, q=0.7, g=0.7)
    assert table["value"].values == approx(REFERENCE[0.7, 0.7, 1.2][:2], abs=2e-4)
