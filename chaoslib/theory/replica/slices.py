"""The finite-temperature equations at a fixed q, where they are never stiff."""

import math
from functools import cache

import numpy as np
import scipy

from ...checks import Array
from .thermal_equations import Equations, Point

#: In ln q/(1 − q).
_FIRST_STRIDE = 0.05


class Slices:
    """Chooses the tilt that gives a wanted q. The error of its own equation is then ∂f/∂q."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self._known: dict[float, Point] = {}

    def _tilted(self, point: Point) -> tuple[Point, Point]:
        """Return the point with that tilt, and the right-hand sides of the equations there."""
        averages = cache(lambda z: self.equations.averages(point._replace(tilt=math.sinh(z))))

        def error(z: float) -> float:
            return math.log((averages(z).phi_variance + averages(z).phi_mean2) / point.q)

        z = math.asinh(point.tilt)
        near = 2 / (1 + abs(point.tilt)) if point.overlap else 1  # Rounds in Q move it little.
        stride = -math.copysign(min(0.25, near), error(z))
        while error(z + stride) * stride < 0:
            z += stride
            stride = max(min(4 * stride, 2), -2)
        z = scipy.optimize.brentq(error, z, z + stride, xtol=1e-13)
        point = point._replace(tilt=math.sinh(z))
        return point, self.equations.update(point, averages(z))

    def _moved(self, near: Point, overlap: float, variance: float, noise: float) -> Point:
        """Return another point, with the tilt that has the same weight beside ξ²."""
        point = Point(overlap, variance, 0.0, noise)
        weight = self.equations.precision(point) / self.equations.precision(near)
        return point._replace(tilt=weight * near.tilt)

    def at(self, log_odds: float) -> Point:
        """Return the solved point whose q is nearest."""
        return self._known[min(self._known, key=lambda z: abs(z - log_odds))]

    def slope(self, log_odds: float) -> float:
        """Return a number with the sign of ∂f/∂q. Q and Q̂ get only a few rounds."""
        q = float(scipy.special.expit(log_odds))
        near = self.at(log_odds) if self._known else Point(0.0, q, 0.0, 0.0)
        point = self._moved(near, near.overlap * q / near.q, near.variance * q / near.q, near.noise)
        for _ in range(8):
            point, new = self._tilted(point)
            self._known[log_odds] = point
            if self.equations.symmetric or abs(new.overlap - point.overlap) < 0.02 * new.overlap:
                break
            point = self._moved(point, new.overlap, new.variance, new.noise)
        return self._known[log_odds].tilt - new.tilt

    def new_minimum(self, start: Point, known: list[float]) -> Point | None:
        """Walk down the free energy to a minimum, unless that leads far away or to a `known` q."""
        here = float(scipy.special.logit(start.q))
        places = scipy.special.logit(known)
        if np.any(np.abs(places - here) < _FIRST_STRIDE):
            return None
        self._known[here] = start
        slope = cache(self.slope)
        stride = -math.copysign(_FIRST_STRIDE, slope(here))
        for _ in range(8):
            if np.any(np.abs(places - here - stride / 2) < abs(stride) / 2 + _FIRST_STRIDE):
                return None
            if slope(here + stride) * stride > 0:
                ends = here, here + stride
                return self._polished(self.at(scipy.optimize.brentq(slope, *ends, xtol=0.005)))
            here += stride
            stride = max(min(2 * stride, 0.2), -0.2)
        return None

    def _polished(self, point: Point) -> Point:
        def encode(point: Point) -> Array:
            return np.log([point.overlap, point.variance, point.noise + 1e-100])

        def errors(z: Array) -> Array:
            nonlocal point
            point, new = self._tilted(self._moved(point, *np.exp(z.clip(None, [0, 0, 50]))))
            of_overlap, _, of_noise = encode(new) - z
            return np.array([of_overlap, (new.tilt - point.tilt) / (1 + abs(point.tilt)), of_noise])

        start = encode(point)
        options = {"eps": 1e-10, "xtol": 1e-7, "factor": 0.2}
        end = scipy.optimize.root(lambda z: errors(start + z - 1), np.ones(3), options=options)
        errors(start + end.x - 1)
        return point
