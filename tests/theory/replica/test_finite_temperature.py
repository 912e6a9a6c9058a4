import math

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.theory.replica.thermal_averages import _exp
from tests.theory.brute_force import minus_beta_f


@pytest.mark.parametrize(
    ("rule", "eta", "q", "Q", "f"),
    [
        (None, 0, 0.27002, 0, 0.023235),
        (cl.hebbian(0.5), 0, 0.41658, 0, 0.010292),
        (cl.hebbian(0.5), 0.1, 0.11363, 0, 0.042488),
        (cl.feedback(1), 0, 0.32246, 0.14500, 0.023235),
    ],
)
def test_values_of_a_separate_damped_iteration(rule, eta, q, Q, f):
    state = cl.solve(1.2, rule, 10, eta)
    assert (state.q, state.Q) == approx((q, Q), abs=2e-5)
    assert state.free_energy == approx(f, abs=1e-6)


@pytest.mark.parametrize("beta", [0.1, 10, 1e6])
@pytest.mark.parametrize("g", [0, 0.7, 1.5])
def test_closed_form_without_plasticity(g, beta):
    state = cl.solve(g, beta=beta)
    assert -beta * state.free_energy == approx(math.log(2 * math.pi / beta) / 2, abs=1e-6)
    assert state.energy * beta == approx(0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("g", "rule", "beta", "eta"),
    [
        (1.2, cl.hebbian(0.5), 10, 0.1),
        (1.2, cl.feedback(1.0), 10, 0.05),
        (1.4, cl.homeostatic(0.8, 0.9), 5, 0.0),
        (0.9, cl.Rule(0.8, 0.7, -0.4), 8, 0.02),
        (0.03, cl.Rule(2.0, 0.0, 1.0), 16, 0.01),
    ],
)
def test_solutions_are_stationary_points_of_the_papers_free_energy(g, rule, beta, eta):
    s, root = cl.solve(g, rule, beta, eta), math.sqrt(beta)
    point = np.array([s.q, s.Q, root * s.r, beta**2 * s.q_hat, beta**2 * s.Q_hat, root * s.r_hat])
    assert minus_beta_f(g, rule, beta, eta, *point) == approx(-beta * s.free_energy, abs=1e-7)
    for shift in 1e-5 * np.eye(6)[point != 0]:
        up, down = (minus_beta_f(g, rule, beta, eta, *(point + d)) for d in (shift, -shift))
        assert (up - down) / 2e-5 == approx(0, abs=1e-5)


def test_energy_is_the_derivative_of_the_free_energy():
    rule = cl.Rule(0.8, 0.7, -0.4)
    up, down = (b * cl.solve(1.1, rule, b, 0.02).free_energy for b in (8.01, 7.99))
    assert cl.solve(1.1, rule, 8, 0.02).energy == approx((up - down) / 0.02, rel=1e-4)


@pytest.mark.parametrize(
    ("g", "rule", "eta"), [(0.8, None, 0), (1.2, cl.feedback(1), 0), (1.5, cl.hebbian(0.5), 0.1)]
)
def test_cold_limit_at_an_isolated_fixed_point(g, rule, eta):
    warm, cold = cl.solve(g, rule, 1e6, eta), cl.solve(g, rule, eta=eta)
    assert warm.q == approx(cold.q, abs=1e-4)
    assert (warm.chi, warm.replicon) == approx((cold.chi, cold.replicon), rel=2e-3)


def test_cold_limit_in_the_chaotic_phase_is_not_the_minimum_of_the_landscape():
    assert cl.solve(1.2, beta=1e6).q == approx(0.1733, abs=1e-4)


def test_replicon_of_a_fixed_point_is_set_by_the_radius_of_its_spectrum():
    net = cl.Network(1000, 1.2, cl.feedback(1.5))
    slopes = 1 - np.tanh(cl.simulate(net, 100, dt=0.4).x[-1]) ** 2
    radius = np.abs(np.linalg.eigvals(net.couplings * slopes)).max()
    assert cl.solve(1.2, net.rule, 1e5).replicon == approx(1 - radius**2, abs=0.08)


def test_replicon_is_the_curvature_of_the_free_energy_at_zero_overlap():
    # With Q̂ eliminated, −βf = const + (Q² / 4) × (a positive number) × replicon: compare signs.
    g, beta = 0.7, 1e3
    for state in cl.saddle_points(g, cl.hebbian(1.2), beta):
        if state.Q == 0:
            fixed = (g, cl.hebbian(1.2), beta, 0.0, state.q)
            r, r_hat = np.sqrt(beta) * state.r, np.sqrt(beta) * state.r_hat
            tilt = beta**2 * state.q_hat
            if state.q < 0.1:
                assert state.replicon == approx(1 - g * g, abs=0.03)
                continue

            def value(Q, Q_hat, fixed=fixed, r=r, tilt=tilt, r_hat=r_hat):
                return minus_beta_f(*fixed, Q, r, tilt, Q_hat, r_hat)

            h = 1e-4
            mixed = value(h, h) - value(h, 0) - value(0, h) + value(0, 0)
            along_q = value(2 * h, 0) - 2 * value(h, 0) + value(0, 0)
            along_hat = value(0, 2 * h) - 2 * value(0, h) + value(0, 0)
            assert np.sign(mixed**2 - along_q * along_hat) == np.sign(state.replicon) == -1


def test_coexisting_solutions_are_ordered_by_free_energy():
    states = cl.saddle_points(0.3, cl.hebbian(1.4), beta=100)
    stable = [s for s in states if s.Q > 0 or s.replicon > 0]
    assert len(states) > 1
    assert cl.solve(0.3, cl.hebbian(1.4), beta=100).free_energy == min(
        s.free_energy for s in stable
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_models_are_solved(seed):
    random = np.random.default_rng(seed)
    g, kappa, delta, h, power = random.uniform([0, -3, 0, -2, -1], [5, 3, 3, 2, 6])
    rule = cl.Rule(kappa, delta * (seed % 2), h * (seed % 3 == 0))
    state = cl.solve(g, rule, 10**power, eta=0.05 * (seed % 5 == 0))
    assert 0 <= state.Q < state.q < 1 and state.residual < 1e-3
    assert state.energy > 0 and math.isfinite(state.free_energy + state.replicon + state.r)
    assert state.phase == ("frozen" if state.Q else "paramagnetic")


def test_the_vectorised_exponential_is_exact_to_rounding():
    x = -np.geomspace(1e-9, 40, 500)
    assert [_exp(value) for value in x] == approx(np.exp(x), rel=1e-14, abs=0)
    assert 0 <= _exp(-1e9) < 1e-100 and np.isnan(_exp(np.nan))
