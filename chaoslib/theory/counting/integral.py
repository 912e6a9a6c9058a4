"""One neuron's factor in `eq-complexity`, ∫ dx P(x) D(x) exp(l (φ² − q)), and its moments.

The integrand is smooth, so the sum over an even lattice converges exponentially. At a small gain it
has a few narrow peaks. Halving the range, and dropping each part whose upper bound is negligible,
finds them all at a cost that grows only like the logarithm of their sharpness.

For stable points D = c exp(−m g²φ′²/c²), on the two half-lines where c = 1 − κqφ′ is positive. That
is singular at their ends, towards which the lattice therefore shrinks geometrically.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import kernel
from ...activation.kernels import bounds_between, derivatives
from ...checks import Array

#: Terms this far below the largest, in the exponent, are left out.
_DEPTH = 32.0
_LEAF = 12
#: On a half-line, the points that shrink the lattice by a factor e, and the number of such factors.
_PER_FOLDING = 3.0
_FOLDINGS = 22.0


class Level(NamedTuple):
    """What is fixed at one activity: q, the gain, the self-coupling κq, and the width g√q of P."""

    q: float
    g: float
    coupling: float
    width: float
    #: Whether only stable points count, and the |x| from which c is positive.
    stable: bool
    edge: float
    #: The activation, its largest |φ″|, and where it has saturated.
    activation: int
    bend: float
    saturation: float


@kernel
def _exponent(x: float, mean: float, tilt: float, at: Level) -> tuple[float, float, float, float]:
    """Return ln P + l (φ² − q) up to a constant, its slope, φ and φ′."""
    phi, first, _ = derivatives(x, at.activation)
    field = (x - at.coupling * phi - mean) / at.width
    slope = 2.0 * tilt * phi * first - field * (1.0 - at.coupling * first) / at.width
    return tilt * (phi * phi - at.q) - 0.5 * field * field, slope, phi, first


@kernel
def _upper_bound(x: float, half: float, mean: float, tilt: float, at: Level) -> float:
    """Bound the exponent within `half` of x, by Taylor's theorem."""
    value, slope, _, _ = _exponent(x, mean, tilt, at)
    steepest, bend = bounds_between(max(abs(x) - half, 0.0), abs(x) + half, at.activation)
    pull = abs(at.coupling) * (abs(x - mean) + half + abs(at.coupling)) / at.width**2
    curvature = 2.0 * abs(tilt) * (steepest * steepest + bend) + bend * pull
    return value + abs(slope) * half + 0.5 * curvature * half * half


@kernel
def _lattice(mean: float, tilt: float, m: float, at: Level) -> tuple[float, float]:
    """Return how far from `mean` the integrand reaches, and a spacing that resolves it."""
    coupling = abs(at.coupling)
    width = at.width
    saturation = at.saturation + abs(mean) + coupling + 8.0 * width
    field = min(math.sqrt(2.0 * (abs(tilt) + m + _DEPTH)) * width, saturation)
    of_tilt = min(2.0 * abs(tilt), 8.0 * saturation / width**2 + 120.0) if tilt > 0 else -2 * tilt
    curvature = (max(1.0, abs(1.0 - at.coupling)) ** 2 + at.bend * coupling * field) / width**2
    curvature += 16.0 * m * (1.0 + max(at.coupling, 0.0) / max(at.g, 0.1)) ** 2
    # With a strong self-coupling, D comes close to having a kink.
    longest = 0.06 if at.coupling > 0.7 and not at.stable else 0.2
    longest /= max(at.bend, 1.0) ** 2
    return field + coupling, min(0.8 / math.sqrt(curvature + of_tilt), longest)


@kernel
def _point(i: float, step: float, folding: float, mean: float, at: Level) -> tuple[float, float]:
    """Return a point of the lattice, and the spacing there."""
    if not at.stable:
        return mean + i * step, step
    if i > 36.0 * folding:
        return at.edge + i * step, step
    grown = math.exp(i / folding)
    return at.edge + step * folding * math.log1p(grown), step * grown / (1.0 + grown)


@kernel
def _amplification(first: float, at: Level) -> float:
    """Return g²φ′²/c², whose mean is at most one at a stable point."""
    return (at.g * first / max(1.0 - at.coupling * first, 1e-30)) ** 2


