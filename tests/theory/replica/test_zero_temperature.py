"""Reference values come from a separate implementation, based on convex hulls."""

import dataclasses
import math

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests.support import assert_mean
from tests.theory.brute_force import gaussian_grid


@pytest.mark.parametrize(
    ("g", "rule", "q", "speed"),
    [
        (1.1, None, 0.0799, -2.01e-4),
        (1.2, None, 0.15139, -1.383e-3),
        (1.5, None, 0.31800, -1.476e-2),
        (2.0, None, 0.48845, -7.127e-2),
        (1.2, cl.hebbian(0.5), 0.26468, -5.580e-3),
        (1.5, cl.hebbian(-1), 0.18726, -3.577e-3),
        (0.9, cl.hebbian(1.2), 0.72295, -4.710e-2),
        (1.5, cl.feedback(0.5), 0.33046, -1.078e-2),
        (1.5, cl.homeostatic(0.5, 0.8), 0.24355, -4.909e-3),
        (1.5, cl.homeostatic(0.5, -0.8), 0.24355, -4.909e-3),
    ],
)
def test_chaotic_branch(g, rule, q, speed):
    state = cl.solve(g, rule)
    assert (state.phase, state.chi, state.r, state.free_energy) == ("chaotic", math.inf, 0, 0)
    assert state.q == state.Q == approx(q, abs=2e-4)
    assert state.speed == approx(speed, rel=5e-3)
    assert cl.landscape(q, g, rule) == approx(speed, rel=5e-3)


def test_metastable_branch():
    silent, active = cl.saddle_points(0.7, cl.hebbian(1.2))
    assert (silent.phase, active.phase) == ("quiescent", "metastable")
    assert active.q == approx(0.67394, abs=2e-4)
    assert (active.speed, active.chi, active.r) == approx((2.459e-2, 20.9, 0.01403), rel=3e-3)
    assert active.free_energy == approx(active.speed**2 / 2)


def test_static_branch():
    state = cl.solve(1.2, cl.feedback(1))
    assert state.phase == "static"
    assert (state.q, state.chi) == approx((0.23939, 7.15), rel=7e-4)
    v, weights = gaussian_grid(801, reach=8)
    assert weights @ np.tanh(np.sqrt(1.44 * state.q + state.q**2) * v) ** 2 == approx(state.q)


def test_static_branch_is_the_fixed_point_of_large_networks():
    rule = cl.hebbian(0.8) + cl.homeostatic(0.5, 1.0) + cl.feedback(1.5)
    runs = cl.sweep(cl.simulate, rule, {"seed": range(16)}, n=1000, g=1.1, duration=80, dt=0.4)
    q = runs.q.values[:, -1]
    assert q.mean() == approx(cl.solve(1.1, rule).q, abs=3 * q.std(ddof=1) / 4)
    assert q.std() < 0.06


@pytest.mark.parametrize("g", [0, 0.5, 0.999])
def test_quiescent_branch(g):
    state = cl.solve(g, cl.hebbian(0.5))
    assert (state.phase, state.q, state.r) == ("quiescent", 0, 0)
    assert state.chi == approx(1 / (1 - g * g))


def test_susceptibility_is_infinite_at_the_transition():
    assert (cl.solve(1).q, cl.solve(1).chi) == (0, math.inf)


@pytest.mark.parametrize("k", [-1, 0, 0.5])
@pytest.mark.parametrize("excess", [1e-12, 1e-6, 3e-4, 1e-3])
def test_activity_grows_linearly_on_both_sides_of_the_switch_to_the_expansion(k, excess):
    state = cl.solve(1 + excess, cl.hebbian(k))
    assert state.phase == "chaotic"
    assert state.q == approx(5 / 6 * excess / (1 - k), rel=0.01)


def test_landscape_starts_at_the_smallest_singular_value():
    # The lower edge of the singular values of J − 1, for an infinite Gaussian matrix J.
    z = 1 / 0.8
    edge = (8 * z**4 + 20 * z**2 - 1 - (1 + 8 * z**2) ** 1.5) / (8 * z**2)
    assert cl.landscape(1e-8, 0.8) / 1e-4 == approx(0.8 * np.sqrt(edge), rel=1e-5)
    # Near an edge, the m-th value is a smooth function of m^(2/3), which leads to it at m = 0.
    found, ranks = [], (np.arange(10, 100) + 0.5) ** (2 / 3)
    for seed in range(12):
        shifted = cl.Network(600, 0.8, seed=seed).couplings - np.eye(600)
        values = np.linalg.svd(shifted, compute_uv=False)[::-1]
        found.append(np.polyfit(ranks, values[10:100], 2)[-1])
    assert_mean(found, 0.8 * np.sqrt(edge), resolves=0.02)  # The eigenvalues would give 0.2.


def test_landscape_of_uncoupled_neurons():
    q = np.array([[0.1, 0.5], [0.9, 0.0]])
    assert cl.landscape(q, 0) == approx(np.arctanh(np.sqrt(q)), abs=1e-5)


def test_penalty_leaves_only_the_silent_ground_state():
    assert cl.solve(2.0, cl.hebbian(1.0), eta=0.01).phase == "quiescent"
    free, penalised = (cl.saddle_points(0.7, cl.hebbian(1.2), eta=eta)[1] for eta in (0, 1e-6))
    assert penalised.phase == "metastable"
    assert (penalised.q, penalised.chi) == approx((free.q, free.chi), rel=1e-3)
    assert penalised.energy > free.energy


def random_model(seed):
    random = np.random.default_rng(seed)
    g = random.choice([0, 1, 1 + 10 ** random.uniform(-9, -1), *random.uniform(0, 5, 5)])
    k, delta, target = random.uniform([-3, 0, -1], [3, 3, 1])
    rules = [cl.hebbian(k), cl.feedback(delta), cl.homeostatic(k, target)]
    rules.append(cl.hebbian(random.uniform(-3, 3) + k) + rules[1] + rules[2])
    return g, rules[seed % 4]


@pytest.mark.parametrize("seed", range(80))
def test_random_models_give_a_minimum_of_the_landscape(seed):
    g, rule = random_model(seed)
    states = cl.saddle_points(g, rule)
    ground = states[0]
    assert ground == cl.solve(g, rule)
    assert ground.phase in ("quiescent", "static", "chaotic")
    for state in states:
        assert not any(value != value for value in dataclasses.astuple(state))
        assert 0 <= state.q < 1 and state.chi > 0 and state.residual < 2e-4
    elsewhere = cl.landscape([0.02, 0.2, 0.4, 0.6, 0.8, 0.95], g, rule)
    assert elsewhere.min() >= ground.speed - 1e-6
    mirrored = dataclasses.replace(rule, h=-rule.h)
    assert cl.solve(g, mirrored).q == approx(ground.q, abs=1e-6)
