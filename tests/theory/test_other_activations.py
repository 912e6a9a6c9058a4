"""The theories with other activations: reference values, an exact scaling, and large networks."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.activation import as_activation
from chaoslib.diagram import hebbian_lines

#: k_c, k at g = 0, q at g = 2, and at g = 1.5 and k = 0.5 the replica q, Σ, and a network's q
#: and λ. They come from an independent implementation.
VALUES = {
    "erf": (np.pi / 4, 1.79375, 0.55381, 0.5677, 0.020019, 0.520, 0.090),
    "algebraic": (1.5, 2.59808, 0.41600, 0.3374, 0.011571, 0.333, 0.063),
}
#: 2 tanh(x/2), with a slope that is all rounding in its tails.
WIDE = cl.Activation(lambda x: 2 * np.tanh(x / 2), lambda x: 1 - np.tanh(x / 2) ** 2)
SOFTSIGN = cl.Activation(lambda x: x / (1 + abs(x)), lambda x: (1 + abs(x)) ** -2)
ARCTAN = cl.Activation(np.arctan, lambda x: 1 / (1 + x * x))
THEORIES = {
    cl.solve: (1.5,),
    cl.saddle_points: (1.5,),
    cl.landscape: (0.3, 1.5),
    cl.critical_gain: (),
    cl.chaos_onset: (),
    cl.iterate_saddle: (1.5,),
    cl.complexity: (0.3, 1.5),
    cl.count_fixed_points: (1.5,),
    cl.fixed_point_onset: (),
    cl.mean_field: (1.5,),
    cl.sustained_onset: (),
    cl.freezing_gain: (),
}


@pytest.mark.parametrize("name", VALUES)
def test_reference_values(name):
    critical, strongest, plain_q, replica_q, sigma, q, exponent = VALUES[name]
    options, rule = {"activation": name}, cl.hebbian(0.5)
    assert cl.mean_field(2, **options).q == approx(plain_q, abs=1e-5)
    assert cl.solve(1.5, rule, **options).q == approx(replica_q, abs=1e-4)
    assert cl.count_fixed_points(1.5, rule, **options).complexity == approx(sigma, abs=1e-6)
    state = cl.mean_field(1.5, rule, **options)
    assert (state.q, state.exponent) == approx((q, exponent), abs=0.004)
    assert cl.mean_field(1.0002, rule, **options).q == approx(0.0002 / (critical - 0.5), rel=0.01)
    assert cl.mean_field(1.00001, **options).q == approx(0.00001 / critical, rel=1e-3)
    jumps = [cl.sustained_onset(cl.hebbian(s * critical), **options) for s in (0.99, 1.02)]
    assert [onset.continuous for onset in jumps] == [True, False]
    resting = [cl.solve(0, cl.hebbian(strongest + s), **options).q for s in (-1e-4, 1e-4)]
    assert resting[0] == 0 < resting[1]


@pytest.mark.parametrize("beta", [np.inf, 3.0])
@pytest.mark.parametrize(
    ("g", "numbers"), [(1.5, (0.5, 0, 0)), (0.7, (1.2, 0, 0)), (1.2, (-0.5, 1, 0.4))]
)
def test_a_wider_tanh_is_tanh_in_other_units(g, numbers, beta):
    """With x = 2y, κ is divided by four, δ and h by two, and energies grow by four."""
    found = cl.saddle_points(g, cl.Rule(*np.divide(numbers, [4, 2, 2])), beta / 4, activation=WIDE)
    for wide, plain in zip(found, cl.saddle_points(g, cl.Rule(*numbers), beta), strict=True):
        assert (wide.phase, wide.chi, wide.r_hat) == (
            plain.phase,
            *map(lambda v: approx(v, rel=1e-5), (plain.chi, plain.r_hat)),
        )
        assert (wide.q, wide.energy, wide.r) == approx(
            (4 * plain.q, 4 * plain.energy, 4 * plain.r), abs=1e-5
        )


def test_the_other_theories_scale_too():
    wide, plain = {"rule": cl.hebbian(0.6), "activation": WIDE}, {"rule": cl.hebbian(2.4)}
    assert cl.landscape(3.2, 0.8, **wide) == approx(2 * cl.landscape(0.8, 0.8, **plain), abs=1e-7)
    for stable in (False, True):
        first, second = (cl.count_fixed_points(2, stable=stable, **own) for own in (wide, plain))
        assert (first.complexity, first.q) == approx((second.complexity, 4 * second.q), abs=1e-4)
    first, second = (
        cl.iterate_saddle(2, samples=999, max_sweeps=3, **own) for own in (wide, plain)
    )
    assert first.history["q"] == approx(4 * second.history["q"], rel=1e-5)
    first, second = cl.freezing_gain(**wide), cl.freezing_gain(**plain)
    assert (first.g, first.q) == approx((second.g, 4 * second.q), abs=second.g_error)


def test_uncoupled_neurons_have_the_free_energy_of_a_gaussian():
    for activation in ("erf", WIDE, ARCTAN):
        found = cl.solve(0, beta=2, activation=activation)
        assert found.free_energy == approx(-np.log(2 * np.pi / 2) / 4, abs=1e-6)


@pytest.mark.parametrize("activation", ["erf", "algebraic", SOFTSIGN, ARCTAN], ids=range(4))
@pytest.mark.parametrize("seed", range(4))
def test_random_models_keep_the_order_of_the_theories(activation, seed):
    g, kappa, delta, h = np.random.default_rng(seed).uniform([0.3, -2, -1, -1], [4, 3, 2, 1])
    options = {"rule": cl.Rule(kappa, max(delta, 0), max(h, 0)), "activation": activation}
    q = np.linspace(0.05, 0.95, 7)
    every, stable = (cl.complexity(q, g, stable=s, **options) for s in (False, True))
    assert np.all(stable <= every + 1e-6) and np.all(
        every[cl.landscape(q, g, **options) > 1e-4] < 0
    )
    assert cl.solve(g, **options).residual < 1e-3 and cl.solve(g, beta=5, **options).residual < 1e-3


@pytest.mark.long
@pytest.mark.parametrize(
    ("activation", "g", "k", "tau"),
    [(ARCTAN, 1.6, 0.3, 1), (SOFTSIGN, 2.5, 1, 0), ("erf", 1.5, 2.3, 0)],
    ids=range(3),
)
def test_the_mean_field_of_a_large_network(activation, g, k, tau):
    theory = cl.mean_field(g, cl.hebbian(k), tau, activation=activation)
    options = {"dtype": "float32", "matrix_free": "structured", "activation": activation}
    run = cl.max_lyapunov(cl.Network(20_000, g, cl.hebbian(k), tau, **options), 120, 150, dt=0.7)
    largest = as_activation(activation).function(1e9) ** 2
    assert run.q == approx(theory.q, abs=largest * 20_000**-0.5)
    tolerance = min(3 * np.hypot(run.stderr, theory.exponent_error), theory.exponent / 4)
    assert run.exponent == approx(theory.exponent, abs=tolerance)


@pytest.mark.slow
def test_the_drawn_lines_are_those_of_the_functions():
    lines, rule = hebbian_lines(whole=True, activation="erf"), cl.hebbian(1.25)
    onsets = cl.critical_gain, cl.fixed_point_onset, cl.sustained_onset
    for line, onset in zip(lines, onsets, strict=False):
        assert np.interp(1.25, line.k, line.g) == approx(onset(rule, activation="erf").g, abs=0.01)
    # Where the fold turns down, `sustained_onset` gives these, to 0.004 and 0.01.
    steep = np.interp([1.6, 1.62], lines[2].k, lines[2].g)
    assert steep == approx([0.537, 0.463], abs=0.025)


@pytest.mark.parametrize(
    ("activation", "lack"),
    [
        ("relu", "not odd"),
        ("logistic", "not odd"),
        ((np.sin, np.cos), "increasing"),
        ((lambda x: np.clip(x, -1, 1), lambda x: abs(x) < 1), "increasing"),
        ((np.arcsinh, lambda x: np.hypot(1, x) ** -1), "not bounded"),
        ((lambda x: np.tanh(2 * x), lambda x: 2 / np.cosh(2 * x) ** 2), "slope one"),
        (
            (
                lambda x: np.tanh(x) + 0.4 * np.tanh(x) ** 3,
                lambda x: (1 + 1.2 * np.tanh(x) ** 2) / np.cosh(x) ** 2,
            ),
            "not concave",
        ),
    ],
)
def test_every_theory_names_the_property_that_is_lacking(activation, lack):
    activation = activation if isinstance(activation, str) else cl.Activation(*activation)
    for theory, arguments in THEORIES.items():
        with pytest.raises(ValueError, match=f"because it [^.]*{lack}.*Simulate"):
            theory(*arguments, activation=activation)


def test_a_narrow_activation_is_a_scaled_tanh():
    narrow = cl.Activation(lambda x: 0.1 * np.tanh(10 * x), lambda x: 1 - np.tanh(10 * x) ** 2)
    assert 100 * cl.solve(1.5, activation=narrow).q == approx(cl.solve(1.5).q, abs=2e-4)