@kernel
def _add_line(
    mean: float, tilt: float, t: float, at: Level, fineness: float, sums: Array, stack: Array
) -> None:
    """Add to the sums of 1, a, b, a², ab, b² and the outlier. The last entry is their exponent."""
    m = t if at.stable else 0.0
    folding = _PER_FOLDING * fineness
    reach, step = _lattice(mean, tilt, m, at)
    step /= fineness
    last = math.ceil((reach + (abs(mean) + 1.0 if at.stable else 0.0)) / step)
    stack[0, 0] = -_FOLDINGS * folding if at.stable else -last
    stack[0, 1] = last
    stack[0, 2] = math.inf
    height = 1
    best = sums[-1]
    while height:
        height -= 1
        low, high, bound = stack[height, 0], stack[height, 1], stack[height, 2]
        if bound < best - _DEPTH:
            continue
        if high - low >= _LEAF:
            middle = math.floor(0.5 * (low + high))
            for start, stop in ((low, float(middle)), (middle + 1.0, high)):
                left = _point(start, step, folding, mean, at)[0]
                right = _point(stop, step, folding, mean, at)[0]
                bound = _upper_bound(0.5 * (left + right), 0.5 * (right - left), mean, tilt, at)
                if at.stable:
                    bound -= m * _amplification(derivatives(right, at.activation)[1], at)
                stack[height, 0] = start
                stack[height, 1] = stop
                stack[height, 2] = bound
                height += 1
            if stack[height - 2, 2] > stack[height - 1, 2]:  # The more promising half goes first.
                for j in range(3):
                    other = stack[height - 2, j]
                    stack[height - 2, j] = stack[height - 1, j]
                    stack[height - 1, j] = other
            continue
        for i in range(int(low), int(high) + 1):
            x, weight = _point(float(i), step, folding, mean, at)
            value, _, phi, first = _exponent(x, mean, tilt, at)
            a = phi * phi - at.q
            c = 1.0 - at.coupling * first
            if at.stable:
                b = -_amplification(first, at)
                value = value + m * b
                size = max(c, 0.0)
            else:
                square = max(c * c + t * (at.g * first) ** 2, 1e-100)
                b = 0.5 * (at.g * first) ** 2 / square
                size = math.sqrt(square)
            if value > best:
                scale = math.exp(best - value)
                best = value
                for j in range(7):
                    sums[j] *= scale
            weight *= math.exp(value - best)
            for j, term in enumerate((1.0, a, b, a * a, a * b, b * b)):
                sums[j] += weight * size * term
            sums[6] += weight * phi * first * (x + at.coupling * phi + mean) / at.q
    sums[-1] = best


@kernel
def log_integral(
    means: Array, weights: Array, tilt: float, t: float, at: Level, fineness: float
) -> tuple[float, float, float, float, float, float, float]:
    """Return F = −t/2 + [ln ∫], averaged over the `means` of P, and F_l, F_t, F_ll, F_lt, F_tt.

    They are moments of a = φ² − q and of b = ∂ ln D/∂t, for which ∂b/∂t = −2b². For stable points
    t stands for m, and F = m + [ln ∫]. The last result is then the loop gain of a change of q.
    """
    sums = np.empty(8)
    stack = np.empty((128, 3))
    by_t = 1.0 if at.stable else -0.5
    value = by_t * t
    by_l = 0.0
    by_ll = 0.0
    by_lt = 0.0
    by_tt = 0.0
    outlier = 0.0
    for j in range(len(means)):
        sums[:] = 0.0
        sums[-1] = -math.inf
        _add_line(abs(means[j]), tilt, t, at, fineness, sums, stack)
        if at.stable and means[j] != 0.0:  # The other half-line is the mirror image.
            _add_line(-abs(means[j]), tilt, t, at, fineness, sums, stack)
        total = sums[0] * (2.0 if at.stable and means[j] == 0.0 else 1.0)
        value += weights[j] * (sums[-1] + math.log(total / (math.sqrt(2.0 * math.pi) * at.width)))
        a = sums[1] / sums[0]
        b = sums[2] / sums[0]
        squares = sums[5] / sums[0]
        by_l += weights[j] * a
        by_t += weights[j] * b
        by_ll += weights[j] * (sums[3] / sums[0] - a * a)
        by_lt += weights[j] * (sums[4] / sums[0] - a * b)
        by_tt += weights[j] * ((squares if at.stable else -squares) - b * b)
        outlier += weights[j] * sums[6] / sums[0]
    return value, by_l, by_t, by_ll, by_lt, by_tt, outlier
