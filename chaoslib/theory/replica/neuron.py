"""The effective neuron: the global maximiser x* of `eq-h0`, for every value of the noise u at once.

A neuron is the tuple (y, c, a, ρ, activation), and has the cost

    f(x) = ½ ξ² − ½ a φ² + ρ x²,    ξ = y + c φ − x.

x* maximises p φ − f, where p = b u is the pull of the noise. It moves along the branches on which
f is convex as a function of φ, and jumps from one to the next where two maxima are equally high.
"""

import math

import numpy as np

from ..._runtime.jit import inline_kernel, kernel
from ...activation.kernels import derivatives, point_of_slope
from ...checks import Array

Neuron = tuple[float, float, float, float, int]

MAX_BRANCHES = 8
_GRID_POINTS = 121


@inline_kernel
def cost(x: float, phi: float, neuron: Neuron) -> float:
    """Return f(x), given φ(x)."""
    y, c, a, rho, _ = neuron
    return 0.5 * (y + c * phi - x) ** 2 - 0.5 * a * phi * phi + rho * x * x


@kernel
def height(x: float, pull: float, neuron: Neuron) -> float:
    """Return pull φ − f, which x* maximises."""
    phi = derivatives(x, neuron[4])[0]
    return pull * phi - cost(x, phi, neuron)


@inline_kernel
def shape(x: float, neuron: Neuron) -> tuple[float, float, float, float, float]:
    """Return φ, φ′, φ″, f′ and f″ at x."""
    y, c, a, rho, activation = neuron
    phi, first, second = derivatives(x, activation)
    xi = y + c * phi - x
    lever = c * first - 1.0
    force = xi * lever - a * phi * first + 2.0 * rho * x
    stiffness = lever * lever + xi * c * second - a * (first * first + phi * second) + 2.0 * rho
    return phi, first, second, force, stiffness


@inline_kernel
def convexity(x: float, neuron: Neuron) -> float:
    """Return φ′² d²f/dφ², which is positive on the branches."""
    _, first, second, force, stiffness = shape(x, neuron)
    return stiffness - force * second / first


@kernel
def convexity_table(c: float, a: float, rho: float, activation: int, reach: float) -> Array:
    """Tabulate x, and the two coefficients of the convexity, which is linear in y."""
    table = np.empty((3, _GRID_POINTS))
    top = math.asinh(reach / 0.5)
    middle = _GRID_POINTS // 2
    fold = point_of_slope(1.0 / c, activation) if c > 1.0 else 0.0
    at_fold = int(middle * math.asinh(fold / 0.5) / top) + 1 if c > 1.0 else 0
    for j in range(_GRID_POINTS):
        x = 0.5 * math.sinh(top * (j - middle) / middle)
        if abs(j - middle) == at_fold:  # Two branches can be arbitrarily close around a fold.
            x = math.copysign(fold, x)
        table[0, j] = x
        table[1, j] = convexity(x, (0.0, c, a, rho, activation))
        table[2, j] = convexity(x, (1.0, c, a, rho, activation)) - table[1, j]
    return table


@kernel
def _inflection(neuron: Neuron, old: float, new: float, at_old: float, at_new: float) -> float:
    """Locate a bracketed zero of the convexity by the Illinois method."""
    for _ in range(30):
        x = new - (new - old) * at_new / (at_new - at_old)
        value = convexity(x, neuron)
        if abs(x - old) < 1e-7 or value == 0.0:
            return x
        if (value > 0.0) == (at_new > 0.0):
            at_old *= 0.5
        else:
            old = new
            at_old = at_new
        new = x
        at_new = value
    return new


@kernel
def find_branches(neuron: Neuron, table: Array, branches: Array) -> int:
    """Write the ends of each convex branch into a row of `branches`, and return their number."""
    count = 0
    before = table[1, 0] + neuron[0] * table[2, 0]
    branches[0, 0] = table[0, 0]
    for j in range(1, table.shape[1]):
        here = table[1, j] + neuron[0] * table[2, j]
        if (here > 0.0) != (before > 0.0) and count < MAX_BRANCHES - 1:
            x = _inflection(neuron, table[0, j - 1], table[0, j], before, here)
            if here > 0.0:
                branches[count, 0] = x
            else:
                branches[count, 1] = x
                count += 1
        before = here
    if before > 0.0:
        branches[count, 1] = table[0, -1]
        count += 1
    return count


@kernel
def best_on_branch(pull: float, neuron: Neuron, low: float, high: float, x: float) -> float:
    """Maximise pull φ − f on [low, high] by bracketed Newton steps from x."""
    x = min(max(x, low), high)
    low_seen = high_seen = False
    last_step = math.inf
    for _ in range(100):
        _, first, second, force, stiffness = shape(x, neuron)
        excess = force - pull * first
        curvature = stiffness - pull * second
        if excess > 0.0:
            high = x
            high_seen = True
        else:
            low = x
            low_seen = True
        if high - low <= 1e-15 * abs(x) or excess == 0.0:
            break
        step = -excess / curvature if curvature > 0.0 else -math.copysign(1e300, excess)
        if abs(step) <= 1e-9 * abs(x):
            return x + step
        if low_seen and high_seen and abs(step) > 0.5 * last_step:  # Newton's method may cycle.
            step = 0.5 * (low + high) - x
        last_step = abs(step)
        x += step
        if x <= low:
            x = 0.5 * (low + high) if low_seen else low
        elif x >= high:
            x = 0.5 * (low + high) if high_seen else high
    return x


@kernel
def _crossing(neuron: Neuron, lower: Array, upper: Array, limit: float) -> float:
    """Return the pull within ±limit at which the upper branch overtakes the lower one."""
    low = -limit
    high = limit
    pull = 0.0
    x_lower, x_upper = neuron[0], neuron[0]
    for _ in range(60):
        x_lower = best_on_branch(pull, neuron, lower[0], lower[1], x_lower)
        x_upper = best_on_branch(pull, neuron, upper[0], upper[1], x_upper)
        phi_lower = derivatives(x_lower, neuron[4])[0]
        phi_upper = derivatives(x_upper, neuron[4])[0]
        rise = cost(x_upper, phi_upper, neuron) - cost(x_lower, phi_lower, neuron)
        # The slope of the chord is Newton's step towards the common tangent.
        chord = min(max(rise / max(phi_upper - phi_lower, 1e-200), -limit), limit)
        if abs(chord - pull) <= 1e-9 * limit:
            return chord
        if chord > pull:
            low = pull
        else:
            high = pull
        inside = low < chord < high or (abs(chord) == limit and low <= chord <= high)
        pull = chord if inside else 0.5 * (low + high)
    return pull


@kernel
def find_winners(neuron: Neuron, branches: Array, count: int, limit: float, winners: Array) -> int:
    """Find the branches that hold x* for some pull within ±limit, and return their number.

    A row of `winners` gets a branch's two ends and the pull from which it holds x*. The row after
    the last one gets `limit`.
    """
    top = 0
    for i in range(count):
        start = -limit
        while top > 0:
            start = _crossing(neuron, winners[top - 1], branches[i], limit)
            if start > winners[top - 1, 2]:
                break
            top -= 1
        if start < limit:
            winners[top, 0] = branches[i, 0]
            winners[top, 1] = branches[i, 1]
            winners[top, 2] = start
            top += 1
    winners[top, 2] = limit
    return top
