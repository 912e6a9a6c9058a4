"""Exponents in pieces, estimates that drift, and the starts that a run accepts."""

import copy
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import chaoslib as cl
from tests import dense

F = cl.Network.from_couplings
CYCLE = np.array([[1.5, -1.5], [1.5, 1.5]])


@pytest.mark.parametrize("algorithm", ["tangent", "separation"])
@pytest.mark.parametrize(
    "options",
    [{}, {"rule": cl.hebbian(0.5), "tau": 1.5}, {"matrix_free": 1e-9}],
    ids=["plain", "slow synapses", "matrix-free"],
)
def test_twenty_pieces_of_an_exponent_average_to_the_whole(options, algorithm):
    net = cl.Network(100, 2.5, seed=1, **options)
    start = piece = cl.max_lyapunov(net, 5, 20, algorithm=algorithm)
    rates = []
    for _ in range(20):
        piece = cl.max_lyapunov(net, 2, 0, x0=piece, algorithm=algorithm)
        rates.append(piece.exponent)
    whole = cl.max_lyapunov(net, 40, 0, x0=start, algorithm=algorithm)
    assert np.mean(rates) == approx(whole.exponent, abs=1e-6)


@pytest.mark.parametrize("tau", [0, 1.5])
def test_pieces_of_a_spectrum_average_to_the_whole(tau):
    net = cl.Network(20, 2.5, cl.hebbian(0.5), tau)
    start = piece = cl.lyapunov_spectrum(net, 4, 5, 10)
    rates = []
    for _ in range(5):
        piece = cl.lyapunov_spectrum(net, 4, 4, 0, x0=piece)
        rates.append(piece.exponents[np.argsort(piece.order)])
    whole = cl.lyapunov_spectrum(net, 4, 20, 0, x0=start)
    assert np.sort(np.mean(rates, axis=0))[::-1] == approx(whole.exponents, abs=1e-8)
    assert whole.history[-1] == approx(whole.exponents) and whole.t[-1] == approx(20)


@pytest.mark.parametrize("duration", [200, 500, 1000, 2000])
def test_a_cycle_has_the_dimension_one_and_a_torus_two(duration):
    assert cl.lyapunov_spectrum(F(CYCLE), 2, duration).dimension == 1
    torus = F(linalg.block_diag(CYCLE, [[1.4, -2.1], [2.1, 1.4]]))
    assert cl.lyapunov_spectrum(torus, 4, duration).dimension == 2


def test_a_delay_line_is_flagged_until_it_has_settled():
    line = F(2 * np.eye(200, k=-1))
    with pytest.warns(cl.DriftWarning):
        assert cl.max_lyapunov(line, 200).drifting
    with pytest.warns(cl.DriftWarning):
        assert cl.lyapunov_spectrum(line, 2, 200).drifting
    late = cl.max_lyapunov(F(2 * np.eye(20, k=-1)), 200, 2000)
    assert late.exponent == approx(-1, abs=0.02) and not late.drifting


def test_steady_chaos_is_not_flagged():
    table = cl.sweep(cl.max_lyapunov, None, {"g": [2, 3], "seed": range(4)}, n=300, duration=200)
    assert not table.drifting.any()


def test_a_state_with_dense_synapses_is_a_start():
    net = cl.Network(8, 1.5, cl.hebbian(0.9), 1.5)
    x, synapses = dense.gaussian(8), dense.gaussian(8, 8) / 8
    expected = dense.step(net, np.concatenate([x, synapses.ravel()]), 0.1, "rk4")
    run = cl.simulate(net, 0.1, x0=cl.State(3.0, x, synapses))
    assert run.state.x == approx(expected[:8]) and run.t[-1] == approx(3.1)
    assert run.state.synapses.ravel() == approx(expected[8:])


def test_synapses_of_another_size_or_precision_are_refused():
    plastic = cl.simulate(cl.Network(8, 1.5, cl.hebbian(1), 1.5), 1).state.plastic
    for n, dtype, cause in [(9, "float64", "of 8 neurons"), (8, "float32", "float64 synapses")]:
        with pytest.raises(ValueError, match=cause):
            cl.simulate(
                cl.Network(n, 1, tau=1, dtype=dtype), 1, x0=cl.State(0, np.ones(n), plastic)
            )


def test_the_slowest_state_is_a_start():
    net = cl.Network(8, 1.5)
    slowest = cl.slowest_state(net, 0.25, starts=1)
    assert cl.simulate(net, 1, x0=slowest).x[0] == approx(slowest.x)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_the_couplings_of_a_copy_stay_read_only(clone):
    with pytest.raises(ValueError, match="read-only"):
        clone(cl.Network(4, 1.0)).couplings[0, 1] = 5
