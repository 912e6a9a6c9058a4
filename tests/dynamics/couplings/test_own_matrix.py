"""Sparse and boolean matrices, against the same matrix as a plain array."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse

import chaoslib as cl
from tests import dense
from tests.support import peak_memory

F = cl.Network.from_couplings
MATRIX = 0.6 * dense.gaussian(40, 40) * (dense.gaussian(40, 40, seed=1) > 0.7)
SINE = np.sin(0.02 * np.pi * np.arange(90))
X = dense.gaussian(40)


def large_sparse(n=20_000):
    random = np.random.default_rng(0)
    return sparse.random_array(
        (n, n), density=10 / n, rng=random, data_sampler=random.standard_normal
    ) * (1.5 / 10**0.5)


@pytest.mark.parametrize("tau", [0, 1.5])
@pytest.mark.parametrize(
    "measure",
    [
        lambda net: cl.simulate(net, 20).x,
        lambda net: cl.max_lyapunov(net, 15, 5).history,
        lambda net: cl.max_lyapunov(net, 15, 5, algorithm="separation").history,
        lambda net: cl.fit_readout(net, SINE, ridge=1e-3).output,
        lambda net: cl.force(net, SINE).output,
        lambda net: cl.run_readout(net, X / 40, 30, feedback=True).output,
        lambda net: cl.quasi_potential(net, X),
        lambda net: cl.quasi_potential_gradient(net, [X, 2 * X]),
        lambda net: cl.slowest_state(net, 0.01, starts=1).speed,
    ],
)
def test_a_sparse_matrix_gives_the_numbers_of_the_dense_one(measure, tau):
    rule = dense.RULES["sum"]
    expected = measure(F(MATRIX, rule, tau))
    assert measure(F(sparse.csr_array(MATRIX), rule, tau)) == approx(expected, rel=1e-5, abs=1e-8)


@pytest.mark.filterwarnings("ignore::chaoslib.MixingWarning")
@pytest.mark.parametrize("tau", [0, 1.5])
def test_the_spectrum_and_the_sampler_on_a_sparse_matrix(tau):
    thin, full = F(sparse.coo_matrix(MATRIX), cl.hebbian(1), tau), F(MATRIX, cl.hebbian(1), tau)
    for measure in (
        lambda net: cl.lyapunov_spectrum(net, 5, 10, 2).exponents,
        lambda net: cl.sample_boltzmann(net, 1, draws=8, warmup=2, leaps=2).history,
    ):
        assert measure(thin) == approx(measure(full))


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("dtype", [float, np.float32, np.int8, bool])
def test_every_sparse_format_stays_sparse_and_is_copied(form, kind, dtype):
    array = (5 * MATRIX).astype(dtype)
    given = getattr(sparse, f"{form}_{kind}")(array)
    net = F(given)
    assert sparse.issparse(net.couplings) and np.array_equal(net.couplings.toarray(), array)
    assert net.g == approx(F(array).g)
    if form == "csr":
        given.data[:] = 0
        assert np.array_equal(net.couplings.toarray(), array)


def test_repeated_entries_add_and_bad_ones_are_refused():
    twice = sparse.coo_array(([1.0, 2.0], ([0, 0], [1, 1])), shape=(2, 2))
    assert F(twice).couplings[0, 1] == 3 and F(sparse.csr_array((3, 3))).g == 0
    for bad, message in [
        (twice * np.nan, "finite"),
        (twice * 1j, "real"),
        (twice.tocsr()[:1], "square"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            F(bad)


@pytest.mark.parametrize("kind", ["sparse", "matrix-free"])
def test_nothing_dense_is_built_beside_a_large_network(kind):
    n, rule = 6000, dense.RULES["sum"]
    net = (
        F(large_sparse(n), rule, 30)
        if kind == "sparse"
        else cl.Network(n, 1.5, rule, 30, matrix_free=True)
    )
    for job in (
        lambda: cl.simulate(net, 20, 0.4, neurons=[]),
        lambda: cl.max_lyapunov(net, 4, 0, 0.4),
        lambda: cl.fit_readout(net, SINE),
        lambda: cl.force(net, SINE),
    ):
        assert peak_memory(job) < 8 * n * n / 4


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_synapses_beside_a_sparse_matrix_stay_factored_and_bounded(dtype):
    net = F(sparse.csr_array(3 * MATRIX), dense.RULES["sum"], 30, dtype=dtype)
    plastic = cl.max_lyapunov(net, 200, 0).state.plastic
    assert plastic.base is None and len(plastic.weights) < 4 * net.n


CHAIN = np.array([[0, 2.0, 0], [0, 0, 3], [0, 0, 0]])
FRAME = pd.DataFrame(CHAIN, list("abc"), list("abc"))


def test_boolean_adjacency_matrices():
    for given in (CHAIN > 0, FRAME > 0, (FRAME > 0).convert_dtypes(), (CHAIN > 0).tolist()):
        assert np.array_equal(F(given).couplings, CHAIN > 0)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_copies_stay_read_only(clone):
    full, thin = clone(F(MATRIX)), clone(F(sparse.csr_array(MATRIX)))
    for array in (full.couplings, full.feedback_weights, thin.couplings.data):
        assert not array.flags.writeable
