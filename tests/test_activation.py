"""Activations as tables: their accuracy, their refusals, and their way through sweeps and files."""

import copy
import pickle

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.activation import NAMED, address_of, as_activation, kernels
from chaoslib.dynamics.engine.equation import read_all_rates
from tests import dense

OWN = {
    "steep": (lambda x: np.tanh(40 * x), lambda x: 40 / np.cosh(40 * x) ** 2),
    "shifted relu": (lambda x: np.maximum(x - 0.3, 0), lambda x: x > 0.3),
    "clipped": (lambda x: np.clip(x, -0.7, 2.2), lambda x: (x > -0.7) & (x < 2.2)),
    "overflowing softplus": (lambda x: np.log(1 + np.exp(x)), lambda x: 1 / (1 + np.exp(-x))),
    "linear": (lambda x: x, lambda x: 1),
    "cube": (lambda x: x**3, lambda x: 3 * x**2),
    "sin": (np.sin, np.cos),
}


def sine(scale=1.0):
    return cl.Activation(lambda x: np.sin(scale * x), lambda x: scale * np.cos(scale * x))


@pytest.mark.parametrize("name", sorted({*OWN, *NAMED} - {"tanh"}))
def test_a_table_gives_the_function_and_its_slope(name):
    function, slope = OWN.get(name) or NAMED[name]
    activation, random = cl.Activation(function, slope), np.random.default_rng(0)
    x = random.standard_normal(20_000) * 10 ** random.uniform(-3, 1.2, 20_000)
    with np.errstate(over="ignore"):
        assert activation.function(x) == approx(function(x), rel=1e-10, abs=1e-10)
        assert activation.slope(x) == approx(slope(x) + 0.0 * x, rel=1e-7, abs=1e-7)


def test_a_table_goes_on_where_its_function_is_straight_and_nowhere_else():
    softplus = cl.Activation(*OWN["overflowing softplus"])
    assert softplus.function([1e5, -1e5]) == approx([1e5, 0])
    assert as_activation("algebraic").function([1e80, -1e80]) == approx([1, -1])
    net = cl.Network.from_couplings([[0.5]], activation=sine())
    with pytest.raises(ValueError, match="tabulated"):
        cl.velocity(net, [1e7])
    with pytest.raises(cl.DivergenceError, match="tabulated only"):
        cl.simulate(net, 1, x0=[1e7])


@pytest.mark.parametrize("name", ["tanh", "erf", "algebraic"])
def test_the_derivatives_in_kernels_are_finite_differences(name):
    function, table = dense.FUNCTIONS[name], address_of(as_activation(name))
    for x in (-30.0, -1.0, 1e-9, 0.2, 0.3, 4.0):
        below, here, above = function(x + np.array([-1e-4, 0, 1e-4]))
        expected = here, (above - below) / 2e-4, (above + below - 2 * here) / 1e-8
        assert kernels.derivatives(x, table) == approx(expected, abs=1e-7)
        assert kernels.derivatives(x, table)[0] == approx(here, rel=1e-10, abs=0)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_compiled_rate_is_tanh_to_the_last_digits(dtype):
    random = np.random.default_rng(0)
    x = np.r_[random.uniform(-25, 25, 10**5), 10 ** random.uniform(-30, 30, 10**5), 0, -np.inf]
    x = np.r_[x, np.nan].astype(dtype)[None, None]
    read_all_rates(x, phi := np.empty_like(x), False, 0)
    np.testing.assert_allclose(phi, np.tanh(x.astype(float)), rtol=6 * np.finfo(dtype).eps)
    assert np.nanmax(np.abs(phi)) == 1


