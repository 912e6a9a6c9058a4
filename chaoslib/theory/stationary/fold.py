"""The smallest gain of a chaotic state, where its stable and unstable branches meet."""

import math

import numpy as np
import scipy

from ..model import Model
from ..static_roots import static_roots
from .excess import Sample, approach, compare
from .expansion import TooFast, expansion_applies, neglected_share, solution_at
from .ladder import Ladder
from .outcomes import Turn
from .population import Population, TooSlow, Unresolved

#: The step in g over which F is differenced, and the largest step towards the fold.
_DIFFERENCE = 0.04
_LONGEST_STEP = 0.15


def static_fold(model: Model) -> Turn | None:
    """Return the smallest gain with a root of the static equation, if that is below one."""
    if roots := static_roots(0.0, model):
        return Turn(0.0, roots[-1].q)
    low, high = 0.0, 1 - 1e-9
    roots = static_roots(high, model)
    if not roots:
        return None
    while high - low > 1e-9:
        middle = (low + high) / 2
        if found := static_roots(middle, model):
            high = middle
            roots = found
        else:
            low = middle
    return Turn(high, roots[-1].q)


def slow_fold(static: Turn, model: Model, tau: float) -> Turn | None:
    """Return the fold of slow chaos next to the static one, or None if the expansion has none."""
    if not expansion_applies(static.g, model, static.q):
        return None
    try:
        return _smallest_slow_gain(static, model, tau)
    except TooFast:
        return None


def _smallest_slow_gain(static: Turn, model: Model, tau: float) -> Turn:
    variance = static.g**2 * static.q + (model.delta * static.q) ** 2

    def gain(share: float) -> float:
        return solution_at(share * variance, share * static.q, model, tau).g

    share = scipy.optimize.minimize_scalar(gain, bounds=(0.2, 1.2), options={"xatol": 1e-3}).x
    if not 0.21 < share < 1.19:
        raise TooFast
    slow = solution_at(share * variance, share * static.q, model, tau)
    neglected = neglected_share(slow, model) if model.kappa else 0.0
    errors = neglected * np.abs([slow.g - static.g, slow.q - static.q])
    return Turn(slow.g, slow.q, float(errors[0]), float(errors[1]) + 1e-3 * slow.q)


def _towards_fold(sample: Sample, g: float, q: float, rounds: int) -> tuple[Turn, float]:
    """Take a Newton step in g on the peak of F. Return where it leads, and its length."""
    q, fit = approach(sample, q, g, side=0, rounds=max(rounds // 3, 4))
    (above, _), (height, error) = compare(sample, [(q, g + _DIFFERENCE), (q, g)], rounds)
    derivative = max((above - height) / _DIFFERENCE, 0.05)
    step = max(min(-height / derivative, _LONGEST_STEP), -_LONGEST_STEP, -g / 2)
    q_error = fit.spacing * min(fit.error / max(abs(fit.bend), 1e-12), 1)
    return Turn(g + step, q, math.hypot(error / derivative, step / 5), q_error), abs(step)


def sampled_fold(start: Turn, model: Model, tau: float, seed: int) -> Turn | None:
    """Move the gain until the peak of F is zero. None if that takes more than one.

    A `start` with an error is a good guess, such as the fold of a similar rule. It is refined less.
    """
    sample: Sample = Population(model, tau, 1.0, seed)
    turn = start
    near = start.g_error > 0
    fine, last_step = (16, 0.03) if near else (32, 0.015)
    for _ in range(16):
        try:
            rounds = (16 if isinstance(sample, Ladder) else fine) if near else 6
            before = turn
            (turn, step) = _towards_fold(sample, turn.g, turn.q, rounds)
        except TooSlow:
            sample = Ladder(model, tau, 1.0, seed)
            continue
        if turn.g > 1 and (near or turn.g > 1.05):
            return None
        # After a long walk in q, the shape of C may not have relaxed yet.
        if near and step < max(last_step, 2 * turn.g_error) and abs(turn.q - before.q) < 0.12:
            return turn
        near = step < 0.05
    raise Unresolved("the fold does not settle")
