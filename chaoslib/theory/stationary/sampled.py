"""The chaotic state of sampled neurons, averaged over rounds until its errors are small."""

import math

import numpy as np

from ...checks import Array
from ..model import Model
from .excess import Parabola, locate
from .population import Disturbance, Population, Unresolved, covariance, mean_and_error
from .state import LAGS, MeanField

#: Sampling goes on until the standard errors of q and λ are this small, or the work runs out.
_Q_GOAL, _EXPONENT_GOAL = 0.0007, 0.0015
_BATCH, _FEWEST_ROUNDS, _MOST_WORK = 8, 32, 160
#: Doubling the step multiplies its bias by 16 in the limit. Half of that is relied on.
_STEP_GAIN = 8


def _unseen_share(shares: Array) -> float:
    """Estimate the part of a mean that lies in events rarer than any in the sample.

    Hill's estimate gives the power α of the tail. What lies beyond the largest term is about
    that term over α − 1.
    """
    largest = np.sort(shares)[-max(len(shares) // 500, 20) :]
    power = 1 / np.log(largest[1:] / largest[0]).mean()
    typical_largest = largest[0] * len(largest) ** (1 / max(power, 1.0))
    return float(typical_largest / shares.sum() / max(power - 1, 0.1))


def exponent_of(rounds: list[Disturbance]) -> tuple[float, float, float]:
    """Return λ, its standard error, and the bias of the sample size."""
    exponents = np.array([found.exponent for found in rounds])
    sensitivity = float(np.mean([found.sensitivity for found in rounds]))
    # The theory asks for the mean of the squares, and not for the mean of their logarithms.
    squares = np.exp((exponents - exponents.mean()) / sensitivity)
    mean, error = mean_and_error(squares)
    shares = np.concatenate([s * found.shares for s, found in zip(squares, rounds, strict=True)])
    exponent = float(exponents.mean()) + sensitivity * math.log(mean)
    return exponent, sensitivity * error / mean, sensitivity * math.log1p(_unseen_share(shares))


def _average(population: Population, q: float, g: float, fit: Parabola, side: int) -> MeanField:
    most_rounds = max(_MOST_WORK / population.work(q), _FEWEST_ROUNDS)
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
        exponent, exponent_error, unseen = exponent_of(disturbances)
        goal = max(_EXPONENT_GOAL, min(unseen / 2, 2 * _EXPONENT_GOAL))
        q_error = fit.through(q, excess, excess_error).root(side)[1]
        precise = q_error < _Q_GOAL and exponent_error < goal
        if len(excesses) >= (_FEWEST_ROUNDS if precise else most_rounds):
            break
    step_bias, exponent_bias = np.mean(coarser, axis=0) / _STEP_GAIN
    # A periodic C differs from a decaying one by the square of what is left at half the window.
    error = math.hypot(excess_error, step_bias, population.tail() ** 4)
    root, q_error = fit.through(q, excess, error).root(side)
    q_error = math.hypot(q_error, (shift := root - q) / 5)
    # λ was measured at q and not at the root, and it grows about like q².
    misplaced = 2 * exponent * math.hypot(shift, q_error) / q
    lags = np.linspace(0, population.window / 2, LAGS)
    mean = np.mean(covariances, axis=0)
    autocorrelation = np.interp(lags, population.dt * np.arange(len(mean)), mean)
    return MeanField(
        variance=float(mean[0]),
        q=root,
        exponent=exponent,
        lags=lags,
        autocorrelation=autocorrelation,
        phase="chaotic",
        q_error=q_error,
        exponent_error=math.hypot(exponent_error, exponent_bias, unseen, misplaced),
        method="sampling",
    )


def sampled_state(
    g: float, model: Model, tau: float, guess: float, seed: int, side: int = 1, only_q: bool = False
) -> MeanField | None:
    """Return the chaotic state above the peak of F (`side` = 1) or below it, if there is one.

    With `only_q` no disturbance is followed, and the state has no other number.
    """
    population = Population(model, tau, g, seed)
    if (fit := locate(population, guess, g, side)) is None:
        return None
    q = fit.root(side)[0]
    if only_q:
        q, q_error = fit.through(q, *population.excess(q, g, _FEWEST_ROUNDS)).root(side)
        return MeanField(math.nan, q, math.nan, np.zeros(0), np.zeros(0), "chaotic", q_error)
    for _ in range(3):
        population.settle(q, g)
        state = _average(population, q, g, fit, side)
        if population.fits(margin=1.5) and abs(state.q - q) < max(0.004, 3 * state.q_error):
            return state
        q = state.q
    raise Unresolved("the activity does not settle")
