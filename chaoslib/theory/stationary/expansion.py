"""Chaos in which a neuron's rate is a fixed function of a Gaussian field.

That is exact for κ = 0. Otherwise it is the leading order for slow chaos, as near an onset: the
neuron stays at the root of x − κqφ(x) = y, and y is its input after a low-pass filter. The
correlation ρ of y then obeys Newton's law, as it does without plasticity.

`python -m benchmarks.constants` measures the constants that were found by experiment.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..._runtime import interrupt
from ...checks import Array
from ..model import Model
from ..static_roots import outermost_roots, spread
from .classical import derivative_of, hermite_coefficients, hermite_grid, lowest_level, series_at
from .outcomes import LAGS, MeanField

#: Beyond this self-coupling the rate is too sharp a function of the field.
STRONGEST_COUPLING = 0.75
#: It is not even tried beyond this one, or this width of the field, where it is costly too.
_STRONGEST_TRIED = 0.45
_WIDEST_FIELD = 3.5
#: The factor of the first order that the expansion neglects.
NEGLECTED = 0.4
#: The correlation is followed as ρ = ρ∞ + (1 − ρ∞) / cosh θ.
_ANGLES = np.linspace(0, 16, 801)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


class TooFast(Exception):
    """The approximation does not apply."""


class Slow(NamedTuple):
    """A solution, found from the variance of y. The gain that it needs is one of the results."""

    g: float
    q: float
    #: The mean of C over the synapses' memory, which stands for q in the plastic current.
    remembered: float
    lags: Array
    correlation: Array
    potential: Array
    #: The delay of the response, the stretch of the lags, and the Hermite series of x.
    delay: float
    stretch: float
    series_of_x: Array


def _static_share(series: Array, variance: float, frozen: float) -> tuple[float, float]:
    """Return ρ∞ and g², at which the force vanishes and the energy is that at ρ = 1."""
    derivative = derivative_of(series)
    places = (1 + _NODES) / 2

    def square_gain(rho: float) -> float:
        slopes = series_at(rho + (1 - rho) * places, derivative)
        return variance / float(_WEIGHTS @ ((1 - places) * slopes))

    def force(rho: float) -> float:
        return square_gain(rho) * float(series_at(rho, series)) + frozen - variance * rho

    if force(1.0) >= 0:  # Nothing moves.
        return 1.0, (variance - frozen) / float(series.sum())
    rho = scipy.optimize.brentq(force, 0, 1, xtol=1e-15) if force(0.0) > 1e-25 * variance else 0.0
    return rho, square_gain(rho)


def _orbit(curvature: Array, rest: float) -> tuple[Array, Array, Array]:
    """Return the lags, ρ and the exponent's potential, from the force's second derivative.

    Integrating that upwards from ρ∞ avoids the cancellation in the force itself.
    """
    z = 1 / np.cosh(_ANGLES)
    pace = z * np.tanh(_ANGLES)
    room = 1 - rest
    integrals = [series_at(rest + room * z, curvature)]
    for _ in range(3):
        values = (integrals[-1] * pace)[::-1]
        integrals.append(scipy.integrate.cumulative_simpson(values, dx=_ANGLES[1], initial=0)[::-1])
    first, third = integrals[1], integrals[3]
    speed = np.sqrt(2 * room * (third[0] * z[1:] ** 2 - third[1:]))
    slowness = np.concatenate([[pace[1] / speed[0]], pace[1:] / speed])
    lags = scipy.integrate.cumulative_trapezoid(slowness, _ANGLES, initial=0)
    return lags, rest + room * z, room * (2 * third[0] - first)


def _given_memory(variance: float, remembered: float, model: Model, tau: float) -> Slow:
    interrupt.poll()
    coupling = model.kappa * remembered
    if coupling > STRONGEST_COUPLING:
        raise TooFast
    z, count = hermite_grid(variance / min(1 - coupling, 1) ** 3)
    x = outermost_roots(model.h * remembered + math.sqrt(variance) * z, coupling, model.phi.table)
    phi = model.phi.unit.function(x)
    first = model.phi.unit.slope(x)
    series, of_x = (hermite_coefficients(z, values, count) ** 2 for values in (phi, x))
    rest, square_gain = _static_share(series, variance, (model.delta * remembered) ** 2)
    # The response φ′ / (1 + iω − b/(1 + iωτ)), with b = κqφ′, to second order in ω.
    b = coupling * first
    weights = np.exp(-z * z / 2) * (first / (1 - coupling * first)) ** 2
    delays = (1 + b * tau) / (1 - b)
    delay = float(np.average(delays, weights=weights))
    stretch = float(np.average(delays**2 + 2 * b * tau**2 / (1 - b), weights=weights))
    if min(delay, stretch, square_gain) <= 0:
        raise TooFast
    stretch = math.sqrt(stretch)
    q = float(series.sum())
    curvature = square_gain / variance * derivative_of(derivative_of(series))
    lags, correlation, potential = _orbit(curvature, min(rest, 1 - 1e-12))
    memory = q
    if tau > 0:
        rates = series_at(correlation, series)
        faded = np.exp(-stretch * lags / tau)
        memory += float(np.diff(rates) @ (faded[1:] + faded[:-1]) / 2)
    return Slow(
        math.sqrt(square_gain), q, memory, lags, correlation, potential, delay, stretch, of_x
    )


def _secant(function: Callable[[float], float], start: float, second: float) -> float:
    try:
        found = scipy.optimize.root_scalar(
            function, x0=start, x1=second, xtol=1e-300, rtol=1e-10, maxiter=30
        )
    except RuntimeWarning:
        raise TooFast from None
    if not found.converged:
        raise TooFast
    return float(found.root)


def solution_at(variance: float, guess: float, model: Model, tau: float) -> Slow:
    """Solve for the plastic current, from a guess of q."""
    solutions = []

    def mismatch(remembered: float) -> float:
        if not 0 < remembered < 1:
            raise TooFast
        solutions.append(_given_memory(variance, remembered, model, tau))
        return solutions[-1].remembered - remembered

    _secant(mismatch, guess, guess * (1 - 1e-4))
    return solutions[-1]


def solution_near(static_q: float, g: float, model: Model, tau: float) -> Slow:
    """Return the solution with the gain g that lies next to a root of the static equation."""
    solutions: list[Slow] = []
    variance = g * g * static_q + (model.delta * static_q) ** 2

    def mismatch(share: float) -> float:
        if not 0.05 < share < 3:
            raise TooFast
        guess = solutions[-1].remembered if solutions else static_q
        solutions.append(solution_at(share * variance, guess, model, tau))
        return solutions[-1].g - g

    _secant(mismatch, 1.0, 0.99)
    return solutions[-1]


def neglected_share(slow: Slow, model: Model) -> float:
    """Estimate the relative error of what the motion adds to the static solution.

    It is of first order in the self-coupling.
    """
    return NEGLECTED * (abs(model.kappa * slow.remembered) + abs(slow.stretch**2 - 1) / 2)


def _state(slow: Slow, static_q: float, model: Model) -> MeanField:
    """Add the exponent and the errors."""
    lags = np.linspace(0, slow.lags[-1], LAGS)
    curves = scipy.interpolate.CubicSpline(slow.lags, [slow.correlation, slow.potential], axis=1)
    correlation, potential = curves(lags)
    exponent = (math.sqrt(1 - lowest_level(potential, lags[1])) - 1) / slow.delay
    covariance = series_at(correlation, slow.series_of_x) - slow.series_of_x[0]
    share = neglected_share(slow, model)
    return MeanField(
        variance=float(covariance[0]),
        q=slow.q,
        exponent=exponent,
        lags=slow.stretch * lags,
        autocorrelation=covariance,
        phase="chaotic",
        q_error=share * abs(slow.q - static_q) if model.kappa else 0.0,
        exponent_error=share * exponent / 2 if model.kappa else 0.0,
        method="expansion" if model.kappa else "exact",
    )


def expansion_applies(g: float, model: Model, static_q: float) -> bool:
    """Tell whether the expansion is worth trying next to a static root."""
    weak = abs(model.kappa) * static_q < _STRONGEST_TRIED
    return weak and spread(static_q, g, model) < _WIDEST_FIELD


def expanded_state(static_q: float, g: float, model: Model, tau: float) -> MeanField | None:
    """Return the slow chaos next to a static root, or None if the expansion has no solution."""
    try:
        return _state(solution_near(static_q, g, model, tau), static_q, model)
    except TooFast:
        return None
