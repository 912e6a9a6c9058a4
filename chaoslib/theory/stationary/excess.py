"""The excess F(q) = q_out/q − 1 of sampled neurons, and the search for its roots and its peak.

Activity grows where F > 0. So the upper root is the stable state, the lower one is unstable, and
they meet at the fold, where the peak of F touches zero.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from .population import Unresolved

_FEW_ROUNDS = 4
_MOVES = 25


class Sample(Protocol):
    """Neurons that can measure F and its standard error, in so many rounds."""

    random: np.random.Generator

    def excess(self, q: float, g: float, rounds: int) -> tuple[float, float]: ...


def compare(sample: Sample, points: list[tuple[float, float]], rounds: int) -> list[list[float]]:
    """Measure F at several (q, g) with the same random numbers, which cancel in differences."""
    start = sample.random.bit_generator.state
    found = []
    for q, g in points:
        sample.random.bit_generator.state = start
        found.append(list(sample.excess(q, g, rounds)))
    return found


class Parabola(NamedTuple):
    """F ≈ value + slope s + bend s², where s = (q − centre)/spacing runs through −1, 0 and 1."""

    centre: float
    spacing: float
    value: float
    slope: float
    bend: float
    #: The standard error of each of the three measurements.
    error: float

    @classmethod
    def around(cls, sample: Sample, q: float, g: float, rounds: int) -> "Parabola":
        spacing = min(0.05, q / 4, max((1 - q) / 4, 0.012))
        found = np.array(compare(sample, [(q + s * spacing, g) for s in (1, -1, 0)], rounds))
        (above, below, value) = found[:, 0].tolist()
        error = math.sqrt(np.mean(found[:, 1] ** 2))
        # F has one peak. An upward bend is mostly noise, and would invent or lose a root.
        bend = min((above + below) / 2 - value, 0.0)
        return cls(q, spacing, value, (above - below) / 2, bend, error)

    def through(self, q: float, excess: float, error: float) -> "Parabola":
        """Return the parabola raised or lowered to a better measurement."""
        s = (q - self.centre) / self.spacing
        return self._replace(value=excess - s * (self.slope + s * self.bend), error=error)

    def peak(self) -> tuple[float, float]:
        """Return s and F at the highest point within two spacings."""
        s = np.linspace(-2, 2, 401)
        values = self.value + s * (self.slope + s * self.bend)
        return float(s[values.argmax()]), float(values.max())

    def aim(self, side: int) -> float:
        """Return s at the root above the peak (`side` = 1) or below it, or else at the peak."""
        square = self.slope**2 - 4 * self.bend * self.value
        if side and square > 0 and (bottom := side * math.sqrt(square) - self.slope) * side > 0:
            return min(max(2 * self.value / bottom, -2.0), 2.0)
        if side and self.value > 0:
            return 2.0 * side if square <= 0 or not self.bend else self._far_root(side, square)
        return self.peak()[0]

    def _far_root(self, side: int, square: float) -> float:
        root = -(self.slope + side * math.sqrt(square)) / (2 * self.bend)
        return side * min(root * side, 2.0) if root * side > 0 else 2.0 * side

    def root(self, side: int) -> tuple[float, float]:
        """Return the q that `aim` names, and how far it moves if F changes by its error."""
        s = self.aim(side)
        slope = abs(self.slope + 2 * self.bend * s)
        reach = 2 * self.error / (slope + math.sqrt(slope**2 + 4 * abs(self.bend) * self.error))
        return self.centre + s * self.spacing, reach * self.spacing


def approach(
    sample: Sample, q: float, g: float, side: int, rounds: int = _FEW_ROUNDS
) -> tuple[float, Parabola]:
    """Walk from q to the point that `Parabola.aim` names. Return it, and the parabola there."""
    previous = 0.0
    for _ in range(_MOVES):
        fit = Parabola.around(sample, q, g, rounds)
        s = fit.aim(side)
        if abs(s) <= 0.8:
            return q + s * fit.spacing, fit
        if s * previous < 0:  # The walk has turned round, so noise is leading it.
            s = s / 2
            rounds = min(2 * rounds, 64)
        q = q + s * fit.spacing
        previous = s
    raise Unresolved("the activity does not settle")


def locate(sample: Sample, q: float, g: float, side: int, most_rounds: int = 64) -> Parabola | None:
    """Return the parabola at a root of F, or None if F is negative everywhere."""
    for rounds in sorted({_FEW_ROUNDS, min(16, most_rounds), most_rounds}):
        q, fit = approach(sample, q, g, side, rounds)
        height = fit.peak()[1]
        doubt = (4 if rounds < most_rounds else 1) * fit.error
        if height < -doubt:
            return None
        if height > doubt and (rounds == most_rounds or fit.root(side)[1] < fit.spacing / 6):
            return fit
    raise Unresolved("it is within the error of the fold, where activity may or may not last")
