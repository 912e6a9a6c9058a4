"""The paper's zero-temperature equations, term by term as printed, at our finite-χ solutions."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests.theory.brute_force import maximisers


def metastable(g, rule, eta=0.0):
    return next(s for s in cl.saddle_points(g, rule, eta=eta) if s.phase == "metastable")


def hamiltonian(g, rule, eta, q, chi, q_hat, chi_hat, r_hat):
    def h0(x, u, v):
        phi = np.tanh(x)
        xi = np.sqrt(g**2 * q + rule.delta**2 * q**2) * v + r_hat * phi + rule.h * q - x
        tilt = chi_hat / 2 * phi**2 + np.sqrt(2 * q_hat) * u * phi
        return -eta * x**2 + tilt - xi**2 / (2 + 2 * g**2 * chi)

    return h0


def prepare(g, rule, eta=0.0):
    s = metastable(g, rule, eta)
    u, v, x, mean = maximisers(hamiltonian(g, rule, eta, s.q, s.chi, s.q_hat, s.chi_hat, s.r_hat))
    assert mean(np.tanh(x) ** 2) == approx(s.q, rel=1e-3)
    assert mean(u * np.tanh(x)) / np.sqrt(2 * s.q_hat) == approx(s.chi, rel=5e-3)
    return s, 1 + g**2 * s.chi, v, x, np.tanh(x), mean


def assert_sides_agree(s, q_hat, chi_hat, r):
    assert (q_hat, chi_hat, r) == approx((s.q_hat, s.chi_hat, s.r), rel=0.01)


@pytest.mark.parametrize(("g", "k", "eta"), [(0.7, 1.2, 0), (0.3, 1.5, 0), (0.5, 1.5, 1e-3)])
def test_hebbian_equations(g, k, eta):
    s, sigma2, v, x, phi, mean = prepare(g, cl.hebbian(k), eta)
    q, r_hat, root = s.q, s.r_hat, np.sqrt(s.q)
    square = g**2 * q + r_hat**2 * mean(phi**2) + mean(x**2) + 2 * g * root * r_hat * mean(v * phi)
    square += -2 * g * root * mean(v * x) - 2 * r_hat * mean(x * phi)
    assert r_hat == approx(k * q)
    assert_sides_agree(
        s,
        g**2 / (2 * sigma2**2) * square,
        2 * k * s.r
        + (-(g**2) - g * r_hat / root * mean(v * phi) + g / root * mean(v * x)) / sigma2,
        (-g * root * mean(v * phi) - r_hat * mean(phi**2) + mean(x * phi)) / sigma2,
    )


def test_feedback_equations():
    g, delta = 0.6, 2.2
    s, sigma2, v, x, phi, mean = prepare(g, cl.feedback(delta))
    spread, growth = np.sqrt(g**2 * s.q + delta**2 * s.q**2), g**2 + 2 * s.q * delta**2
    assert_sides_agree(
        s,
        g**2 / (2 * sigma2**2) * (spread**2 + mean(x**2) - 2 * spread * mean(v * x)),
        -growth / sigma2 + growth / (sigma2 * spread) * mean(v * x),
        (-spread * mean(v * phi) + mean(x * phi)) / sigma2,
    )


def test_homeostatic_equations():
    g, k, target = 0.4, -1.2, 0.4
    s, sigma2, v, x, phi, mean = prepare(g, cl.homeostatic(k, target))
    q, r_hat, root, h = s.q, s.r_hat, np.sqrt(s.q), k * target
    square = g**2 * q + h**2 * q**2 + r_hat**2 * mean(phi**2) + mean(x**2)
    square += 2 * g * root * (r_hat * mean(v * phi) - mean(v * x)) - 2 * r_hat * mean(x * phi)
    square += 2 * h * q * (r_hat * mean(phi) - mean(x))
    force = -(g**2) - 2 * h**2 * q - g * r_hat / root * mean(v * phi) + g / root * mean(v * x)
    force += -2 * h * r_hat * mean(phi) + 2 * h * mean(x)
    response = -g * root * mean(v * phi) - r_hat * mean(phi**2) + mean(x * phi) - h * q * mean(phi)
    assert r_hat == approx(-k * q)
    assert_sides_agree(
        s, g**2 / (2 * sigma2**2) * square, -2 * k * s.r + force / sigma2, response / sigma2
    )


@pytest.mark.parametrize(
    ("g", "rule", "eta"),
    [(0.7, cl.hebbian(1.2), 0.0), (0.4, cl.Rule(1.1, 0.5, 0.3), 0.0), (0.5, cl.hebbian(1.5), 1e-3)],
)
def test_solutions_are_stationary_points_of_the_free_energy(g, rule, eta):
    def free_energy(q, chi, q_hat, chi_hat, r_hat, r):
        h0 = hamiltonian(g, rule, eta, q, chi, q_hat, chi_hat, r_hat)
        u, v, x, mean = maximisers(h0)
        return q * chi_hat / 2 + q_hat * chi + r * r_hat - rule.kappa * r * q - mean(h0(x, u, v))

    s = metastable(g, rule, eta)
    point = np.array([s.q, s.chi, s.q_hat, s.chi_hat, s.r_hat, s.r])
    assert free_energy(*point) == approx(s.free_energy, rel=2e-3)
    for shift in 1e-3 * np.diag(point):
        change = (free_energy(*(point + shift)) - free_energy(*(point - shift))) / 2e-3
        # Each term of such a logarithmic derivative is about as large as r r̂.
        assert abs(change) < 2e-3 * s.r * s.r_hat
