"""The public velocity, Jacobian and search, against the literal equations and closed forms."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

import chaoslib as cl
from tests import dense

F = cl.Network.from_couplings
SUM = dense.RULES["sum"]
KINDS = {
    "dense": lambda n, rule: cl.Network(n, 1.5, rule),
    "float32": lambda n, rule: cl.Network(n, 1.5, rule, dtype="float32"),
    "sparse": lambda n, rule: F(sparse.random_array((n, n), density=0.1, rng=0), rule),
    "structured": lambda n, rule: cl.Network(n, 1.5, rule, matrix_free="structured"),
}


def literal(net):
    matrix = net.couplings.toarray() if hasattr(net.couplings, "toarray") else net.couplings
    return F(matrix, net.rule, net.tau, net.feedback_weights)


@pytest.mark.parametrize("rule", dense.RULES.values(), ids=dense.RULES)
@pytest.mark.parametrize(("kind", "n"), [*zip(KINDS, [12] * 4, strict=True), ("structured", 260)])
def test_velocity_and_jacobian_against_the_literal_equations(kind, n, rule):
    net, x = KINDS[kind](n, rule), dense.gaussian(2, 3, n)
    twin = literal(net)
    exact = np.apply_along_axis(lambda point: dense.velocity(twin, point), 2, x)
    assert np.abs(cl.velocity(net, x) - exact).max() < 1e-12
    found, exact = (
        cl.jacobian(net, x[0, 0]),
        dense.jacobian(lambda p: dense.velocity(twin, p), x[0, 0]),
    )
    assert isinstance(found, np.ndarray) == (kind in ("dense", "float32"))
    assert np.abs(found @ np.eye(n) - exact).max() < 1e-8
    assert found.T @ (x[1, 0] + 1j * x[1, 1]) == approx(
        exact.T @ (x[1, 0] + 1j * x[1, 1]), abs=1e-7
    )


def test_a_trained_loop_and_a_run_are_accepted_and_a_drawn_matrix_is_not():
    trained = cl.force(KINDS["structured"](300, SUM), np.ones(20))
    step = cl.simulate(trained.closed_loop, 0.1, 0.1, "euler", trained).x
    assert cl.velocity(trained.closed_loop, trained) == approx((step[1] - step[0]) / 0.1)
    for function in (cl.velocity, cl.jacobian, cl.find_fixed_points):
        with pytest.raises(ValueError, match="structured"):
            function(cl.Network(3, 1.0, matrix_free=True), np.ones(3))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("strength", [2, 500])
def test_two_bistable_neurons_have_nine_fixed_points(form, strength):
    found = cl.find_fixed_points(F(form(strength * np.eye(2))), 300)
    size = optimize.brentq(lambda x: strength * np.tanh(x) - x, 1, 1000)
    assert sorted(map(tuple, (found.x / size).round(9))) == list(
        itertools.product([-1, 0, 1], repeat=2)
    )
    assert found.stable.tolist() == [False] * 5 + [True] * 4 and found.count == 9
    outer = strength * (1 - np.tanh(size) ** 2) - 1
    assert found.growth_rate == approx([strength - 1] * 5 + [outer] * 4)


@pytest.mark.parametrize("tau", [0, 0.3, 8])
@pytest.mark.parametrize("seed", range(4))
def test_growth_rates_are_those_of_neurons_and_synapses_together(seed, tau):
    net = cl.Network(
        1 + seed, 2.5, cl.Rule(*np.random.default_rng(seed).uniform(0, 3, 3)), tau, seed
    )
    found = cl.find_fixed_points(net, 200)
    assert found.count > 1
    for x, rate in zip(found.x, found.growth_rate, strict=True):
        state = np.append(x, dense.plastic_matrix(net, x) if tau else [])
        assert np.abs(dense.velocity(net, state)).max() < 1e-12
        exact = np.linalg.eigvals(dense.jacobian(lambda s: dense.velocity(net, s), state))
        assert rate == approx(exact.real.max(), abs=1e-6)


@pytest.mark.parametrize(("tau", "stable"), [(0, True), (2, False)])
def test_slow_synapses_can_unsettle_a_fixed_point(tau, stable):
    net = F([[3, -1], [-4, 5]], cl.hebbian(-9), tau)
    found = cl.find_fixed_points(net, [-0.4, 1.8])
    (x,) = found.x
    start = cl.State(0, x + 1e-6, dense.plastic_matrix(net, x) if tau else None)
    distance = np.abs(cl.simulate(net, 30, 0.02, x0=start).x[-200:] - x).max()
    assert found.stable[0] == stable and (distance < 1e-12 if stable else distance > 1e-4)


def test_a_marginal_point_is_found_once_and_is_not_stable():
    found = cl.find_fixed_points(F([[1.0]]), [[0.0], [0.5], [-2]])
    assert (found.count, found.failed) == (1, 0) and not found.stable[0]


def test_starts_that_fail_are_counted():
    found = cl.find_fixed_points(F(2 * np.eye(2)), [[0, 0], [50, 50], [-50, 50]], max_iterations=2)
    assert (found.count, found.failed) == (1, 2)
    none = cl.find_fixed_points(F(2 * np.eye(2)), [50, 50], max_iterations=1)
    assert none.x.shape == (0, 2) and none.stable.shape == (0,)


@pytest.mark.parametrize("tau", [0, 1.5])
def test_the_iterative_methods_of_a_large_network_agree_with_the_direct_ones(tau, monkeypatch):
    net = cl.Network(400, 1.1, cl.feedback(2) + cl.hebbian(0.3), tau, matrix_free="structured")
    start = cl.simulate(net, 10, x0=3 * net.feedback_weights)
    direct = cl.find_fixed_points(net, start)
    monkeypatch.setattr("chaoslib.dynamics.newton._DIRECT", 0)
    found = cl.find_fixed_points(net, start)
    assert found.x == approx(direct.x) and found.stable.tolist() == [True]
    assert found.growth_rate == approx(direct.growth_rate, rel=1e-3)


def test_a_sweep_keeps_the_points():
    table = cl.sweep(
        cl.find_fixed_points, None, {"g": [0.1, 1]}, couplings=2 * np.eye(2), starts=300
    )
    assert table["count"].values.tolist() == [1, 9]
    assert table.stable.sum("point").values.tolist() == [1, 4]
