import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

import chaoslib as cl
from chaoslib.dynamics.engine.ensemble import Ensemble
from chaoslib.dynamics.engine.stepper import Stepper
from chaoslib.dynamics.exponents.tangents import orthonormalise
from chaoslib.dynamics.options import RunOptions
from chaoslib.series import standard_error
from tests import dense
from tests.support import assert_mean

each_rule = pytest.mark.parametrize("rule", dense.RULES.values(), ids=dense.RULES)
each_tau = pytest.mark.parametrize("tau", [0, 1.5])
each_algorithm = pytest.mark.parametrize("algorithm", ["tangent", "separation"])


@each_rule
@each_tau
@pytest.mark.parametrize("method", ["euler", "rk4"])
@pytest.mark.parametrize("finite", [False, True])
def test_perturbations_against_differences_of_dense_orbits(rule, tau, method, finite):
    net, (start, direction) = cl.Network(21, 1.7, rule, tau), dense.gaussian(2, 21)
    stepper = Stepper(
        Ensemble.of(net), 60, RunOptions(0.1, method, start), perturbations=1, finite=finite
    )
    stepper.state[0, 1] = 0.1 * direction
    stepper.refresh()
    stepper.advance(60)
    up, down = (0.1, 0.0) if finite else (1e-6, -1e-6)
    ends = [dense.trajectory(net, start + s * direction, 60, 0.1, method)[-1] for s in (up, down)]
    expected = 0.1 * (ends[0] - ends[1]) / (up - down)
    assert stepper.state[0, 1] == approx(expected[:21], abs=1e-7)
    if tau:
        assert stepper.synapses.of(0)[1].norm() == approx(np.linalg.norm(expected[21:]))


@each_algorithm
@pytest.mark.parametrize("tau", [0, 1.0, 20.0])
def test_quiescent_state(algorithm, tau):
    net = cl.Network(40, 0.6, dense.RULES["sum"], tau)
    expected = max(np.linalg.eigvals(net.couplings).real.max() - 1, -1 / tau if tau else -np.inf)
    result = cl.max_lyapunov(net, 300, 200, dt=0.25, algorithm=algorithm, amplitude=0.1)
    assert result.exponent == approx(expected, abs=3e-3)
    assert result.history[-1] == approx(result.exponent) and result.t[-1] == approx(300)


@each_rule
@each_tau
def test_the_two_algorithms_agree(rule, tau):
    net = cl.Network(100, 2.5, rule, tau)
    tangent, orbits = (cl.max_lyapunov(net, 30, 10, algorithm=a) for a in ("tangent", "separation"))
    assert tangent.exponent == approx(orbits.exponent, abs=1e-4)


@each_algorithm
@each_tau
def test_float32_follows_float64(algorithm, tau):
    single, double = (
        cl.max_lyapunov(
            cl.Network(150, 2, cl.hebbian(0.5), tau, dtype=d), 20, 5, algorithm=algorithm
        )
        for d in ("float32", "float64")
    )
    assert single.exponent == approx(double.exponent, abs=1e-3)


def test_the_exponent_is_per_unit_time():
    net = cl.Network(4, 0.0)
    assert cl.max_lyapunov(net, 10, dt=0.25, method="euler").exponent == approx(4 * np.log(0.75))


@pytest.mark.long
def test_published_spectrum():
    """D. G. Clark, davidclark1/rnn-lyapunov at 41ba7382, for g = 2.

    Smaller networks fall short of these values, so ours have the size of the published run.
    """
    options = {"n": 4096, "g": 2, "count": 170, "duration": 100, "transient": 60, "dt": 1.0}
    options |= {"dtype": "float32", "matrix_free": "structured"}
    found = cl.sweep(cl.lyapunov_spectrum, None, {"seed": range(6)}, **options)
    assert_mean(found.exponents[:, 0], 0.10996, resolves=0.10996 / 3)
    assert_mean(found.dimension / 4096, 0.03551, resolves=0.03551 / 3)
    assert_mean(found.entropy_rate / 4096, 8.90e-4, resolves=8.90e-4 / 2)


@pytest.mark.slow
@each_tau
def test_whole_spectrum_at_an_active_fixed_point(tau):
    net = cl.Network(4, 0.5, cl.Rule(2.5, 0.3, 0.4), tau)
    size = 4 + (16 if tau else 0)
    result = cl.lyapunov_spectrum(net, size, 400, x0=[3, 3, 3, 3])
    state = np.append(result.state.x, result.state.synapses if tau else [])
    eigenvalues = np.linalg.eigvals(dense.jacobian(lambda s: dense.velocity(net, s), state))
    assert result.q > 0.5
    assert result.exponents == approx(np.sort(eigenvalues.real)[::-1], abs=0.01)
    assert (result.dimension, result.entropy_rate, result.note) == (0, 0, "")


