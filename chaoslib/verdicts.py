"""The one rule by which the book judges a claim from numbers with errors."""

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .series import sem

#: The answers of a test. The `min` of several answers asks for all of them.
NO = 0.0
UNDECIDED = 0.5
YES = 1.0


class Estimate:
    """One value for each network, or a single value with a standard error.

    Differences are taken network by network, so that what the networks share cancels.

    Examples
    --------
    >>> from chaoslib.verdicts import Estimate
    >>> gain = Estimate([1.0, 2.0, 3.1]) - Estimate([0.0, 1.0, 2.0])
    >>> f"{gain:.2f}", f"{Estimate(0.5):.2f}"
    ('≈1.03 ± 0.14', '0.50')
    """

    def __init__(self, values: ArrayLike, error: float = 0.0) -> None:
        self.values = np.atleast_1d(np.asarray(values, float))
        self.error = float(error)
        if self.values.ndim != 1 or not np.isfinite([*self.values, self.error]).all():
            raise ValueError(f"values must be finite, one for each network, got {values!r}")
        self.mean = float(self.values.mean())

    @property
    def reach(self) -> float:
        """Half of the width of the 95% confidence interval."""
        count = len(self.values)
        own = 1.96 * self.error
        if count == 1:
            return own
        scatter = scipy.special.stdtrit(count - 1, 0.975) * sem(self.values)
        return math.hypot(scatter, own)

    def __sub__(self, other: Any) -> "Estimate":
        other = other if isinstance(other, Estimate) else Estimate(other)
        return Estimate(self.values - other.values, math.hypot(self.error, other.error))

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(factor * self.values, abs(factor) * self.error)

    def __format__(self, digits: str) -> str:
        mean = f"{self.mean + 0.0:{digits}}"
        # Networks that agree to the last bit on one processor may not do so on another.
        if len(self.values) == 1 and not self.error:
            return mean
        unit = 10.0 ** -len(mean.partition(".")[2])
        return f"≈{mean} ± {max(self.reach, unit):{digits}}"  # Only an exact value has no error.


def exceeds(first: Estimate, second: Estimate | float = 0.0) -> float:
    """Answer whether one quantity is larger than another, unless their difference may be zero.

    Examples
    --------
    >>> from chaoslib.verdicts import Estimate, exceeds
    >>> [exceeds(Estimate(value, 0.1)) for value in (-0.3, 0.1, 0.3)]
    [0.0, 0.5, 1.0]
    """
    gap = first - second
    return YES if gap.mean > gap.reach else NO if gap.mean <= -gap.reach else UNDECIDED


def slight(change: Estimate, effect: Estimate) -> float:
    """Answer whether a change, of either sign, is below a quarter of the size of an effect.

    Examples
    --------
    >>> from chaoslib.verdicts import Estimate, slight
    >>> slight(Estimate(-0.2), Estimate(1)), slight(Estimate(-0.3), Estimate(1))
    (1.0, 0.0)
    """
    quarter = effect * math.copysign(0.25, effect.mean)
    return min(exceeds(quarter, change), exceeds(quarter, change * -1))


def verdict(literal: float, narrower: float = NO) -> str:
    """Name the outcome of a claim's literal test, and of a narrower one if that fails.

    Examples
    --------
    >>> from chaoslib.verdicts import NO, YES, verdict
    >>> verdict(NO, narrower=YES)
    'holds with a qualification'
    """
    if literal == YES:
        return "holds"
    if literal == NO and narrower != UNDECIDED:
        return "holds with a qualification" if narrower == YES else "not reproduced"
    return "undecided at this precision"
