"""One neuron's factor in the Kac-Rice formula, ∫ dx P(x) D(x) exp(l (φ² − q)), and its moments.

The integrand is smooth, so the sum over an even lattice converges exponentially. At a small gain it
has a few narrow peaks. Halving the range, and dropping each part whose upper bound is negligible,
finds them all at a cost that grows only like the logarithm of their sharpness.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import kernel
from ...activation import derivatives
from ...checks import Array

#: Terms this far below the largest, in the exponent, are left out.
_DEPTH = 32.0
_LEAF = 12


class Level(NamedTuple):
    """What is fixed at one activity: q, the gain, the self-coupling κq, and the width g√q of P."""

    q: float
    g: float
    coupling: float
    width: float


@kernel
def _exponent(x: float, mean: float, tilt: float, at: Level) -> tuple[float, float, float, float]:
    """Return ln P + l (φ² − q) up to a constant, its slope, φ² − q and φ′."""
    phi, first, _ = derivatives(x)
    excess = phi * phi - at.q if at.q < 0.5 else (1.0 - at.q) - first
    field = (x - at.coupling * phi - mean) / at.width
    slope = 2.0 * tilt * phi * first - field * (1.0 - at.coupling * first) / at.width
    return tilt * excess - 0.5 * field * field, slope, excess, first


@kernel
def _upper_bound(x: float, half: float, mean: float, tilt: float, at: Level) -> float:
    """Bound the exponent within `half` of x, by Taylor's theorem."""
    value, slope, _, _ = _exponent(x, mean, tilt, at)
    steepest = min(1.0, 4.0 * math.exp(-2.0 * min(max(abs(x) - half, 0.0), 300.0)))
    pull = abs(at.coupling) * (abs(x - mean) + half + abs(at.coupling)) / at.width**2
    curvature = steepest * (4.0 * abs(tilt) + 2.0 * min(abs(x) + half, 1.0) * pull)
    return value + abs(slope) * half + 0.5 * curvature * half * half


@kernel
def _lattice(mean: float, tilt: float, at: Level, fineness: float) -> tuple[float, float]:
    """Return how far from `mean` the integrand reaches, and a spacing that resolves it."""
    coupling, width = abs(at.coupling), at.width
    saturation = 25.0 + abs(mean) + coupling + 8.0 * width
    field = min(math.sqrt(2.0 * (abs(tilt) + _DEPTH)) * width, saturation)
    of_tilt = min(2.0 * abs(tilt), 8.0 * saturation / width**2 + 120.0) if tilt > 0 else -2 * tilt
    curvature = (max(1.0, abs(1.0 - at.coupling)) ** 2 + 0.77 * coupling * field) / width**2
    # With a strong self-coupling, D comes close to having a kink.
    longest = 0.06 if at.coupling > 0.7 else 0.2
    return field + coupling, min(0.8 / math.sqrt(curvature + of_tilt), longest) / fineness


@kernel
def _neuron(
    mean: float, tilt: float, t: float, at: Level, fineness: float, sums: Array, stack: Array
) -> float:
    """Return the logarithm of the integral. Leave the sums of 1, a, b, a², ab and b² in `sums`."""
    reach, step = _lattice(mean, tilt, at, fineness)
    last = math.ceil(reach / step)
    stack[0, 0], stack[0, 1], stack[0, 2] = -last, last, math.inf
    height, best = 1, -math.inf
    sums[:] = 0.0
    while height:
        height -= 1
        low, high, bound = stack[height, 0], stack[height, 1], stack[height, 2]
        if bound < best - _DEPTH:
            continue
        if high - low >= _LEAF:
            middle = math.floor(0.5 * (low + high))
            for start, stop in ((low, float(middle)), (middle + 1.0, high)):
                centre, half = mean + 0.5 * (start + stop) * step, 0.5 * (stop - start) * step
                stack[height, 0], stack[height, 1] = start, stop
                stack[height, 2] = _upper_bound(centre, half, mean, tilt, at)
                height += 1
            if stack[height - 2, 2] > stack[height - 1, 2]:  # The more promising half goes first.
                for j in range(3):
                    other = stack[height - 2, j]
                    stack[height - 2, j], stack[height - 1, j] = stack[height - 1, j], other
            continue
        for i in range(int(low), int(high) + 1):
            value, _, a, first = _exponent(mean + i * step, mean, tilt, at)
            if value > best:
                scale, best = math.exp(best - value), value
                for j in range(6):
                    sums[j] *= scale
            random = (at.g * first) ** 2
            square = max((1.0 - at.coupling * first) ** 2 + t * random, 1e-100)
            weight, b = math.exp(value - best) * math.sqrt(square), 0.5 * random / square
            for j, term in enumerate((1.0, a, b, a * a, a * b, b * b)):
                sums[j] += weight * term
    return best + math.log(sums[0] * step / (math.sqrt(2.0 * math.pi) * at.width))


@kernel
def log_integral(
    means: Array, weights: Array, tilt: float, t: float, at: Level, fineness: float
) -> tuple[float, float, float, float, float, float]:
    """Return F = −t/2 + [ln ∫], averaged over the `means` of P, and F_l, F_t, F_ll, F_lt, F_tt.

    They are moments of a = φ² − q and of b = ∂ ln D/∂t, for which ∂b/∂t = −2b².
    """
    sums, stack = np.empty(6), np.empty((128, 3))
    value, by_l, by_t, by_ll, by_lt, by_tt = -0.5 * t, 0.0, -0.5, 0.0, 0.0, 0.0
    for j in range(len(means)):
        value += weights[j] * _neuron(means[j], tilt, t, at, fineness, sums, stack)
        a, b = sums[1] / sums[0], sums[2] / sums[0]
        by_l += weights[j] * a
        by_t += weights[j] * b
        by_ll += weights[j] * (sums[3] / sums[0] - a * a)
        by_lt += weights[j] * (sums[4] / sums[0] - a * b)
        by_tt -= weights[j] * (sums[5] / sums[0] + b * b)
    return value, by_l, by_t, by_ll, by_lt, by_tt
