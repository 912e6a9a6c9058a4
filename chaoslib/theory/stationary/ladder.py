"""Slow chaos of bistable neurons, between the longest window and the freezing line.

The neurons' own time matters less the slower their field is, so ln ν falls as the half-width T
grows. The stationary T is where it passes zero. Only two rungs of a ladder of half-widths need to
be sampled, and the top one is T = ∞.

`python -m benchmarks.constants` measures the constants that were found by experiment.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model import Model
from .excess import locate
from .outcomes import LAGS, MeanField
from .population import Unresolved, covariance, mean_and_error, time_step
from .sampled import exponent_of
from .stretched import Relays, Stretched

#: The half-widths of the finite rungs, in steps.
_WIDTHS = (512, 256, 128, 64, 32, 16)
#: The exponent is sampled on the rung with this index, or on a faster one if the state is faster.
_FOLLOWED = 3
#: Rounds are added until q has this error, or their cost, as in `Population.work`, reaches this.
_Q_GOAL = 0.001
_MOST_WORK = 200
#: Between two rungs, F is not a straight line in ln ν. At the share w of the way from the infinite
#: rung to a finite one, it has made only w − BEND w (1 − w) of its change.
BEND = 0.3
#: λ falls like this power of the half-width. That is slow, since the rarest flips weigh most.
EXPONENT_POWER = 1 / 6
#: The bend is good to a third up to this τ. Beyond, all of its effect counts as error.
_LARGEST_TAU_OF_BEND = 2.5
#: With feedback or a set point, few of a rung's neurons flip. Networks then differ from the result
#: by about this share of what the motion takes from the static q.
BIASED_ERROR = 0.25
#: The longest half-width that is reported. On the freezing line it is infinite.
_SLOWEST = 1e7
#: Slower synapses would need a longer memory on every rung than can be afforded.
_LARGEST_TAU = 10.0


class Rung(NamedTuple):
    """What one half-width gave: F, ln ν, and their standard errors."""

    excess: float
    excess_error: float
    slowing: float
    slowing_error: float


class Ladder:
    """Measures F at the stationary half-width, which it keeps in `half_width`."""

    def __init__(self, model: Model, tau: float, g: float, seed: int) -> None:
        if tau > _LARGEST_TAU:
            raise Unresolved(
                "its neurons are bistable and flip rarely",
                f"Such chaos is solved only up to tau = {_LARGEST_TAU:g}, so use faster synapses",
            )
        self._bend_doubt = 1 / 3 if tau <= _LARGEST_TAU_OF_BEND else 1.0
        dt = time_step(model, g)
        self.rungs = [Relays(model, seed), *(Stretched(model, tau, seed, dt, n) for n in _WIDTHS)]
        self._half_widths = [math.inf, *(dt * n for n in _WIDTHS)]
        self.random = self.rungs[0].random
        self._settled = set[int]()
        for rung in self.rungs:
            rung.random = self.random
        #: The slower one of the two rungs in use.
        self.place = 2
        self.half_width = math.inf

    def _sample(self, place: int, q: float, g: float, rounds: int) -> Rung:
        settling = 1 if place in self._settled else 3
        self._settled.add(place)
        found = [self.rungs[place].stretch(q, g) for _ in range(settling + rounds)]
        excesses, slowings = np.array(found[settling:]).T
        return Rung(*mean_and_error(excesses), *mean_and_error(slowings))

    def excess(self, q: float, g: float, rounds: int) -> tuple[float, float]:
        """Return F(q) and its error, by interpolation in ln ν."""
        slow, fast = self._bracket(q, g, rounds)
        span = max(fast.slowing - slow.slowing, 1e-9)
        w = min(max(-slow.slowing / span, 0.0), 1.0)  # The share of the way at which ln ν is zero.
        w_error = min(math.hypot((1 - w) * slow.slowing_error, w * fast.slowing_error) / span, 1)

        # The neurons' delay changes ν like one over the root of the half-width.
        first, second = (self._half_widths[self.place + i] ** -0.5 for i in (0, 1))
        self.half_width = max(first + w * (second - first), _SLOWEST**-0.5) ** -2

        change = fast.excess - slow.excess
        bend = BEND * (1 - first / second) * w * (1 - w)
        error = math.hypot(
            (1 - w) * slow.excess_error,
            w * fast.excess_error,
            w_error * change,
            self._bend_doubt * bend * change,
        )
        return slow.excess + (w - bend) * change, error

    def _bracket(self, q: float, g: float, rounds: int) -> tuple[Rung, Rung]:
        """Climb to the two rungs between which ln ν passes zero, and return what they gave."""
        top = 0 if self.rungs[0].model.kappa * q > 1.01 else 1  # Relays must be bistable.
        self.place = max(self.place, top)
        slow = self._sample(self.place, q, g, rounds)
        fast = self._sample(self.place + 1, q, g, rounds)
        while slow.slowing > slow.slowing_error and self.place > top:
            self.place -= 1
            slow, fast = self._sample(self.place, q, g, rounds), slow
        while fast.slowing < -fast.slowing_error and self.place + 2 < len(self.rungs):
            self.place += 1
            slow, fast = fast, self._sample(self.place + 1, q, g, rounds)
        return slow, fast

    def exponent(self, q: float, g: float) -> tuple[float, float]:
        """Return λ and its error, from a rung that is fast enough to follow disturbances on."""
        nearest = np.abs(np.log(np.divide(self._half_widths, self.half_width))).argmin()
        place = max(int(nearest), _FOLLOWED)
        rung = self.rungs[place]
        count = 8 + max(round(0.45 * _MOST_WORK / rung.work(q)), 16)
        rounds = [rung.follow(rung.relax(q, g), q, g)[0] for _ in range(count)]
        exponent, *errors = exponent_of(rounds[8:])
        # The power is rough, so all of its effect counts as error.
        scaled = exponent * (self._half_widths[place] / self.half_width) ** EXPONENT_POWER
        return scaled, math.hypot(*errors, exponent - scaled)


def ladder_state(
    g: float, model: Model, tau: float, static_q: float, guess: float, seed: int, side: int
) -> MeanField | None:
    """Do what `sampled_state` does, for neurons that flip too rarely for it."""
    ladder = Ladder(model, tau, g, seed)
    if (fit := locate(ladder, guess, g, side, most_rounds=12)) is None:
        return None
    q, q_error = fit.root(side)
    affordable = _MOST_WORK / sum(rung.work(q) for rung in ladder.rungs[ladder.place :][:2])
    rounds = max(min(16 * (q_error / _Q_GOAL) ** 2, affordable), 24)
    for share in (0.3, 0.7):  # The first pass leaves the second little to correct.
        root, q_error = fit.through(q, *ladder.excess(q, g, round(share * rounds))).root(side)
        q_error = math.hypot(q_error, (root - q) / 4)
        q = root
    if model.delta or model.h:
        q_error = math.hypot(q_error, BIASED_ERROR * (static_q - q))
    if side < 0 and ladder.half_width > _SLOWEST / 2:
        raise Unresolved("the unstable branch is frozen there, and depends on its past")
    exponent, exponent_error = ladder.exponent(q, g)
    rung = ladder.rungs[ladder.place + 1]
    mean = np.mean([covariance(rung.relax(q, g)[0].x) for _ in range(4)], axis=0)
    times = np.arange(len(mean)) * ladder.half_width / rung.width
    lags = np.linspace(0, times[len(mean) // 2], LAGS)
    curve = np.interp(lags, times, mean)
    return MeanField(
        float(mean[0]), q, exponent, lags, curve, "chaotic", q_error, exponent_error, "relays"
    )
