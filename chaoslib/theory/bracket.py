"""Keeps Newton's method safe, on a monotonic function whose root may lie anywhere."""

import math


class Bracket:
    """The interval that is known to hold the root. It starts as the whole line."""

    def __init__(self, stride: float, growth: float = 4.0) -> None:
        """Until both ends are known, a step is at most `stride`, which grows by `growth`."""
        self._low, self._high = -math.inf, math.inf
        self._stride = stride
        self._growth = growth
        self._last_error = math.inf

    @property
    def width(self) -> float:
        return self._high - self._low

    def narrow(self, x: float, root_is_below: bool) -> None:
        """Take note of the side of x on which the root lies."""
        if root_is_below:
            self._high = x
        else:
            self._low = x

    def next_point(self, x: float, step: float, error: float) -> float:
        """Take Newton's step from x if it stays inside and the error falls, and else bisect."""
        converging = abs(error) < 0.7 * self._last_error
        self._last_error = abs(error)
        if math.isinf(self.width):
            step = math.copysign(min(abs(step), self._stride), step)
            self._stride *= self._growth
            return x + step
        if self._low < x + step < self._high and converging:
            return x + step
        return (self._low + self._high) / 2
