"""The activation function φ = tanh and everything derived from it.

The solvers also rely on φ being odd, increasing, concave for x > 0 and bounded by one.
"""

import math
from typing import Any

import numpy as np

from ._runtime.jit import kernel, vector_kernel

rate = np.tanh
inverse_rate = np.arctanh

#: tanh y ≈ y top(y²)/bottom(y²), with the highest power first.
_TOP = tuple(c / 34459425 for c in (1, 990, 135135, 4729725, 34459425))
_BOTTOM = tuple(c / 34459425 for c in (45, 13860, 945945, 16216200, 34459425))


def slope(phi: Any) -> Any:
    """Return φ′ from the rate φ."""
    return 1 - phi * phi


@vector_kernel
def compiled_rate(x: float) -> float:
    """Return φ to a few units in the last place, by arithmetic that a compiled loop vectorises.

    Without AVX-512, NumPy's tanh takes up to a fifth of a time step. Here Lambert's continued
    fraction gives tanh(x/4) as top/bottom, and the double-angle formula is applied twice.
    """
    real = type(x)
    saturated = abs(x) > 20
    y = real(0) if saturated else real(0.25) * x
    z = y * y
    top = bottom = real(0)
    for i in range(len(_TOP)):
        top, bottom = top * z + real(_TOP[i]), bottom * z + real(_BOTTOM[i])
    top *= y
    for _ in range(2):
        top, bottom = real(2) * top * bottom, top * top + bottom * bottom
    return math.copysign(real(1), x) if saturated or abs(top) > bottom else top / bottom


@kernel
def compiled_slope(phi: float) -> float:
    """Return φ′ from the rate φ, inside a kernel."""
    return type(phi)(1) - phi * phi


@vector_kernel
def rate_difference(phi: float, shift: float) -> float:
    """Return φ(x + shift) − φ(x) from φ(x), with no cancellation when the shift is small."""
    shifted = compiled_rate(shift)
    return shifted * compiled_slope(phi) / (type(phi)(1) + phi * shifted)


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
