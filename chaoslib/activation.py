"""The activation function φ = tanh and everything derived from it.

The solvers also rely on φ being odd, increasing, concave for x > 0 and bounded by one.
"""

import math
from typing import Any

import numpy as np

from ._jit import kernel

rate = np.tanh
inverse_rate = np.arctanh


def slope(phi: Any) -> Any:
    """Return φ′ from the rate φ."""
    return 1 - phi * phi


def rate_difference(phi: Any, shift: Any) -> Any:
    """Return φ(x + shift) − φ(x) from φ(x), with no cancellation when the shift is small."""
    shifted = rate(shift)
    return shifted * slope(phi) / (1 + phi * shifted)


@kernel
def compiled_slope(phi: float) -> float:
    """Return φ′ from the rate φ, inside a kernel."""
    return 1 - phi * phi


@kernel
def derivatives(x: float) -> tuple[float, float, float]:
    """Return φ, φ′ and φ″ at one point, each accurate to its last digits in the tails too."""
    if abs(x) < 0.25:
        phi = math.tanh(x)
        first = 1.0 - phi * phi
    else:
        decay = math.exp(-2.0 * min(abs(x), 300.0))  # Keeps φ′ positive, so it can divide.
        scale = 1.0 / (1.0 + decay)
        phi = math.copysign((1.0 - decay) * scale, x)
        first = 4.0 * decay * scale * scale
    return phi, first, -2.0 * phi * first


@kernel
def point_of_slope(value: float) -> float:
    """Return the x ≥ 0 at which φ′(x) equals a value in (0, 1]."""
    return math.acosh(1.0 / math.sqrt(value))
