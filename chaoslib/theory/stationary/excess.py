"""The excess F(q) = q_out/q − 1 of sampled neurons, and the search for its roots and its peak.

Activity grows where F > 0. So the upper root is the stable state, the lower one is unstable, and
they meet at the fold, where the peak of F touches zero.
"""

import math
from typing import NamedTuple

import numpy as np

from ...checks import Array
from .population import Population, Unresolved

_FEW_ROUNDS, _MOVES = 4, 25


def mean_and_error(series: Array | list[float], block: int = 4) -> tuple[float, float]:
    """Return the mean of successive rounds, and its standard error from blocks of them."""
    values = np.asarray(series)
    means = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    errors = (part.std(ddof=1) / math.sqrt(len(part)) for part in (values, means) if len(part) > 3)
    return float(values.mean()), float(max(errors))


def measure(population: Population, q: float, g: float, rounds: int) -> tuple[float, float]:
    """Return F(q) and its standard error."""
    population.settle(q, g)
    return mean_and_error([population.relax(q, g)[0].excess for _ in range(rounds)])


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
    def around(cls, population: Population, q: float, g: float, rounds: int) -> "Parabola":
        spacing = min(0.05, q / 4, (1 - q) / 4)
        found = np.array([measure(population, q + s * spacing, g, rounds) for s in (1, -1, 0)])
        (above, below, value), error = found[:, 0].tolist(), math.sqrt(np.mean(found[:, 1] ** 2))
        return cls(q, spacing, value, (above - below) / 2, (above + below) / 2 - value, error)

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

    def derivative(self, q: float) -> float:
        """Return dF/dq."""
        return (self.slope + 2 * self.bend * (q - self.centre) / self.spacing) / self.spacing


def approach(
    population: Population, q: float, g: float, side: int, rounds: int = _FEW_ROUNDS
) -> tuple[float, Parabola]:
    """Walk from q to the point that `Parabola.aim` names. Return it, and the parabola there."""
    previous = 0.0
    for _ in range(_MOVES):
        fit = Parabola.around(population, q, g, rounds)
        s = fit.aim(side)
        if abs(s) <= 0.8:
            return q + s * fit.spacing, fit
        if s * previous < 0:  # The walk has turned round, so noise is leading it.
            s, rounds = s / 2, min(2 * rounds, 64)
        q, previous = q + s * fit.spacing, s
    raise Unresolved("the activity does not settle")
