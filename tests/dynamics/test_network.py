import dataclasses

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib._runtime.threads import Pacer
from chaoslib.dynamics.couplings.products import Compiled, multiply
from chaoslib.dynamics.couplings.stored import DenseProduct
from tests import dense
from tests.support import with_two_threads


def test_statistics_of_the_couplings():
    net = cl.Network(800, 1.5)
    assert not net.couplings.diagonal().any()
    assert 800 * net.couplings.var() == approx(1.5**2, rel=0.01)
    assert abs(np.corrcoef(net.couplings.ravel(), net.couplings.T.ravel())[0, 1]) < 0.01
    assert net.feedback_weights.std() == approx(1, abs=0.1)


def test_a_seed_fixes_the_unit_matrix_for_every_gain_and_rule():
    one, other = cl.Network(40, 1, seed=5), cl.Network(40, 2.5, cl.feedback(1), 2.0, seed=5)
    assert other.couplings == approx(2.5 * one.couplings)
    assert np.array_equal(one.feedback_weights, other.feedback_weights)
    assert not np.array_equal(one.couplings, cl.Network(40, 1, seed=6).couplings)


def test_a_users_matrix_is_copied_with_its_diagonal():
    matrix, weights = dense.gaussian(9, 9) / 3, np.arange(9) / 9
    net = cl.Network.from_couplings(matrix, dense.RULES["sum"], 2.0, weights)
    assert np.array_equal(net.couplings, matrix) and np.array_equal(net.feedback_weights, weights)
    assert matrix.flags.writeable and not np.shares_memory(matrix, net.couplings)
    exact = dense.trajectory(net, np.ones(9), 20, 0.1, "rk4")[-1, :9]
    assert cl.simulate(net, 2, x0=[1] * 9).x[-1] == approx(exact)


def test_networks_and_results_are_frozen():
    net = cl.Network(5, 1.0)
    for frozen in (net, cl.solve(0.5), cl.simulate(net, 1)):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(frozen, dataclasses.fields(frozen)[0].name, 0)
    with pytest.raises(ValueError, match="read-only"):
        net.couplings[0, 0] = 1


@pytest.mark.parametrize("n", [1, 7, 403])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 9, 33, 49])
def test_every_way_of_multiplying(n, count):
    matrix, vectors = cl.Network(n, 1.0).couplings, dense.gaussian(count, n)
    DenseProduct(matrix)(vectors, out := np.full_like(vectors, np.nan))
    assert out == approx(vectors @ matrix.T)


@pytest.mark.parametrize("n", [1, 2, 7, 403])
@pytest.mark.parametrize("live", [[1], [0, 3], [0, 2, 3]])
def test_a_product_in_parts_gives_the_very_numbers_of_the_whole(n, live):
    matrix, vectors = dense.gaussian(n, n), dense.gaussian(4, n, seed=1)
    outs = np.zeros((3, 4, n))
    for parts, out in enumerate(outs, 1):
        boxes = np.zeros((parts - 1, 16), np.int64)  # No helper comes, so each part is withdrawn.
        multiply(Compiled(matrix.ctypes.data), vectors, out, np.array(live), 7 * parts, boxes)
    assert outs[0, live] == approx(vectors[live] @ matrix.T) and (outs == outs[0]).all()
    assert not np.delete(outs, live, axis=1).any()


@with_two_threads
def test_a_long_run_uses_both_threads():
    net, used, start = cl.Network(403, 0.9, cl.hebbian(0.5), 1.5), set(), Pacer.start
    Pacer.start = lambda self: used.add(parts := start(self)) or parts  # This process is ours.
    run = cl.simulate(net, 8, 0.1, "euler", x := dense.gaussian(403))
    assert used == {1, 2}
    assert run.x == approx(dense.trajectory(net, x, 80, 0.1, "euler")[:, :403], abs=1e-10)
