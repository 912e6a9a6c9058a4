"""The lines of the Hebbian phase diagram for τ = 0, each as points (k, g) in order of k."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import scipy

from ..plasticity import Rule
from .fixed_points import fixed_point_onset
from .stationary.choice import first_fold
from .stationary.freezing import Marginal
from .stationary.frozen import collapse
from .stationary.state import Turn
from .transitions import Transition, critical_gain

Points = list[tuple[float, float]]

#: Where the onset turns into a jump, and where activity needs no random couplings.
_FIRST, _LAST = 1.0, 2.017


def _strengths(*shares: float) -> list[float]:
    return [_FIRST + share * (_LAST - _FIRST) for share in shares]


def _onsets(onset: Callable[[Rule], Transition], *shares: float) -> Points:
    return [(k, onset(Rule(k)).g) for k in _strengths(*shares)] + [(_LAST, 0.0)]


@cache
def replica() -> Points:
    """Return the line of `critical_gain`."""
    return [(-1.0, 1.0), *_onsets(critical_gain, -0.054, 0.1, 0.3, 0.6, 0.8)]


@cache
def counted() -> Points:
    """Return the line of `fixed_point_onset`."""
    shares = 0.06, 0.13, 0.2, 0.28, 0.36, 0.45, 0.55, 0.7, 0.85
    return [(-1.0, 1.0), (_FIRST, 1.0), *_onsets(fixed_point_onset, *shares)]


@cache
def stable() -> Points:
    """Return the same for stable fixed points, from a gain near three downwards."""
    shares = 0.187, 0.195, 0.215, 0.26, 0.32, 0.4, 0.5, 0.65, 0.8
    return _onsets(partial(fixed_point_onset, stable=True), *shares)


@cache
def freezing() -> Points:
    """Return the line of `freezing_gain`. At a given self-coupling κq it needs no root."""
    couplings, found = np.geomspace(1.25, 3.2, 8), []
    for coupling in couplings:
        sample = Marginal(Rule(coupling), seed=0)  # One seed makes the curve smooth.
        q = 1 + sample.excess(1.0, 0.0, rounds=16)[0]
        found.append((coupling / q, sample.gain(1.0) / math.sqrt(q)))
    k, g = scipy.interpolate.CubicSpline(couplings, found)(np.geomspace(1.25, 3.2, 100)).T
    # Before its turning point the curve is the unstable branch.
    return list(zip(k[k.argmin() :].tolist(), g[k.argmin() :].tolist(), strict=True))


@cache
def lasting() -> Points:
    """Return the line of `sustained_onset`. Each fold starts from the two before it."""
    (meeting, gain), points = freezing()[0], [(-1.0, 1.0), (_FIRST, 1.0)]
    turns, guess = [(_FIRST, 1.0, 0.0)], None
    for share in (0.12, 0.25, 0.45, 0.65, 0.8, 0.92):
        k = _FIRST + share * (meeting - _FIRST)
        if len(turns) > 2:
            known = np.array(turns[-3:])
            g, q = (np.polyval(np.polyfit(known[:, 0], known[:, i], 2), k) for i in (1, 2))
            guess = Turn(float(g), float(q), g_error=0.02)
        turn = first_fold(Rule(k), 0.0, 0, guess) or Turn(1.0, 0.0)
        turns.append((k, turn.g, turn.q))
        points.append((k, turn.g))
    beyond = np.linspace(meeting, _LAST, 6)[1:-1].tolist()
    frozen = [(k, collapse(Rule(k), Turn(gain, 0.0)).g) for k in beyond]
    return [*points, (meeting, gain), *frozen, (_LAST, 0.0)]