@pytest.mark.parametrize(
    ("function", "slope", "error", "words"),
    [
        (np.tanh, lambda phi: 1 - phi**2, ValueError, "derivative"),
        (np.tanh, lambda x: 1.0001 / np.cosh(x) ** 2, ValueError, "derivative"),
        (np.sign, lambda x: 0 * x, ValueError, "derivative|smooth"),
        (lambda x: x + (x > 0.3), lambda x: 1, ValueError, "derivative"),
        (np.sqrt, lambda x: 0.5 / np.sqrt(x), ValueError, "finite"),
        (lambda x: max(x, 0), np.sign, TypeError, "NumPy array"),
        (np.sum, np.cos, ValueError, "derivative"),
        (lambda x: x * 1j, np.cos, TypeError, "real number"),
        ("tanh", np.cos, TypeError, "function"),
    ],
)
def test_what_is_no_activation_is_refused_at_once(function, slope, error, words):
    with pytest.raises(error, match=words):
        cl.Activation(function, slope)


def test_an_unknown_activation_is_refused_with_the_choices():
    for value, error in (("gelu", ValueError), (np.tanh, TypeError), (None, TypeError)):
        with pytest.raises(error, match="algebraic"):
            cl.Network(3, 1, activation=value)
    with pytest.raises(ValueError, match="algebraic"):
        cl.sweep(lambda net: 1, None, {"activation": ["erf", "gelu"]}, n=3, g=1)


@pytest.mark.parametrize("activation", ["relu", sine()], ids=["named", "own"])
def test_files_pickles_and_copies_go_on_bit_for_bit(activation, tmp_path):
    trained = cl.force(
        cl.Network(20, 1.2, cl.feedback(0.5), activation=activation), np.arange(30) / 30, 20
    )
    cl.save(trained, tmp_path / "readout.h5")
    copies = cl.load(tmp_path / "readout.h5"), pickle.loads(pickle.dumps(trained))
    for other in (*copies, copy.deepcopy(trained)):
        assert other.net.activation == other.closed_loop.activation == activation
        assert np.array_equal(other.run(20).output, trained.run(20).output)


def test_a_damaged_table_is_refused():
    state = sine().__getstate__()
    state["table"] = state["table"][:100]
    with pytest.raises(ValueError, match="damaged"):
        cl.Activation.__new__(cl.Activation).__setstate__(state)


@pytest.mark.parametrize("fixed", [{"n": 8}, {"couplings": dense.gaussian(8, 8) / 3}])
def test_a_swept_activation_gives_the_single_runs(fixed):
    activations = ["tanh", "logistic", sine(), sine(2)]
    table = cl.sweep(cl.simulate, None, {"activation": activations, "g": [1]}, duration=2, **fixed)
    assert table.activation.values.tolist() == ["tanh", "logistic", "custom 2", "custom 3"]
    matrix = fixed.get("couplings", cl.Network(8, 1).couplings)
    for q, activation in zip(table.q.values, activations, strict=True):
        assert q[0] == approx(
            cl.simulate(cl.Network.from_couplings(matrix, activation=activation), 2).q
        )


def test_a_function_keeps_its_own_parameter_of_that_name():
    table = cl.sweep(lambda net, activation: len(activation), None, {"activation": ["x"]}, n=2, g=1)
    assert table.value.item() == 1


@pytest.mark.parametrize("swept", [False, True])
def test_a_checkpoint_notices_another_activation_of_the_same_name(swept, tmp_path):
    def run(activation):
        over, fixed = (
            ({"activation": [activation]}, {}) if swept else ({}, {"activation": activation})
        )
        options = {"n": 4, "duration": 1, "checkpoint": tmp_path / "points"}
        return cl.sweep(cl.simulate, None, over | {"g": [1]}, **fixed, **options)

    assert run(sine()).q.equals(run(sine()).q)
    with pytest.raises(cl.CheckpointError, match="activation"):
        run(sine(2))


@pytest.mark.parametrize(
    ("function", "slope", "reason"),
    [
        (
            lambda x: np.sqrt(x.clip(0)),
            lambda x: np.where(x > 0, 0.5 / np.sqrt(abs(x)), 0),
            "bounded",
        ),
        (
            lambda x: np.tanh(x, dtype="float32"),
            lambda x: 1 - np.tanh(x, dtype="float32") ** 2,
            "float64",
        ),
    ],
)
def test_a_refusal_names_the_real_reason(function, slope, reason):
    with pytest.raises(ValueError, match=reason):
        cl.Activation(function, slope)
