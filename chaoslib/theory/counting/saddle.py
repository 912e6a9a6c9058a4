"""The complexity at one activity, `eq-complexity`.

Its exponent F(l, t) is convex in l and concave in t, so it has one saddle. For the stable points of
`eq-stable-count`, F(l, m) is convex in both, and has one minimum.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._runtime import interrupt
from ...activation import Activation
from ...activation.kernels import point_of_rate, point_of_slope
from ...checks import Array
from ...errors import ConvergenceError
from ..bracket import Bracket
from ..model import Model
from ..quadrature import FINE, field_nodes
from .integral import Level, log_integral

#: P must keep a width, so smaller gains are evaluated here.
SMALLEST_GAIN = 1e-5
#: Below this activity Σ equals its limit at q = 0 to twelve digits.
_SMALLEST_ACTIVITY = 1e-12
_COARSE = np.array(np.polynomial.legendre.leggauss(5))
_ROUNDS = 300
#: m can be exponentially small. Below this it changes Σ by no more than its own size.
_SMALLEST_M = 1e-12

Derivatives = tuple[float, ...]


class Complexity:
    """Σ(q) of one model. Each saddle starts from the one at the nearest activity."""

    def __init__(self, g: float, model: Model, stable: bool = False) -> None:
        self.g = g
        self.model = model
        self.stable = stable
        self._loop_gains: dict[float, float] = {}
        self._saddles: dict[float, tuple[float, float]] = {}

    def at_zero(self) -> float:
        """Return the limit of Σ for q → 0."""
        g = min(max(self.g, SMALLEST_GAIN), 1.0)
        return -math.inf if self.stable and self.g > 1 else 0.5 - math.log(g) - 0.5 / g**2

    def admits(self, q: float) -> bool:
        """Return whether the points at a solved q count. Stable ones need a stable q too."""
        if not self.stable or q < _SMALLEST_ACTIVITY:
            return True
        # Where two solutions merge, the loop gain at the peak is one, up to the peak's precision.
        return self._loop_gains.get(q, math.inf) < 1.001

    def __call__(self, q: float, precise: bool = True) -> float:
        """Return Σ(q). A rough value, good to about 1e-5, is enough to look for peaks."""
        if q < _SMALLEST_ACTIVITY:
            return self.at_zero()
        g = max(self.g, SMALLEST_GAIN)
        model = self.model
        coupling = model.kappa * q
        table = model.phi.table
        edge = point_of_slope(1 / coupling, table) if self.stable and coupling > 1 else 0.0
        shape = table, model.phi.bend, model.phi.saturation
        level = Level(q, g, coupling, g * math.sqrt(q), self.stable, edge, *shape)
        if self.stable and not _can_be_stable(level, model.phi.unit):
            return -math.inf
        nodes: Array = FINE if precise else _COARSE
        u, weights = field_nodes(
            model.delta * q, model.h * q, coupling, level.width**2, table, nodes
        )
        means = q * (model.delta * u + model.h)
        weights = weights / weights.sum()
        kept = weights > (1e-12 if precise else 1e-7)
        means, weights = means[kept], weights[kept]

        def function(tilt: float, t: float) -> Derivatives:
            interrupt.poll()
            return log_integral(means, weights, tilt, t, level, 2.0 if precise else 1.0)

        nearest = min(self._saddles, key=lambda other: abs(other - q), default=None)
        tilt, t = (0.0, 0.1) if nearest is None else self._saddles[nearest]
        unit = q * (1 - q)  # The tilt is of the order of one over this.
        start = tilt / unit, t, unit, 1e-13 if precise else 1e-7
        if self.stable:
            value, tilt, t, self._loop_gains[q] = _lowest(function, *start)
        else:
            value, tilt, t = _saddle(function, *start)
        if not math.isfinite(value):
            raise ConvergenceError(
                f"The complexity could not be resolved at q = {q:.6g} for g = {self.g:g} and "
                f"{model}. See the book's page on accuracy and limits."
            )
        self._saddles[q] = tilt * unit, t
        return value


def _can_be_stable(at: Level, phi: Activation) -> bool:
    """Return whether some mixture of two currents has the activity q and a mean g²φ′²/c² < 1."""
    if (centre := point_of_rate(math.sqrt(at.q), at.activation)) <= at.edge:
        return False
    x = np.r_[np.linspace(at.edge, centre, 41)[1:], centre + np.geomspace(0.01, 100, 40)]
    squares = phi.function(x) ** 2
    first = phi.slope(x)
    gains = (at.g * first / (1 - at.coupling * first)) ** 2
    below = np.abs(at.q - squares[:40, None])
    above = np.abs(squares[40:] - at.q) + 1e-300
    mixed = (above * gains[:40, None] + below * gains[40:]) / (below + above)
    return bool(mixed.min() < 1 - 1e-6 * at.q)


def _lowest(
    function: Callable[[float, float], Derivatives], tilt: float, m: float, unit: float, tol: float
) -> tuple[float, float, float, float]:
    """Minimise over m by bracketed Newton steps in ln m. Return F, l, m and the loop gain."""
    low, high = 0.0, math.inf
    for _ in range(_ROUNDS):
        tilt, (value, by_l, by_m, by_ll, by_lm, by_mm, loop) = _minimum(
            function, tilt, m, unit, tol
        )
        follow = -by_lm / by_ll if by_ll > 0 else 0.0
        slope = by_m + follow * by_l if abs(follow * by_l) < 0.1 else by_m
        low, high = (low, m) if slope > 0 else (m, high)
        step = -slope / max(by_mm + follow * by_lm, 1e-200)
        allowed = tol * (1 + abs(value))
        # F is convex, so it falls by less than its slope times the room that is left.
        room = high - max(low, _SMALLEST_M)
        if abs(slope) * room <= allowed or (abs(step * slope) < allowed and abs(step) < m / 2):
            return value, tilt, m, loop
        better = max(m * math.exp(min(step / m, 2.0 if m > 1e-3 else 7.0)), _SMALLEST_M)
        if not low < better < high:
            better = math.sqrt(max(low, _SMALLEST_M) * high)
        if abs(follow * (better - m)) < 8 * (abs(tilt) + 1 / unit):
            tilt += follow * (better - m)
        m = better
    return math.nan, tilt, m, math.nan


def _saddle(
    function: Callable[[float, float], Derivatives], tilt: float, t: float, unit: float, tol: float
) -> tuple[float, float, float]:
    """Maximise over t in [0, 1] by bracketed Newton steps, with l following its minimum."""
    low, high = -math.inf, 1.0
    for _ in range(_ROUNDS):
        tilt, (value, by_l, by_t, by_ll, by_lt, by_tt, _) = _minimum(function, tilt, t, unit, tol)
        follow = -by_lt / by_ll if by_ll > 0 else 0.0
        slope = by_t + follow * by_l if abs(follow * by_l) < 0.1 else by_t
        low, high = (t, high) if slope > 0 else (low, t)
        # F is concave, so it gains less than its slope times the room that is left.
        if abs(slope) * (high - max(low, 0.0)) <= tol * (1 + abs(value)):
            return value, tilt, t
        step = -slope / min(by_tt + follow * by_lt, -1e-300)
        if abs(slope) < 0.01 and abs(step * slope) < tol * (1 + abs(value)) and t + step > 0:
            return value + step * slope / 2, tilt, t
        if t + step <= 0 and low < 0:
            step = -t
        elif not low < t + step < high or (slope > 1 and step < t + 0.01):
            step = (max(low, 0.0) + high) / 2 - t
        if abs(follow * step) < abs(tilt) + 1 / unit:
            tilt += follow * step
        t += step
    return math.nan, tilt, t


def _minimum(
    function: Callable[[float, float], Derivatives], tilt: float, t: float, unit: float, tol: float
) -> tuple[float, Derivatives]:
    """Minimise over l by bracketed Newton steps."""
    bracket = Bracket(stride=abs(tilt) + 1 / unit, growth=8)
    for _ in range(_ROUNDS):
        found = function(tilt, t)
        value, slope, curvature = found[0], found[1], found[3]
        bracket.narrow(tilt, root_is_below=slope > 0)
        step = -slope / max(curvature, 1e-200)
        allowed = tol * (1 + abs(value))
        if abs(step * slope) <= allowed:
            return tilt, (value + step * slope / 2, *found[1:])
        if abs(slope) * bracket.width <= allowed or bracket.width <= 1e-15 * abs(tilt):
            return tilt, found
        tilt = bracket.next_point(tilt, step, slope)
    return tilt, (math.nan, *found[1:])
