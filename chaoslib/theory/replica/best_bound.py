"""The bounds L(q, c) of one model between their two ends, G and the count, and the best of them."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ...errors import ConvergenceError
from ..counting.peak import highest_peak
from ..counting.saddle import Complexity
from ..model import Model
from .landscape import Landscape
from .lifted_average import Unresolved
from .one_step import PRECISE, ROUGH, Saddle, lifted_bound

# The natural unit of c is 1/(g √q), and z is c in that unit.
#: Below this z, dividing by c would magnify the error of the quadrature, so L is interpolated.
_SMALLEST_Z = 0.03
#: Beyond this z, times g if that is below one, c L has reached −Σ.
_LARGEST_Z = 60.0
#: The values of z among which the best bound is bracketed.
_SCAN = (0.25, 0.6, 1.3, 2.6, 5.5, 14.0)
_PEAK_TOLERANCE = 2e-5
#: With a weaker field than this, L and G differ by less than it.
_SMALLEST_FIELD = 2e-5


class Bounds:
    """L(q, c) at one gain. Each saddle starts from the one at the nearest c."""

    def __init__(self, g: float, model: Model) -> None:
        self.g = g
        self.model = model
        self.landscape = Landscape(g, model)
        self.complexity = Complexity(g, model)
        self._saddles: dict[float, dict[float, Saddle]] = {}

    def __call__(self, q: float, c: float, precision: float = PRECISE) -> float:
        z = c * self.g * math.sqrt(q)
        if z < _SMALLEST_Z:
            return self._near_the_landscape(q, z)
        if z * min(self.g, 1) > _LARGEST_Z:
            return -self.complexity(q) / c
        return self._solved(q, c, precision)

    def _near_the_landscape(self, q: float, z: float) -> float:
        speed = self.landscape(q).speed
        field = self.g * math.sqrt(q)
        if z == 0 or field < _SMALLEST_FIELD:
            return speed
        places = _SMALLEST_Z * np.arange(3)
        values = [speed, *(self._solved(q, place / field, PRECISE) for place in places[1:])]
        return float(scipy.interpolate.barycentric_interpolate(places, values, z))

    def _solved(self, q: float, c: float, precision: float) -> float:
        if q not in self._saddles:
            point = self.landscape(q)
            self._saddles[q] = {0.0: Saddle(point.t, -point.a / (2 * point.t), point.speed)}
        known = self._saddles[q]
        nearest = min(known, key=lambda other: abs(other - c))
        # The first guess follows the limit of large c, in which c t and c (c g²/2 − l) stay fixed.
        field = self.g * math.sqrt(q)
        ratio = (1 + (nearest * field) ** 2) ** 0.5 / (1 + (c * field) ** 2) ** 0.5
        t, multiplier, _ = known[nearest]
        multiplier = (c - ratio * nearest) * self.g**2 / 2 + ratio * multiplier
        start = Saddle(ratio * t, multiplier, math.nan)
        try:
            known[c] = lifted_bound(q, c, self.g, self.model, start, precision)
        except Unresolved:
            raise ConvergenceError(
                f"The bound L could not be resolved at q = {q:.6g} and c = {c:.6g} for g = "
                f"{self.g:g} and {self.model}. See the book's page on accuracy and limits."
            ) from None
        return known[c].value

    def _highest(self, q: float, power: int) -> float:
        """Return the largest L (1 + z)^power at c = 0 or at a peak in c."""
        field = self.g * math.sqrt(q)
        if field < _SMALLEST_FIELD:
            return self(q, 0.0)

        def weighted(z: float, precision: float = ROUGH) -> float:
            return self(q, z / field, precision) * (1 + z) ** power

        limit = -self.complexity(q, precise=False)
        scan = [(0.0, weighted(0.0))]
        for z in _SCAN:
            scan.append((z, weighted(z)))
            falls = scan[-1][1] < scan[-2][1]
            # Once c L has come up to a negative −Σ, it only follows that limit.
            arrived = abs(scan[-1][1] / (1 + z) ** power * z / field - limit) < -0.1 * limit
            if z > 1 and (falls or arrived):
                break
        best = scan[0][1]
        for i, (_, value) in enumerate(scan[:-1]):
            around = scan[max(i - 1, 0) : i + 2]
            if value == max(other for _, other in around):
                best = max(best, _climb(weighted, around))
        return best

    def best(self, q: float) -> float:
        """Return the largest L over all c. That is never negative, since L → 0 for large c."""
        return max(self._highest(q, power=0), 0.0)

    def margin(self, q: float) -> float:
        """Return a number that is positive if some c excludes fixed points, and negative if none.

        It is the largest (1 + z) L, which runs from G to −g √q Σ.
        """
        counted = -self.g * math.sqrt(q) * self.complexity(q)
        return max(self._highest(q, power=1), counted)

    def least_margin(self) -> tuple[float, float]:
        """Return the smallest `margin` of an active state, and its activity."""
        height, peak = highest_peak(self.g, self.model, stable=False)
        if height <= 0 or peak == 0:
            return max(-height, 1e-12), peak
        # Only activities that the count allows need a look. They form one or more stretches.
        near = peak + (1 - peak) * peak * min(self.g, 0.1) * np.array([-1, 0, 1])
        grid = np.union1d(np.linspace(0, 1, 41), near).tolist()
        allowed = [q == peak or (0 < q < 1 and self.complexity(q, False) > 0) for q in grid]
        starts, ends = np.flatnonzero(np.diff(allowed)).reshape(-1, 2).T
        stretches = ((grid[start], grid[end + 1]) for start, end in zip(starts, ends, strict=True))
        return min(self._least_between(*stretch) for stretch in stretches)

    def _least_between(self, low: float, high: float) -> tuple[float, float]:
        options = {"xatol": min(0.01 * (high - low), 0.01 * self.g)}
        found = scipy.optimize.minimize_scalar(self.margin, bounds=(low, high), options=options)
        return float(found.fun), float(found.x)


def _climb(function: Callable[[float, float], float], around: list[tuple[float, float]]) -> float:
    """Refine a peak by parabolas in ln(1 + z), and return a precise value there."""
    points = {math.log1p(z): value for z, value in around}
    if len(points) == 2:  # The peak is at c = 0, or close to it.
        middle = sum(points) / 2
        points[middle] = function(math.expm1(middle), ROUGH)
    while True:
        order = sorted(points)
        top = max(points, key=points.__getitem__)
        near = order[min(max(order.index(top) - 1, 0), len(order) - 3) :][:3]
        curvature, slope, _ = np.polyfit(near, [points[x] for x in near], 2)
        place = min(max(-slope / (2 * curvature) if curvature < 0 else top, near[0]), near[-1])
        # A parabola is trusted if it could not be far wrong about the height of its peak.
        doubt = abs(curvature) * ((top - near[0]) * (near[-1] - top)) ** 2
        if doubt < _PEAK_TOLERANCE or len(points) > 8:
            return function(math.expm1(place), PRECISE)
        if abs(place - top) < 0.05:
            place = top + 0.3 * (max(near, key=lambda x: abs(x - top)) - top)
        points[place] = function(math.expm1(place), ROUGH)
