"""Dynamical mean-field theory of the network without plasticity."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval

from .. import checks
from .._runtime.jit import kernel
from ..activation import rate
from ..checks import Array
from ..errors import ConvergenceError
from ..results import Result

_LAGS = 2001
#: Closer than this to g = 1, the leading order in g − 1 is used.
_NEAR_ONSET = 1e-4


@dataclass(frozen=True, repr=False)
class MeanField(Result):
    r"""The stationary state of an infinite network without plasticity.

    Attributes
    ----------
    variance : float
        Variance of x.
    q : float
        Mean squared rate.
    exponent : float
        Largest Lyapunov exponent, per unit time.
    lags, autocorrelation : ndarray
        :math:`\langle x(t)\, x(t + \text{lag}) \rangle`, until it has decayed.
    """

    variance: float
    q: float
    exponent: float
    lags: Array
    autocorrelation: Array

    axes: ClassVar = {"lags": ("lag",), "autocorrelation": ("lag",)}


@kernel
def _hermite_coefficients(z: Array, values: Array, count: int) -> Array:
    """Project a function, given on an even grid, on the normalised Hermite polynomials."""
    coefficients = np.zeros(count)
    roots = np.sqrt(np.arange(count + 1.0))
    for i in range(len(z)):
        before, here = 0.0, math.exp(-0.5 * z[i] ** 2) * (z[1] - z[0]) / math.sqrt(2 * math.pi)
        for n in range(count):
            coefficients[n] += values[i] * here
            before, here = here, (z[i] * here - roots[n] * before) / roots[n + 1]
    return coefficients


def _correlation_series(variance: float) -> Array:
    """Return c_n such that ⟨φ(x)φ(y)⟩ = Σ c_n ρⁿ for Gaussians with correlation ρ."""
    count = int(60 + 80 * variance)
    z = np.linspace(-13, 13, int(16 * math.sqrt(count) + 160 * math.sqrt(variance)) + 1)
    return _hermite_coefficients(z, rate(math.sqrt(variance) * z), count) ** 2


def _variance(g: float) -> float:
    """Solve for the variance at which the autocorrelation decays to exactly zero."""

    def energy(variance: float) -> float:
        series = _correlation_series(variance)
        return 2 * g * g * float(np.sum(series / np.arange(1, len(series) + 1))) / variance - 1

    return float(scipy.optimize.brentq(energy, (g - 1) / 2, g * g, xtol=1e-15))


def _ground_state(potential: Array, step: float) -> float:
    """Return the lowest level of −d²/dt² + potential, for an even potential given on t >= 0."""
    whole = np.concatenate([potential[:0:-1], potential])
    off_diagonal = np.full(len(whole) - 1, -1 / step**2)
    levels = scipy.linalg.eigvalsh_tridiagonal(
        whole + 2 / step**2, off_diagonal, select="i", select_range=(0, 0)
    )
    return float(levels[0])


def mean_field(g: float) -> MeanField:
    r"""Solve the theory of Sompolinsky, Crisanti and Sommers (1988).

    The autocorrelation C of x, and the largest exponent, follow from

    .. math:: \ddot C = C - g^2 \langle \phi \phi \rangle_C, \qquad
              \lambda = \sqrt{1 - E_0} - 1,

    where :math:`E_0` is the lowest level of
    :math:`-\partial_t^2 + 1 - g^2 \langle \phi' \phi' \rangle_{C(t)}`.

    Parameters
    ----------
    g : float
        Synaptic gain, from 0 to 20. Up to g = 1 the network is silent and λ = g − 1.

    Returns
    -------
    MeanField

    Examples
    --------
    >>> round(cl.mean_field(2.0).exponent, 4)
    0.1125
    """
    g = checks.real("g", g, 0, 20)
    if g <= 1:
        return MeanField(0.0, 0.0, g - 1, np.linspace(0, 100, _LAGS), np.zeros(_LAGS))
    if (excess := g - 1) < _NEAR_ONSET:
        scaled = np.linspace(0, 15, _LAGS)
        lags = scaled * math.sqrt(3) / excess
        return MeanField(excess, excess, excess**2 / 2, lags, excess / np.cosh(scaled))
    variance = _variance(g)
    series = _correlation_series(variance)
    # The force on ρ = C/C(0). The energy condition gives its linear term without cancellation.
    force = -g * g * series / variance
    force[:2] = 0
    force[1] = -2 * np.sum(force / np.arange(1, len(force) + 1))
    decay, powers = math.sqrt(force[1]), np.arange(len(force))

    def motion(_: float, state: Array) -> tuple[float, float]:
        return state[1], float(np.sum(force * min(state[0], 1.0) ** powers))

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
    lags = np.linspace(0, path.t[-1], _LAGS)
    correlation = path.sol(path.t[-1] - lags)[0] / path.y[0, -1]
    potential = polyval(correlation, (force * powers)[1:])
    fine, coarse = _ground_state(potential, lags[1]), _ground_state(potential[::2], lags[2])
    level = (4 * fine - coarse) / 3  # Richardson extrapolation in the step.
    exponent = math.sqrt(1 - level) - 1
    return MeanField(variance, float(series.sum()), exponent, lags, variance * correlation)
