"""Mean-field dynamics with plasticity, against exact cases, published values and large networks."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import chaoslib as cl
from chaoslib.theory.model import Model
from chaoslib.theory.stationary.population import Population
from chaoslib.theory.stationary.sampled import sampled_state
from tests.support import assert_mean


@pytest.mark.slow
@pytest.mark.parametrize(
    ("g", "rule", "tau"), [(1.5, None, 0), (3, None, 0), (2, cl.feedback(1), 2)]
)
def test_the_errors_of_sampling_cover_the_exact_theory(g, rule, tau):
    exact = cl.mean_field(g, rule, tau)
    states = [sampled_state(g, Model.of(rule), tau, 1.03 * exact.q, seed) for seed in range(8)]
    for name, promised in (("q", 0.002), ("exponent", 0.005)):
        misses = np.array([getattr(state, name) - getattr(exact, name) for state in states])
        errors = np.array([getattr(state, f"{name}_error") for state in states])
        # Eight true standard errors give this range 999 times in 1000.
        assert 0.3 < np.sqrt(np.mean((misses / errors) ** 2)) < 1.9
        assert np.abs(misses).max() < promised
    expected = np.interp(states[0].lags, exact.lags, exact.autocorrelation)
    assert states[0].autocorrelation == approx(expected, abs=0.05 * exact.variance)


@pytest.mark.slow
@pytest.mark.parametrize(("k", "q"), [(0.5, 0.590), (1, 0.690), (1.5, 0.800)])
def test_activities_read_from_figure_2a_of_clark_and_abbott(k, q):
    assert cl.mean_field(2, cl.hebbian(k), 2.5).q == approx(q, abs=0.005)


@pytest.mark.long
@pytest.mark.parametrize(
    ("g", "rule", "tau"),
    [
        (2, cl.hebbian(1), 0),
        (2, cl.hebbian(1), 2.5),
        (2, cl.hebbian(-1), 2.5),
        (2.5, cl.homeostatic(0.5, 0.8) + cl.feedback(0.7), 1),
    ],
)
def test_chaos_of_a_large_matrix_free_network(g, rule, tau):
    theory = cl.mean_field(g, rule, tau)
    net = cl.Network(8000, g, rule, tau, dtype="float32", matrix_free=True)
    run = cl.max_lyapunov(net, 70, 30, dt=0.7)
    assert run.q == approx(theory.q, abs=net.n**-0.5)
    tolerance = min(3 * np.hypot(run.stderr, theory.exponent_error), theory.exponent / 4)
    assert run.exponent == approx(theory.exponent, abs=tolerance)


@pytest.mark.long
@pytest.mark.parametrize(
    ("g", "rule", "tau"),
    [(1.2, cl.feedback(1), 0), (0.9, cl.feedback(2.5), 1), (0.7, cl.Rule(-1.5, 3, 1), 1.5)],
)
def test_the_static_state_and_its_exponent_against_large_networks(g, rule, tau):
    theory, runs, n = cl.mean_field(g, rule, tau), [], 30_000
    # Networks scatter mostly with the spread of their feedback weights, so all get the quantiles.
    u = special.ndtri((np.arange(n) + 0.5) / n)
    for seed in range(8):
        net = cl.Network(n, g, rule, tau, seed, dtype="float32", matrix_free="structured")
        vars(net)["feedback_weights"] = u.astype("float32")
        runs.append(
            cl.max_lyapunov(
                net, 100, 100, min(2 * cl.safe_step(net), 1), x0=20 * net.feedback_weights
            )
        )
    assert theory.phase == "static" and theory.q == approx(cl.solve(g, rule).q)
    assert_mean([run.q for run in runs], theory.q, resolves=theory.q / 10)
    assert_mean([run.exponent for run in runs], theory.exponent, resolves=-theory.exponent / 3)


@pytest.mark.parametrize(("k", "tau"), [(0.5, 0), (0.5, 3), (-2, 1)])
def test_activity_and_correlation_near_the_onset(k, tau):
    """Equation 13 of Clark and Abbott (2024), whose time scale holds to first order in g − 1."""
    state, size = cl.mean_field(1.001, cl.hebbian(k), tau), 0.001 / (1 - k)
    assert state.q == approx(size, rel=0.01)
    assert state.autocorrelation == approx(
        size / np.cosh(size * state.lags / 3**0.5), abs=size / 30
    )


def test_the_expansion_joins_sampling_within_their_errors():
    slow = cl.mean_field(1.15, cl.hebbian(0.4))
    sampled = sampled_state(1.15, Model.of(cl.hebbian(0.4)), 0, slow.q, seed=0)
    assert slow.method == "expansion"
    assert abs(slow.q - sampled.q) < 3 * np.hypot(slow.q_error, sampled.q_error)


def test_chaos_takes_over_where_the_static_state_turns_unstable():
    rule = cl.homeostatic(0.5, 0.8)
    below, above = (cl.mean_field(cl.chaos_onset(rule) + step, rule) for step in (-1e-3, 1e-3))
    assert (below.phase, above.phase) == ("static", "chaotic")
    assert -1e-3 < below.exponent < 0 < above.exponent < 1e-3


def test_silence_and_its_exponent():
    state = cl.mean_field(0.5, cl.hebbian(1.2), tau=4)
    assert (state.phase, state.q, state.exponent) == ("silent", 0, -0.25)
    assert cl.mean_field(0.9, cl.hebbian(1.2)).phase == "silent"


@pytest.mark.slow
def test_the_two_branches_meet_at_the_fold():
    """An independent implementation put the fold of k = 1.456 at g = 0.9, to 0.01 in k."""
    rule = cl.hebbian(1.456)
    fold = cl.sustained_onset(rule)
    assert fold.g == approx(0.9, abs=0.007) and not fold.continuous
    upper, lower = (cl.mean_field(0.93, rule, branch=name) for name in ("stable", "unstable"))
    assert lower.q < fold.q < upper.q and cl.mean_field(0.88, rule).phase == "silent"
    assert cl.fixed_point_onset(rule).g < fold.g


def test_onsets_that_need_no_sampling():
    assert cl.sustained_onset(cl.hebbian(0.99), tau=2).continuous
    assert 0.999 < cl.sustained_onset(cl.hebbian(1.02)).g < 1
    assert cl.sustained_onset(cl.feedback(2)).g == approx(0.84956, abs=1e-5)
    assert cl.sustained_onset(cl.hebbian(2.1)).g == 0
    assert cl.mean_field(0.9, cl.feedback(2), branch="unstable").exponent > 0


def test_what_is_unresolved_or_absent_is_an_error():
    with pytest.raises(cl.ConvergenceError, match="only up to tau = 10"):
        cl.mean_field(0.9, cl.hebbian(2), tau=11)
    with pytest.raises(cl.ConvergenceError, match="no unstable branch"):
        cl.mean_field(1.5, branch="unstable")


def test_a_sweep_gives_the_numbers_of_the_same_seed():
    table = cl.sweep(cl.mean_field, cl.hebbian, {"g": [0.5, 2], "k": [-1]}, seed=3)
    assert table.phase.values.ravel().tolist() == ["silent", "chaotic"]
    assert table.q[1, 0] == approx(cl.mean_field(2, cl.hebbian(-1), seed=3).q, abs=1e-6)
    assert cl.sweep(cl.sustained_onset, cl.feedback, {"delta": [2]}).g_error == 0
    assert cl.sweep(cl.count_fixed_points, None, {"g": [2]}).complexity == approx(
        0.024825, abs=2e-5
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("g", "rule", "tau", "q", "error"),
    [
        (2, cl.hebbian(-3), 4, 0.362, 0.0005),
        (2, cl.hebbian(1), 10, 0.656, 0.001),
        (1.75, cl.homeostatic(2, 0.45), 1.5, 0.263, 0.001),
        (0.65, cl.homeostatic(-1.82, -0.81), 0, 0.984, 0.001),
        (1.16, cl.hebbian(-2.19), 8.9, 0.0770, 0.0005),
        (1.48, cl.Rule(-1.49, 0, -1.24), 2.3, 0.2215, 0.0011),
        (2.66, cl.Rule(-0.92, 1.1, -0.41), 1.5, 0.5704, 0.0005),
        (2.03, cl.hebbian(2.75), 8.4, 0.9748, 0.0007),
    ],
)
def test_the_errors_cover_the_activities_of_large_networks(g, rule, tau, q, error):
    """The values are those of networks of 8192 neurons or more, as in `benchmarks/agreement.py`."""
    state = cl.mean_field(g, rule, tau)
    assert state.q == approx(q, abs=min(3 * np.hypot(state.q_error, error), 0.007))


@pytest.mark.slow
def test_delayed_inhibition_invents_no_oscillation():
    state = cl.mean_field(2, cl.hebbian(-3), 4)
    assert state.exponent == approx(0.073, abs=0.005)  # From large networks.
    assert np.abs(state.autocorrelation[state.lags > 20]).max() < 0.03 * state.variance


def test_an_iteration_that_overshoots_is_noticed_and_mended():
    population = Population(Model.of(cl.hebbian(-3)), 4, 2, seed=0)
    population.trust = 1.0
    for _ in range(10):
        population.relax(0.362, 2)
    excess, error = population.excess(0.362, 2, 16)
    assert population.trust < 1 and abs(excess) < 0.003 and error < 0.001


@pytest.mark.slow
def test_slow_synapses_raise_the_fold():
    instant, slow = (cl.sustained_onset(cl.hebbian(1.6), tau) for tau in (0, 2.5))
    assert 2 * (instant.g_error + slow.g_error) < slow.g - instant.g < 0.1
