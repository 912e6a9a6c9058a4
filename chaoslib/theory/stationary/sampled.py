"""The chaotic state of sampled neurons, averaged over rounds until its errors are small."""

import math
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ..model import Model
from .excess import Parabola, locate
from .outcomes import LAGS, MeanField
from .population import (
    LONGEST_WINDOW,
    Disturbance,
    Population,
    TooSlow,
    Unresolved,
    covariance,
    mean_and_error,
)

#: Sampling goes on until the standard errors of q and λ are this small, or the work runs out.
_Q_GOAL = 0.0007
_EXPONENT_GOAL = 0.0015
_MOST_WORK = 160
_BATCH = 8
_FEWEST_ROUNDS = 32
#: With slow synapses, a window is tested against one of twice the length unless its tail is this
#: small, which is about the noise of the tail.
_UNSEEN_TAIL = 0.02
#: Doubling the window removes at least three quarters of its bias.
_WINDOW_GAIN = 4
#: Doubling the step multiplies its bias by 16 in the limit. Half of that is relied on.
_STEP_GAIN = 8


class Obstacle(NamedTuple):
    """Why sampling gave no answer."""

    reason: str
    #: Whether bistable neurons flip too rarely for a window.
    too_slow: bool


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


class _Tally:
    """What the rounds at one q have given."""

    def __init__(self) -> None:
        self.excesses: list[float] = []
        self.disturbances: list[Disturbance] = []
        #: The changes of F and λ when the step is doubled.
        self.step_changes: list[tuple[float, float]] = []
        self.covariances: list[Array] = []

    def add_batch(self, population: Population, q: float, g: float) -> None:
        for strides in [(1, 2), (1,)] * (_BATCH // 2):
            rounds = population.relax(q, g, strides)
            followed = population.follow(rounds, q, g)
            self.excesses.append(rounds[0].excess)
            self.disturbances.append(followed[0])
            if len(strides) > 1:
                of_excess = rounds[1].excess - rounds[0].excess
                of_exponent = followed[1].exponent - followed[0].exponent
                self.step_changes.append((of_excess, of_exponent))
                self.covariances.append(covariance(rounds[0].x))

    def precise(self, q: float, fit: Parabola, side: int) -> bool:
        q_error = fit.through(q, *mean_and_error(self.excesses)).root(side)[1]
        _, exponent_error, unseen = exponent_of(self.disturbances)
        goal = max(_EXPONENT_GOAL, min(unseen / 2, 2 * _EXPONENT_GOAL))
        return q_error < _Q_GOAL and exponent_error < goal

    def drifts(self) -> bool:
        """Tell whether F differs between the two halves of the rounds, beyond chance."""
        early, late = (mean_and_error(half) for half in np.array_split(self.excesses, 2))
        return abs(late[0] - early[0]) > 4 * math.hypot(early[1], late[1])


def _sample(population: Population, q: float, g: float, fit: Parabola, side: int) -> _Tally:
    """Take rounds at q until they are precise or too costly. Slow ones are more alike."""
    fewest = _FEWEST_ROUNDS + _BATCH * population.lag
    most = max(_MOST_WORK / population.work(q), fewest)
    for _ in range(_BATCH):
        population.follow(population.relax(q, g), q, g)
    tally = _Tally()
    while len(tally.excesses) < most:
        tally.add_batch(population, q, g)
        if len(tally.excesses) >= fewest and tally.precise(q, fit, side):
            break
    return tally


def _tested_window(population: Population, q: float, g: float) -> tuple[float, float] | None:
    """Double the window until F stays the same. Return F and the bias that may be left.

    Without slow synapses, or without a visible tail, there is nothing to test.
    """
    if population.tau == 0 or population.tail() < _UNSEEN_TAIL:
        return None
    before, error_before = population.excess(q, g, _FEWEST_ROUNDS)
    change = population.moving_share() * population.tail() ** 2
    while population.window < LONGEST_WINDOW:
        population.widen()
        after, error_after = population.excess(q, g, _FEWEST_ROUNDS)
        change = abs(after - before)
        agreed = change < 2 * math.hypot(error_before, error_after)
        before = after
        error_before = error_after
        if agreed or population.tail() < _UNSEEN_TAIL:
            break
    return before, change / _WINDOW_GAIN


def _state(
    tally: _Tally, population: Population, q: float, fit: Parabola, side: int, window_bias: float
) -> MeanField:
    """Move from the sampled q to the root of F, and add up the errors."""
    excess, excess_error = mean_and_error(tally.excesses)
    exponent, exponent_error, unseen = exponent_of(tally.disturbances)
    step_bias, exponent_bias = np.mean(tally.step_changes, axis=0) / _STEP_GAIN
    # A periodic C differs from a decaying one by the square of what is left at half the window.
    periodic_bias = population.moving_share() * population.tail() ** 4
    error = math.hypot(excess_error, step_bias, window_bias, periodic_bias)
    root, q_error = fit.through(q, excess, error).root(side)
    shift = root - q
    q_error = math.hypot(q_error, shift / 5)
    # λ was measured at q and not at the root, and it grows about like q².
    misplaced = 2 * exponent * math.hypot(shift, q_error) / q
    lags = np.linspace(0, population.window / 2, LAGS)
    mean = np.mean(tally.covariances, axis=0)
    return MeanField(
        variance=float(mean[0]),
        q=root,
        exponent=exponent,
        lags=lags,
        autocorrelation=np.interp(lags, population.dt * np.arange(len(mean)), mean),
        phase="chaotic",
        q_error=q_error,
        exponent_error=math.hypot(exponent_error, exponent_bias, unseen, misplaced),
        method="sampling",
    )


def sampled_state(
    g: float, model: Model, tau: float, guess: float, seed: int, side: int = 1, only_q: bool = False
) -> MeanField | Obstacle | None:
    """Return the chaotic state above the peak of F (`side` = 1) or below it. None if there is none.

    With `only_q` no disturbance is followed, and the state has no other number.
    """
    try:
        return _solve(Population(model, tau, g, seed), g, guess, side, only_q)
    except Unresolved as failure:
        return Obstacle(str(failure), too_slow=isinstance(failure, TooSlow))


def _solve(
    population: Population, g: float, guess: float, side: int, only_q: bool
) -> MeanField | None:
    fit = locate(population, guess, g, side)
    if fit is None:
        return None
    q = fit.root(side)[0]
    if only_q:
        q, q_error = fit.through(q, *population.excess(q, g, _FEWEST_ROUNDS)).root(side)
        return MeanField(math.nan, q, math.nan, np.zeros(0), np.zeros(0), "chaotic", q_error)

    window_bias = 0.0
    if tested := _tested_window(population, q, g):
        excess, window_bias = tested
        q = fit.through(q, excess, fit.error).root(side)[0]
    for _ in range(4):
        population.settle(q, g)
        tally = _sample(population, q, g, fit, side)
        state = _state(tally, population, q, fit, side, window_bias)
        centred = abs(state.q - q) < max(0.004, 3 * state.q_error)
        if centred and population.still_fits() and not tally.drifts():
            return state
        q = state.q
    raise Unresolved("the activity does not settle")
