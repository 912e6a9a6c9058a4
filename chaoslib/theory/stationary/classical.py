"""Chaos without plasticity: the theory of Sompolinsky, Crisanti and Sommers."""

import math

import numpy as np
import scipy

from ..._runtime.jit import kernel
from ...checks import Array
from ...errors import ConvergenceError
from ..model import Sigmoid
from .outcomes import LAGS, MeanField

#: Closer than this to g = 1, the leading order in g − 1 is used.
_NEAR_ONSET = 1e-4


@kernel
def hermite_coefficients(z: Array, values: Array, count: int) -> Array:
    """Project a function, given on an even grid, on the normalised Hermite polynomials."""
    coefficients = np.zeros(count)
    roots = np.sqrt(np.arange(count + 1.0))
    for i in range(len(z)):
        before = 0.0
        here = math.exp(-0.5 * z[i] ** 2) * (z[1] - z[0]) / math.sqrt(2 * math.pi)
        for n in range(count):
            coefficients[n] += values[i] * here
            before, here = here, (z[i] * here - roots[n] * before) / roots[n + 1]
    return coefficients


@kernel
def _horner(places: Array, series: Array) -> Array:
    values = np.zeros(len(places))
    for n in range(len(series) - 1, -1, -1):
        for i in range(len(places)):
            values[i] = values[i] * places[i] + series[n]
    return values


def series_at(places: Array | float, series: Array) -> Array:
    """Evaluate a power series. It has hundreds of terms, over which NumPy would loop in Python."""
    flat = np.array(places, float).ravel()
    return _horner(flat, np.ascontiguousarray(series)).reshape(np.shape(places))


def derivative_of(series: Array) -> Array:
    """Return the power series of the derivative."""
    return np.asarray(series[1:] * np.arange(1, len(series)))


def hermite_grid(variance: float) -> tuple[Array, int]:
    """Return a grid and a number of terms that resolve φ(√variance z)."""
    count = int(60 + 80 * variance)
    return np.linspace(-13, 13, int(16 * math.sqrt(count) + 160 * math.sqrt(variance)) + 1), count


def _correlation_series(variance: float, phi: Sigmoid) -> Array:
    """Return c_n such that ⟨φ(x)φ(y)⟩ = Σ c_n ρⁿ for Gaussians with correlation ρ."""
    z, count = hermite_grid(variance)
    return hermite_coefficients(z, phi.unit.function(math.sqrt(variance) * z), count) ** 2


def _variance(g: float, phi: Sigmoid) -> float:
    """Solve `eq-variance` for the C(0) from which the autocorrelation decays to exactly zero."""

    def energy(variance: float) -> float:
        series = _correlation_series(variance, phi)
        return 2 * g * g * float(np.sum(series / np.arange(1, len(series) + 1))) / variance - 1

    return float(scipy.optimize.brentq(energy, (g - 1) ** 2 / (100 * g * g), g * g, xtol=1e-18))


def _ground_state(potential: Array, step: float) -> float:
    """Return the lowest level of −d²/dt² + potential, for an even potential given on t >= 0."""
    whole = np.concatenate([potential[:0:-1], potential])
    off_diagonal = np.full(len(whole) - 1, -1 / step**2)
    levels = scipy.linalg.eigvalsh_tridiagonal(
        whole + 2 / step**2, off_diagonal, select="i", select_range=(0, 0)
    )
    return float(levels[0])


def lowest_level(potential: Array, step: float) -> float:
    """Extrapolate `_ground_state` to a step of zero."""
    return (4 * _ground_state(potential, step) - _ground_state(potential[::2], 2 * step)) / 3


def classical_chaos(g: float, phi: Sigmoid) -> MeanField:
    """Solve `eq-mean-field` for g > 1, with λ from the lowest level of −∂² + 1 − g²⟨φ′φ′⟩."""
    if (excess := g - 1) < _NEAR_ONSET and phi.cubic:
        scaled = np.linspace(0, 15, LAGS)
        lags = scaled * math.sqrt(3) / excess
        q = excess / phi.curvature()
        return MeanField(q, q, excess**2 / 2, lags, q / np.cosh(scaled))
    variance = _variance(g, phi)
    series = _correlation_series(variance, phi)
    # The force on ρ = C/C(0). The energy condition gives its linear term without cancellation.
    force = -g * g * series / variance
    force[:2] = 0
    force[1] = -2 * np.sum(force / np.arange(1, len(force) + 1))
    decay = math.sqrt(force[1])

    def motion(_: float, state: Array) -> tuple[float, float]:
        return state[1], float(series_at(min(state[0], 1.0), force))

    def at_peak(_: float, state: Array) -> float:
        return float(state[1])

    at_peak.terminal = True  # type: ignore[attr-defined]
    # Climbing from the tail to the peak is stable, unlike the other direction.
    path = scipy.integrate.solve_ivp(
        motion,
        (0, 40 / decay),
        [1e-6, 1e-6 * decay],
        method="DOP853",
        events=at_peak,
        dense_output=True,
        rtol=1e-10,
        atol=1e-18,
    )
    if path.status != 1 or abs(path.y[0, -1] - 1) > 1e-6:
        raise ConvergenceError(f"The autocorrelation missed its peak at g = {g:g}. Try a nearby g.")
    lags = np.linspace(0, path.t[-1], LAGS)
    correlation = path.sol(path.t[-1] - lags)[0] / path.y[0, -1]
    potential = series_at(correlation, derivative_of(force))
    exponent = math.sqrt(1 - lowest_level(potential, lags[1])) - 1
    return MeanField(variance, float(series.sum()), exponent, lags, variance * correlation)
