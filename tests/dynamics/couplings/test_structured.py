"""The structured matrix, against its own dense form and against the laws of Gaussian matrices."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import chaoslib as cl
from tests import dense
from tests.support import assert_mean, peak_memory

N = 307  # A prime, and too large to be multiplied in its dense form.
SINE = np.sin(0.02 * np.pi * np.arange(60))
X = dense.gaussian(N)


def structured(n, g, *args, **kwargs):
    return cl.Network(n, g, *args, matrix_free="structured", **kwargs)


def twin(net):
    return cl.Network.from_couplings(net.couplings.toarray(), net.rule, net.tau, seed=net.seed)


def test_the_matrix_is_the_product_of_its_literal_factors():
    matrix = structured(1024, 1.5).couplings
    first, values, last = matrix.factors
    index = np.arange(32)
    cosines = np.cos(np.pi * np.outer(index, index + 0.5) / 32) / 4
    cosines[0] /= 2**0.5
    both = np.kron(cosines, cosines)
    literal = last.signs[:, None] * (both * values.ravel()) @ both * first.signs
    assert np.abs(matrix.toarray() - literal).max() < 1e-13


def test_a_seed_keeps_its_matrix():
    """These entries were computed when the matrix was introduced, and must never change."""
    assert (structured(1031, 1.0, seed=7).couplings @ np.arange(1031))[:2] == approx(
        [-330.785499, 40.005727]
    )


@pytest.mark.parametrize("n", [1, 2, 30, 257, 1031, 1300])
def test_any_size_multiplies_as_its_dense_form(n):
    matrix, vectors = structured(n, 2.0).couplings, dense.gaussian(n, 3)
    full = np.asarray(matrix)
    assert matrix @ vectors == approx(full @ vectors) and vectors.T @ matrix == approx(
        vectors.T @ full
    )
    assert matrix.T @ vectors[:, 0] == approx(full.T @ vectors[:, 0])
    assert structured(n, 1.0, dtype="float32").couplings @ vectors == approx(
        full @ vectors / 2, abs=1e-5
    )


@pytest.mark.parametrize("n", [300, 1024, 1031])
def test_the_eigenvalues_fill_the_disc_and_the_singular_values_the_quarter_circle(n):
    full = structured(n, 1.0).couplings.toarray()
    # Repelling values are more regular than independent ones, which exceed this once in twenty.
    bound = 1.36 / n**0.5
    assert stats.kstest(np.abs(np.linalg.eigvals(full)) ** 2, "uniform").statistic < bound
    singular = np.linalg.svd(full, compute_uv=False)
    assert stats.kstest(singular**2 / 4, stats.beta(0.5, 1.5).cdf).statistic < bound


@pytest.mark.parametrize("rule", dense.RULES.values(), ids=dense.RULES)
@pytest.mark.parametrize("tau", [0, 1.5])
def test_a_run_against_the_literal_equations(rule, tau):
    net = structured(N, 1.8, rule, tau)
    exact = dense.trajectory(twin(net), X, 20, 0.1, "rk4")[:, :N]
    assert np.abs(cl.simulate(net, 2, x0=X).x - exact).max() < 1e-10


@pytest.mark.parametrize("tau", [0, 1.5])
@pytest.mark.parametrize(
    "measure",
    [
        lambda net: cl.simulate(net, 6, inputs=SINE, noise=0.2).x,
        lambda net: cl.max_lyapunov(net, 5, 1).history,
        lambda net: cl.max_lyapunov(net, 5, 1, algorithm="separation").history,
        lambda net: cl.lyapunov_spectrum(net, 3, 3, 1).history if not net.tau else 0,
        lambda net: cl.fit_readout(net, SINE, ridge=1e-3).run(9).output,
        lambda net: cl.simulate(cl.force(net, SINE).closed_loop, 2).x,
        lambda net: cl.quasi_potential_gradient(net, [X, 2 * X]),
    ],
)
def test_every_measurement_gives_the_numbers_of_the_dense_form(measure, tau):
    net = structured(N, 1.8, dense.RULES["sum"], tau, seed=4)
    np.testing.assert_allclose(measure(net), measure(twin(net)), atol=1e-8)


@pytest.mark.parametrize(("dtype", "precision"), [("float64", 1e-8), ("float32", 1e-3)])
def test_factored_tangents_of_slow_synapses_span_what_dense_ones_do(dtype, precision):
    """The two measure lengths differently, so the spaces that they follow are compared."""

    def flags(state):
        changes = [change.copy(N, dtype).densify().ravel() for change in state.tangents.synapses]
        return np.linalg.qr(np.hstack([state.tangents.vectors, changes]).T.astype(float))

    net = structured(N, 2.5, dense.RULES["sum"], 1.5, dtype=dtype)
    full = cl.Network.from_couplings(net.couplings.toarray(), net.rule, 1.5, dtype=dtype)
    start = cl.lyapunov_spectrum(net, 4, 2, 0, 0.25)
    thin, exact = (cl.lyapunov_spectrum(own, 4, 12, 0, 0.25, x0=start) for own in (net, full))
    assert all(change.base is None and change.rank < N for change in thin.state.tangents.synapses)
    (first, after), (second, _), (_, before) = map(flags, (thin.state, exact.state, start.state))
    assert np.abs(first.T @ second) == approx(np.eye(4), abs=precision)
    # Converted to one measure at both ends, the growth is the same too.
    offsets = np.log(np.abs(after.diagonal() / before.diagonal())) / 12
    growth, expected = (result.exponents[np.argsort(result.order)] for result in (thin, exact))
    assert growth + offsets == approx(expected, abs=precision)


def test_weights_fit_the_matrix_from_any_start():
    net, signal = structured(1000, 0.8), dense.gaussian(2, 2000) / 3
    fit = cl.fit_readout(net, np.roll(signal[0], 2), 1500, 0.5, 1e-2, inputs=signal[0])
    later = cl.run_readout(net, fit.weights, 2000, feedback=False, dt=0.5, inputs=signal[1])
    assert np.mean((later.output - np.roll(signal[1], 2))[100:] ** 2) < 2 * fit.test_error < 0.01


def test_a_sweep_equals_single_calls_and_can_compare_the_kinds():
    over = {"matrix_free": [False, "structured"], "g": [0.5, 2.0], "k": [0, 1], "tau": [0, 1.5]}
    table = cl.sweep(cl.max_lyapunov, cl.hebbian, over, n=N, duration=3, transient=1)
    alone = cl.max_lyapunov(structured(N, 2.0, cl.hebbian(1), 1.5), 3, 1)
    assert table.exponent.sel(matrix_free="structured", g=2, k=1, tau=1.5) == approx(alone.exponent)


def test_memory_is_of_order_n_for_any_duration():
    net = structured(20_011, 2.0, cl.hebbian(1), dtype="float32")
    for duration in (5, 50):
        assert peak_memory(lambda t=duration: cl.simulate(net, t, 0.5, neurons=[])) < 20 * 4 * net.n
    assert len(pickle.dumps(net)) < 5 * net.n


@pytest.mark.slow
def test_large_networks_reach_the_published_limit():
    """D. G. Clark, davidclark1/rnn-lyapunov at 41ba7382, has 0.112458 at g = 2."""
    options = {"n": 40_009, "g": 2, "duration": 80, "transient": 40, "dt": 0.8, "dtype": "float32"}
    runs = cl.sweep(cl.max_lyapunov, None, {"seed": range(10)}, matrix_free="structured", **options)
    assert_mean(runs.exponent, 0.112458, resolves=0.005)
    assert_mean(runs.q, cl.mean_field(2).q, resolves=0.003)


def test_the_lyapunov_spectrum_is_that_of_gaussian_networks():
    grid = {"matrix_free": [False, "structured"], "seed": range(10)}
    run = {"count": 20, "duration": 80, "transient": 40, "dt": 0.8, "dtype": "float32"}
    spectra = cl.sweep(cl.lyapunov_spectrum, None, grid, n=500, g=2.5, **run)["exponents"]
    for ranks in (slice(5), slice(15, None)):
        gaussian, structured = spectra[..., ranks].mean("index").values
        assert_mean(structured - gaussian, 0, resolves=0.06)  # The ranks differ by 0.14.
