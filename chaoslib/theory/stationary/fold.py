"""The smallest gain of a chaotic state, where its stable and unstable branches meet."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ...plasticity import Rule
from .excess import approach
from .population import Population, Unresolved
from .slow import TooFast, neglected_share, solution_at


class Turn(NamedTuple):
    """The gain and the activity at a fold, and their errors."""

    g: float
    q: float
    g_error: float = 0.0
    q_error: float = 0.0


def slow_fold(static: Turn, rule: Rule, tau: float) -> Turn:
    """Minimise the gain of slow chaos, near the fold of the static equation."""
    variance = static.g**2 * static.q + (rule.delta * static.q) ** 2

    def gain(share: float) -> float:
        return solution_at(share * variance, share * static.q, rule, tau).g

    share = scipy.optimize.minimize_scalar(gain, bounds=(0.2, 1.2), options={"xatol": 1e-3}).x
    if not 0.21 < share < 1.19:
        raise TooFast
    slow = solution_at(share * variance, share * static.q, rule, tau)
    neglected = neglected_share(slow, rule) if rule.kappa else 0.0
    errors = neglected * np.abs([slow.g - static.g, slow.q - static.q])
    return Turn(slow.g, slow.q, float(errors[0]), float(errors[1]) + 1e-3 * slow.q)


def sampled_fold(static: Turn, rule: Rule, tau: float, seed: int) -> Turn | None:
    """Lower the gain from one until the peak of F is zero. None if it is negative at the start."""
    population, g, q = Population(rule, tau, 1.0, seed), 1.0, 0.8 * static.q
    q, fit = approach(population, q, g, side=0, rounds=8)
    if (height := fit.peak()[1]) < 0:
        return None
    derivative = 1.0  # Of the peak, by g.
    for _ in range(12):
        step = -min(height / derivative, 0.12, g / 2)
        last = abs(step) < 0.01
        q, fit = approach(population, q, g + step, side=0, rounds=24 if last else 8)
        change = fit.peak()[1] - height
        g, height = g + step, height + change
        if abs(change) > 10 * fit.error and change * step > 0:
            derivative = change / step
        if last and abs(shift := height / derivative) < 0.01:
            q_error = fit.spacing * min(fit.error / abs(fit.bend), 1)
            return Turn(g - shift, q, math.hypot(fit.error / derivative, shift / 2), q_error)
    raise Unresolved("the fold does not settle")
