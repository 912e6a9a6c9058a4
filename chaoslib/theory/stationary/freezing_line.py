"""The freezing line, on which relays neither stretch their field in time nor change its size."""

import math
from contextlib import suppress
from functools import lru_cache

import numpy as np

from ..model import Model
from ..static_roots import StaticRoot
from . import frozen
from .excess import approach
from .outcomes import Turn
from .population import Unresolved, mean_and_error
from .stretched import Relays, threshold

#: ln ν falls by about five for each unit of ln g, so this step is Newton's.
_STEP = 0.2
_SETTLING = 3
_ROUNDS = 48
#: A line is not looked for where the frozen model's F stays this far below zero.
_HOPELESS = -0.01
#: With a larger constant share of C, too few neurons flip to measure a stretch.
_MOST_PINNED = 0.8
#: With this share, the few neurons that still flip cannot keep each other going.
_ALL_PINNED = 0.92
#: What the grid and the window of `Relays` leave in F, and relatively in the gain.
_EXCESS_BIAS = 0.001
_GAIN_BIAS = 0.005


class Marginal:
    """Relays whose gain is steered, at each activity, to where ν = 1."""

    def __init__(self, model: Model, seed: int) -> None:
        self.relays = Relays(model, seed)
        self.level = frozen.FREEZING_LEVEL
        self.level_error = 0.0
        self.random = self.relays.random

    def gain(self, q: float) -> float:
        """Return the g at which θ/σ equals `level`, which hardly changes along the line."""
        model = self.relays.model
        return threshold(max(model.kappa * q, 1.01), model.phi) / (self.level * math.sqrt(q))

    def excess(self, q: float, g: float, rounds: int) -> tuple[float, float]:
        """Return F on the line and its error. The line sets the gain, so `g` is not used."""
        q = max(q, 1.01 / self.relays.model.kappa)
        found = []
        for _ in range(_SETTLING + rounds):
            excess, slowing = self.relays.stretch(q, self.gain(q))
            step = _STEP * min(max(slowing, -1.0), 1.0)
            found.append((excess, self.level * math.exp(-step)))
            self.level *= math.exp(-step / 2)
        if self.relays.pinned_share() > _MOST_PINNED:
            raise Unresolved("the feedback or the set point pins nearly all neurons")
        excesses, levels = np.array(found[_SETTLING:]).T
        self.level, self.level_error = mean_and_error(levels)
        return mean_and_error(excesses)


def _first_guess(sample: Marginal, model: Model) -> float | None:
    """Return the largest q at which the frozen model comes near to having a root on the line."""
    grid = 1 - np.geomspace(1 - 1.05 / model.kappa, 1e-6, 120)
    excesses = np.array([frozen.excess(q, sample.gain(q), model) for q in grid])
    if excesses.max() < _HOPELESS:
        return None
    return float(grid[np.flatnonzero(excesses >= min(excesses.max(), 0))[-1]])


@lru_cache(256)
def freezing_line(model: Model, seed: int) -> Turn | None:
    """Return the stable point of the line for this rule, or None if it has none."""
    if model.kappa < 1.06:
        return None
    sample = Marginal(model, seed)
    if (guess := _first_guess(sample, model)) is None:
        return None
    q, fit = approach(sample, guess, 0.0, side=1, rounds=8)
    excess, error = sample.excess(q, 0.0, _ROUNDS)
    fit = fit.through(q, excess, math.hypot(error, _EXCESS_BIAS * (1 - q) / 0.2))
    if fit.peak()[1] < -2 * fit.error:
        return None
    q, q_error = fit.root(side=1)
    g = sample.gain(q)
    relative = math.hypot(sample.level_error / sample.level, _GAIN_BIAS)
    return Turn(g, q, math.hypot(g * relative, sample.gain(q + q_error) - g), q_error)


def freezes(g: float, model: Model, root: StaticRoot, seed: int) -> bool:
    """Tell whether the bistable neurons next to a static root slow down without end."""
    with suppress(Unresolved):
        if line := freezing_line(model, seed):
            return g < line.g
    if not (model.delta or model.h) or model.kappa * root.q < 1.01:
        return False
    # Feedback or a set point can pin too many neurons for a line. Then ask relays at this gain.
    relays = Relays(model, seed)
    slowings = [relays.stretch(root.q, g)[1] for _ in range(_SETTLING + 16)]
    if relays.pinned_share() < _ALL_PINNED:
        return float(np.mean(slowings[_SETTLING:])) > 0
    if root.margin < 0:
        raise Unresolved("nearly all neurons are pinned, and yet their fixed point is unstable")
    return True
