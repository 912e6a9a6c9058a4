"""The bound L(q, c) of one step of symmetry breaking, which is the book's equation `eq-lifted`.

With t = 2γ it is the minimum over t of t/2 + ψ, where

    ψ = c g² q/2 + max over l of ( −l q − (1/c) [ln [e^(−c m)]] ).

As a function of s = 1/t, ψ is concave and rising. So between two computed points it lies above its
chord, and that bounds the minimum on the whole interval. Intervals are split until none can hide a
lower value, which makes the minimum global.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..bracket import Bracket
from ..model import Model
from .lifted_average import LiftedAverage, Unresolved

#: The tolerance of L in units of √q, and one that is enough to compare different c.
PRECISE = 2e-5
ROUGH = 1e-3


class Saddle(NamedTuple):
    """A value of t, the best multiplier l there, and t/2 + ψ."""

    t: float
    multiplier: float
    value: float

    @property
    def psi(self) -> float:
        return self.value - self.t / 2


def _best_multiplier(at: LiftedAverage, t: float, multiplier: float, tolerance: float) -> Saddle:
    """Maximise over l by bracketed Newton steps. The function is concave, with slope [φ²] − q."""
    q, c = at.q, at.c
    bracket = Bracket(stride=abs(multiplier) + at.g / math.sqrt(q) + 0.1 / t)
    for _ in range(100):
        found = at(t, multiplier, c * tolerance)
        value = c * at.width**2 / 2 + t / 2 - multiplier * q - found.log_weight / c
        slope = found.phi2 - q
        bracket.narrow(multiplier, root_is_below=slope <= 0)
        step = slope / max(found.response, 1e-200)
        if slope * step < tolerance / 5:
            return Saddle(t, multiplier + step, value + slope * step / 2)
        if abs(slope) * bracket.width < tolerance / 5:
            return Saddle(t, multiplier, value)
        multiplier = bracket.next_point(multiplier, step, slope)
    raise Unresolved


def _lowest_between(left: Saddle, right: Saddle) -> tuple[float, float]:
    """Return a lower bound on t/2 + ψ between two points, and the t at which to look next."""
    slope = max(left.psi - right.psi, 0.0) / (1 / left.t - 1 / right.t)
    t = min(max(math.sqrt(2 * slope), left.t), right.t)
    bound = t / 2 + left.psi - slope * (1 / left.t - 1 / t)
    margin = min(right.t / left.t, 16) ** 0.25
    return bound, min(max(t, left.t * margin), right.t / margin)


def _vertex(points: list[Saddle], best: Saddle) -> float | None:
    """Return the t at the bottom of the parabola through the best point and its neighbours."""
    place = points.index(best)
    if not 0 < place < len(points) - 1:
        return None
    near = points[place - 1 : place + 2]
    (x0, x1, x2), (y0, y1, y2) = np.array([(math.log(p.t), p.value) for p in near]).T
    falling, rising = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    if rising <= falling:
        return None
    return math.exp((x0 + x1) / 2 - falling * (x2 - x0) / (2 * (rising - falling)))


def lifted_bound(
    q: float, c: float, g: float, model: Model, start: Saddle, precision: float = PRECISE
) -> Saddle:
    """Return the lowest saddle, whose value is L(q, c). The search begins at `start`."""
    at = LiftedAverage(q, c, g, model)
    # For large c the bound falls like 1/c, and so does its tolerance.
    tolerance = precision * math.sqrt(q) / (1 + c * at.width)
    points = [_best_multiplier(at, start.t, start.multiplier, tolerance)]

    def visit(t: float) -> Saddle:
        known = [(1 / p.t, p.multiplier) for p in reversed(points)]
        return _best_multiplier(at, t, float(np.interp(1 / t, *np.transpose(known))), tolerance)

    # Without the cost of ξ, no state gains more than g √q from u.
    far_end = Saddle(1e9, 0.0, 1e9 / 2 - at.width)
    for _ in range(200):
        best = min(points, key=lambda point: point.value)
        intervals = [_lowest_between(*pair) for pair in pairwise([*points, far_end])]
        intervals.append((points[0].psi, points[0].t / min(1.5 ** len(points), 16)))
        bound, t = min(intervals)
        if bound > best.value - tolerance:
            if vertex := _vertex(points, best):
                return min(best, visit(vertex), key=lambda point: point.value)
            return best
        if any(math.isclose(t, point.t) for point in points):
            break
        points = sorted([*points, visit(t)])
    raise Unresolved