def test_a_chaotic_spectrum_sums_to_the_trace_and_holds_a_zero():
    result = cl.lyapunov_spectrum(cl.Network(100, 4.0), 100, 300)
    assert result.exponents.sum() == approx(-100, abs=1e-2)
    assert result.exponents[0] > 0.03 and np.abs(result.exponents).min() < 0.015


def test_dimension_of_a_linear_saddle_and_the_note_when_it_is_out_of_reach():
    net = cl.Network.from_couplings(np.diag([1.5, 1.25, 0.0]))
    three, two = (cl.lyapunov_spectrum(net, count, 20, x0=np.zeros(3)) for count in (3, 2))
    assert (three.dimension, three.entropy_rate) == approx((2.75, 0.75), abs=1e-4)
    assert two.dimension is None and two.entropy_rate is None and "too few" in two.note


def test_error_bars_allow_for_correlation():
    series = lfilter([1], [1, -0.9], dense.gaussian(200, 2000))
    assert np.mean([standard_error(row) for row in series]) == approx(10 / np.sqrt(2000), rel=0.1)


def test_error_bar_matches_the_scatter_between_starts():
    net = cl.Network(200, 4.0)
    runs = [cl.max_lyapunov(net, 400, dt=0.25, x0=x) for x in dense.gaussian(24, 200)]
    ratio = np.std([run.exponent for run in runs], ddof=1) / np.mean([run.stderr for run in runs])
    assert 0.5 < ratio < 2


def driven_echo_state(size, dtype):
    """Return the sum of all exponents, and ln φ′ along the run."""
    net, signal = cl.Network(40, 0.9, dtype=dtype), size * dense.gaussian(600)
    x = cl.simulate(net, 600, 1, "euler", inputs=signal).x[100:-1].astype(float)
    found = cl.lyapunov_spectrum(net, 40, 500, 100, 1, "euler", inputs=signal).exponents.sum()
    return found - np.linalg.slogdet(net.couplings)[1], -2 * np.log(np.cosh(x))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_sum_of_all_exponents_is_the_mean_of_ln_det(dtype):
    """Only slopes below the rounding of float64 may be missed. That of float32 would cost 16."""
    found, logs = driven_echo_state(3, dtype)
    exact, floored = (np.maximum(logs, low).sum(axis=1).mean() for low in (-np.inf, np.log(1e-14)))
    assert exact <= found <= floored < exact + 1


def test_exponents_beyond_double_precision_are_left_blank():
    assert np.isnan(driven_echo_state(8, "float64")[0])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("decades", [0, 1, 2, 3, 4, 6])
def test_tangents_become_orthonormal_however_alike_they_are(dtype, decades):
    random = np.random.default_rng(decades)
    mixing = np.linalg.qr(random.standard_normal((8, 8)))[0] * np.logspace(0, -decades, 8)
    vectors = (mixing @ random.standard_normal((8, 200))).astype(dtype)
    expected = np.abs(np.linalg.qr(vectors.T.astype(float), "r").diagonal())
    accuracy = {"float32": 1e-6, "float64": 1e-11}[dtype]
    assert orthonormalise(vectors, [], dense=True) == approx(expected, rel=accuracy, abs=0)
    assert vectors @ vectors.T == approx(np.eye(8), abs=accuracy)


@pytest.mark.parametrize("function", [cl.max_lyapunov, cl.lyapunov_spectrum])
def test_q_is_the_time_average_and_no_result_depends_on_the_batch(function):
    options = {"n": 100, "g": 0.8, "duration": 60, "transient": 0}
    options |= {"count": 2} if function is cl.lyapunov_spectrum else {}
    alone, together = (
        cl.sweep(function, cl.hebbian(0.5), {"tau": taus}, **options).sel(tau=0)
        for taus in ([0], [0, 1.5, 0.3, 2, 3])
    )
    run = cl.simulate(cl.Network(100, 0.8, cl.hebbian(0.5)), 60)
    assert alone.q == approx(np.trapezoid(run.q, run.t) / 60, rel=1e-9)
    for name in {"q", "stderr", "exponent", "exponents"} & set(alone):
        assert together[name].values == approx(alone[name].values, rel=1e-8)


def test_the_error_of_a_short_run_covers_its_starts():
    net = cl.Network(500, 1.2, dtype="float32")
    starts = np.random.default_rng(0).standard_normal((64, net.n))
    with warnings.catch_warnings(action="ignore", category=cl.DriftWarning):
        runs = [cl.max_lyapunov(net, 60, dt=0.5, x0=start) for start in starts]
    exponents, errors = np.array([(run.exponent, run.stderr) for run in runs]).T
    # True errors leave 3 ± 1.7 of 64 outside.
    assert np.sum(np.abs(exponents - exponents.mean()) > 2 * errors) <= 7
    assert np.median(errors) < 2 * exponents.std()
