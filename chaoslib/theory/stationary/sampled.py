"""The chaotic state of sampled neurons, averaged over rounds until its errors are small."""

import math

import numpy as np

from ...checks import Array
from ...plasticity import Rule
from .excess import Parabola, approach, mean_and_error
from .population import Disturbance, Population, Unresolved, covariance
from .state import LAGS, MeanField

#: Sampling goes on until the standard errors of q and λ are this small, or the rounds run out.
_Q_GOAL, _EXPONENT_GOAL = 0.0007, 0.0015
_BATCH, _FEWEST_ROUNDS, _MOST_ROUNDS = 8, 32, 320
#: A larger error of q is no answer.
_LARGEST_Q_ERROR = 0.01
#: Doubling the step multiplies its bias by 16 in the limit. Half of that is relied on.
_STEP_GAIN = 8


def _located(
    population: Population, q: float, g: float, side: int
) -> tuple[float, Parabola] | None:
    """Return a root of F and the parabola there, or None if F is negative everywhere."""
    for rounds in (4, 16, 64):
        q, fit = approach(population, q, g, side, rounds)
        if fit.peak()[1] < -4 * fit.error:
            return None
        if -side * fit.derivative(q) * fit.spacing > (10 if rounds < 64 else 4) * fit.error:
            return q, fit
    raise Unresolved("it is too near the fold to tell whether activity lasts")


def _unseen_share(shares: Array) -> float:
    """Estimate the part of a mean that lies in events rarer than any in the sample.

    Hill's estimate gives the power α of the tail. What lies beyond the largest term is about
    that term over α − 1.
    """
    largest = np.sort(shares)[-max(len(shares) // 500, 20) :]
    power = 1 / np.log(largest[1:] / largest[0]).mean()
    typical_largest = largest[0] * len(largest) ** (1 / max(power, 1.0))
    return float(typical_largest / shares.sum() / max(power - 1, 0.1))


def _exponent(rounds: list[Disturbance]) -> tuple[float, float, float]:
    """Return λ, its standard error, and the bias of the sample size."""
    exponents = np.array([found.exponent for found in rounds])
    sensitivity = float(np.mean([found.sensitivity for found in rounds]))
    # The theory asks for the mean of the squares, and not for the mean of their logarithms.
    squares = np.exp((exponents - exponents.mean()) / sensitivity)
    mean, error = mean_and_error(squares)
    shares = np.concatenate([s * found.shares for s, found in zip(squares, rounds, strict=True)])
    exponent = float(exponents.mean()) + sensitivity * math.log(mean)
    return exponent, sensitivity * error / mean, sensitivity * math.log1p(_unseen_share(shares))


def _average(population: Population, q: float, g: float, derivative: float) -> MeanField:
    excesses, disturbances, coarser, covariances = [], [], [], []
    for _ in range(_BATCH):
        population.follow(population.relax(q, g), q, g)
    while True:
        for strides in [(1, 2), (1,)] * (_BATCH // 2):
            rounds = population.relax(q, g, strides)
            followed = population.follow(rounds, q, g)
            excesses.append(rounds[0].excess)
            disturbances.append(followed[0])
            if len(strides) > 1:
                gap = followed[1].exponent - followed[0].exponent
                coarser.append((rounds[1].excess - rounds[0].excess, gap))
                covariances.append(covariance(rounds[0].x))
        excess, excess_error = mean_and_error(excesses)
        exponent, exponent_error, unseen = _exponent(disturbances)
        goal = max(_EXPONENT_GOAL, min(unseen / 2, 2 * _EXPONENT_GOAL))
        precise = excess_error < _Q_GOAL * abs(derivative) and exponent_error < goal
        if len(excesses) >= (_FEWEST_ROUNDS if precise else _MOST_ROUNDS):
            break
    shift, (step_bias, exponent_bias) = -excess / derivative, np.mean(coarser, axis=0) / _STEP_GAIN
    # A periodic C differs from a decaying one by the square of what is left at half the window.
    window_bias = population.tail() ** 4
    q_error = math.hypot(math.hypot(excess_error, step_bias, window_bias) / derivative, shift / 5)
    # λ was measured at q and not at the root, and it grows about like q².
    misplaced = 2 * exponent * math.hypot(shift, q_error) / q
    lags = np.linspace(0, population.window / 2, LAGS)
    mean = np.mean(covariances, axis=0)
    autocorrelation = np.interp(lags, population.dt * np.arange(len(mean)), mean)
    return MeanField(
        variance=float(mean[0]),
        q=q + shift,
        exponent=exponent,
        lags=lags,
        autocorrelation=autocorrelation,
        phase="chaotic",
        q_error=q_error,
        exponent_error=math.hypot(exponent_error, exponent_bias, unseen, misplaced),
        method="sampling",
    )


def sampled_state(
    g: float, rule: Rule, tau: float, guess: float, seed: int, side: int = 1
) -> MeanField | None:
    """Return the chaotic state above the peak of F (`side` = 1) or below it, if there is one."""
    population = Population(rule, tau, g, seed)
    if (root := _located(population, guess, g, side)) is None:
        return None
    q, fit = root
    for _ in range(3):
        population.settle(q, g)
        state = _average(population, q, g, fit.derivative(q))
        if state.q_error > _LARGEST_Q_ERROR:
            raise Unresolved("it is too near the fold")
        if population.fits(margin=1.5) and abs(state.q - q) < max(0.004, 2 * state.q_error):
            return state
        q = state.q
    raise Unresolved("the activity does not settle")
