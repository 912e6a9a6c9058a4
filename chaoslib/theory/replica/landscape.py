"""The landscape G(q) of `eq-landscape`, from the slowest state at a fixed activity q."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import scipy

from ..._runtime import interrupt
from ...checks import Array
from ...errors import ConvergenceError
from ..bracket import Bracket
from ..model import Model
from ..quadrature import COARSE, WORKING
from ..static_roots import spread
from .averages import Averages, averages

#: b = g t must stay positive, so smaller gains are evaluated here. G changes by less than this.
SMALLEST_GAIN = 1e-7
#: Relative to √q, a smaller root-mean-square ξ counts as zero.
_SMALLEST_MISMATCH = 1e-8
#: The relative tolerance of the multipliers, and that of a glance.
_PRECISE = 1e-7
_ROUGH = 0.01


class Slowest(NamedTuple):
    """The multipliers at one q, where t = √[ξ²] and ρ = ησ², with what follows from them."""

    q: float
    a: float
    t: float
    rho: float
    mean: Averages
    speed: float
    slope: float
    #: The sum of the sizes of the slope's terms, and of its response to an error of a.
    slope_scale: float


class Landscape:
    """Solves `eq-multipliers`, [φ²] = q and b = g √[ξ²], starting from the nearest solved q."""

    def __init__(self, g: float, model: Model, eta: float = 0.0) -> None:
        self.g = max(g, SMALLEST_GAIN)
        self.model = model
        self.eta = eta
        self._solved: dict[float, Slowest] = {}
        self._known: dict[float, Slowest] = {}

    def __call__(self, q: float) -> Slowest:
        if q not in self._solved:
            a, t, rho = self._guess(q)
            solve = self._solve_penalised if self.eta else self._solve
            self._solved[q] = self._known[q] = solve(q, a, t, rho)
        return self._solved[q]

    def glance(self, q: float) -> Slowest:
        """Return a point whose slope has the right sign. Where that is clear, it stays rough."""
        if q not in self._known and self.eta == 0 and self.g > SMALLEST_GAIN:
            with suppress(ConvergenceError):
                point = self._known[q] = self._solve(q, *self._guess(q), _ROUGH)
                if abs(point.slope) > 5 * _ROUGH * point.slope_scale:
                    return point
        return self(q)

    def _guess(self, q: float) -> tuple[float, float, float]:
        near = min(self._known.values(), key=lambda point: abs(point.q - q), default=None)
        return (near.a, near.t, near.rho) if near else (0.0, 0.3 * math.sqrt(q), self.eta)

    def evaluate(self, q: float, a: float, t: float, rho: float, gauss: Array = WORKING) -> Slowest:
        """Evaluate G and its slope at given multipliers."""
        g, kappa, delta, h = self.g, self.model.kappa, self.model.delta, self.model.h
        s = spread(q, g, self.model)
        mean = averages(s, h * q, kappa * q, a, g * t, rho, self.model.phi.table, gauss)
        # This form of G is stationary in a and t, so their errors enter at second order.
        speed = t / 2 + (mean.xi2 + a * (q - mean.phi2)) / (2 * t) - g * mean.u_phi
        ds_dq = (g * g + 2 * delta * delta * q) / (2 * s)
        # The slope of G vanishes where the equation for χ̂ in `eq-cold-saddle` holds.
        terms = a / 2, kappa * mean.xi_phi, ds_dq * mean.xi_v, h * mean.xi
        slope = sum(terms) / t
        slope_scale = sum(map(abs, terms)) / t + g
        return Slowest(q, a, t, rho, mean, speed, slope, slope_scale)

    def _match_activity(
        self, q: float, a: float, t: float, rho: float, tol: float, gauss: Array
    ) -> Slowest:
        """Solve [φ²] = q for a, on which it depends monotonically."""
        bracket = Bracket(stride=max(abs(a), t, 10 * self.g * t))
        for _ in range(200):
            interrupt.poll()
            point = self.evaluate(q, a, t, rho, gauss)
            error = point.mean.phi2 - q
            bracket.narrow(a, root_is_below=error > 0)
            step = -error / max(point.mean.phi2_a, 1e-200)
            scale = max(abs(a), self.g * t)
            small = abs(step) <= tol * scale and abs(error) <= tol * q * (1 - q)
            if small or abs(error) <= 1e-14 * q or bracket.width <= 1e-13 * scale:
                return point
            a = bracket.next_point(a, step, error)
        raise self._failure(q)

    def _solve(self, q: float, a: float, t: float, rho: float, goal: float = _PRECISE) -> Slowest:
        """Solve √[ξ²] = t by bracketed Newton steps in ln t, with a following."""
        floor = math.log(_SMALLEST_MISMATCH * math.sqrt(q))
        low, high = -math.inf, math.inf
        log_t = max(math.log(t), floor)
        tol = 0.05
        gauss = WORKING if goal == _PRECISE else COARSE
        for _ in range(200):
            t = math.exp(log_t)
            point = self._match_activity(q, a, t, rho, tol, gauss)
            mean = point.mean
            b = self.g * t
            response = max(mean.phi2_a, 1e-200)
            a_step = (q - mean.phi2) / response
            a_per_b = -mean.phi2_b / response
            xi2_a = point.a * mean.phi2_a + b * mean.phi2_b - 2 * rho * mean.x2_a
            xi2_b = point.a * mean.phi2_b + 2 * b * mean.u_phi_b - 2 * rho * mean.x2_b
            xi2 = max(mean.xi2 + xi2_a * a_step, 0.25 * mean.xi2, 1e-200)
            error = 0.5 * math.log(xi2) - log_t
            gradient = min(0.5 * b * (xi2_b + xi2_a * a_per_b) / xi2 - 1, -1e-9)
            step = max(min(-error / gradient, 2.0), -2.0, floor - log_t)
            precise = tol <= goal
            if precise and (abs(step) <= goal or abs(error) < 1e-13 or high - low < 1e-8):
                return point
            if precise or abs(error) > 10 * tol:  # Only then is the sign of the error certain.
                low, high = (log_t, high) if error > 0 else (low, log_t)
            if not low < log_t + step < high and math.isfinite(high - low):
                step = (low + high) / 2 - log_t
            tol = goal if abs(step) < math.sqrt(10 * goal) else max(min(0.7 * tol, abs(step)), goal)
            a = point.a
            change = a_step + a_per_b * b * math.expm1(step)
            if abs(change) < 3 * max(abs(a), t):
                a += change
            log_t += step
        raise self._failure(q)

    def _solve_penalised(self, q: float, a: float, t: float, rho: float) -> Slowest:
        """With η > 0, also solve ρ = ησ², where 1/σ² = G / t."""
        points: list[Slowest] = []

        @cache  # Warm starts make a repeated call differ in its last digits.
        def error(log_rho: float) -> float:
            start = (points[-1].a, points[-1].t) if points else (a, t)
            points.append(self._solve(q, *start, math.exp(log_rho)))
            return points[-1].speed / points[-1].t - self.eta / points[-1].rho

        bracket = _bracket_increasing(error, math.log(rho))
        if bracket is None:
            raise self._failure(q)
        root = math.exp(scipy.optimize.brentq(error, *bracket, xtol=1e-8))
        return min(points, key=lambda point: abs(point.rho - root))

    def _failure(self, q: float) -> ConvergenceError:
        return ConvergenceError(
            f"The landscape could not be resolved at q = {q:.6g} for g = {self.g:g} and "
            f"{self.model}. See the book's page on accuracy and limits."
        )


def _bracket_increasing(function: Callable[[float], float], x: float) -> tuple[float, float] | None:
    """Bracket the root of a function that is negative on the left, or return None."""
    stride = -0.3 if function(x) > 0 else 0.3
    for _ in range(40):
        if (function(x + stride) > 0) == (stride > 0):
            return x, x + stride
        x = x + stride
        stride = max(min(2 * stride, 2.0), -2.0)
    return None
