"""The effective neuron of one step of symmetry breaking: averages over u with the weight e^(−c m).

The cost m of the book's equation `eq-lifted` is −H/t, where t = 2γ and H is the height that
`neuron.py` maximises, at the pull b u with b = g t and with a = −2 l t. So the branches of x* and
their jumps are those of the landscape.

The exponent E(u) = c H/t − u²/2 has the slope c g φ − u. Since H is convex in u, no peak of E is
narrower than one, and the chord of H bounds E on any interval.
"""

import math

import numpy as np

from ..._runtime.jit import bare_kernel, inline_kernel, kernel
from ...activation.kernels import derivatives
from ...checks import Array
from ..quadrature import REACH
from .neuron import (
    MAX_BRANCHES,
    Neuron,
    best_on_branch,
    convexity_table,
    cost,
    find_branches,
    find_winners,
)

#: The rows of the result: ln ∫Du e^(−c m), and the weighted means of φ², φ⁴ and φ³ (u − c g φ).
#: By Stein's lemma the last is that of 3 φ² dφ/du, which tells how [φ²] follows l.
LOG_WEIGHT, PHI2, PHI4, STEIN = range(4)
#: While the sums grow, they are kept in units of e^top, and this slot holds that exponent.
_TOP = 4
#: An interval whose exponent stays this far below the top is left out.
_NEGLIGIBLE = 16.0
_WIDEST_PANEL = 3.5
_GAUSS = np.array(np.polynomial.legendre.leggauss(8))
#: b, c/t and c g.
Tilt = tuple[float, float, float]


@inline_kernel
def _gain(u: float, x: float, neuron: Neuron, tilt: Tilt) -> tuple[float, float]:
    """Return −c m and φ, given x*."""
    b, sharpness, _ = tilt
    phi = derivatives(x, neuron[4])[0]
    return sharpness * (b * u * phi - cost(x, phi, neuron)), phi


@inline_kernel
def _raise_top(sums: Array, top: float) -> None:
    if top > sums[_TOP]:
        shrink = math.exp(sums[_TOP] - top)
        for k in range(_TOP):
            sums[k] *= shrink
        sums[_TOP] = top


@bare_kernel
def _add_panel(
    sums: Array, neuron: Neuron, tilt: Tilt, u0: float, u1: float, x0: float, x1: float
) -> None:
    x = x0
    for j in range(_GAUSS.shape[1]):
        u = u0 + (u1 - u0) * (1 + _GAUSS[0, j]) / 2
        x = best_on_branch(tilt[0] * u, neuron, x0, x1, x)
        gain, phi = _gain(u, x, neuron, tilt)
        exponent = gain - u * u / 2
        _raise_top(sums, exponent)
        weight = (u1 - u0) * _GAUSS[1, j] / 2 * math.exp(exponent - sums[_TOP])
        sums[LOG_WEIGHT] += weight
        sums[PHI2] += weight * phi * phi
        sums[PHI4] += weight * phi * phi * phi * phi
        sums[STEIN] += weight * phi * phi * phi * (u - tilt[2] * phi)


@bare_kernel
def _add_branch(
    sums: Array, neuron: Neuron, tilt: Tilt, winner: Array, end: float, last_phi: float
) -> float:
    """Walk along a branch up to `end`, with long steps where nothing is lost. Return the last φ."""
    b, _, shift = tilt
    low = winner[0]
    high = winner[1]
    u = winner[2] / b
    x = best_on_branch(b * u, neuron, low, high, neuron[0])
    gain, phi = _gain(u, x, neuron, tilt)
    if sums[LOG_WEIGHT] > 0:  # A jump moves with l by its mean φ, and not as a steep rise would.
        jump = phi - last_phi
        sums[STEIN] -= jump * jump * jump / 4 * math.exp(gain - u * u / 2 - sums[_TOP])
    step = _WIDEST_PANEL
    while u < end:
        next_u = min(u + step, end)
        next_x = best_on_branch(b * next_u, neuron, x, high, x)
        next_gain, phi = _gain(next_u, next_x, neuron, tilt)
        # With x held fixed E would peak at u = c g φ, and the best x can only do better.
        _raise_top(sums, next_gain + shift * phi * (shift * phi / 2 - next_u))
        chord = (next_gain - gain) / (next_u - u)
        peak = min(max(chord, u), next_u)
        if gain + chord * (peak - u) - peak * peak / 2 < sums[_TOP] - _NEGLIGIBLE:
            step *= 2
        elif step <= _WIDEST_PANEL:
            _add_panel(sums, neuron, tilt, u, next_u, x, next_x)
        else:
            step /= 2
            continue
        u = next_u
        x = next_x
        gain = next_gain
    return phi


@kernel
def tilted_neurons(
    fields: Array, self_gain: float, g: float, c: float, t: float, a: float, activation: int
) -> Array:
    """Average over u for each field y, where ξ = y + self_gain φ − x. Return a column for each."""
    b = g * t
    tilt = (b, c / t, c * g)
    limit = b * (c * g + REACH)
    reach = np.abs(fields).max() + abs(self_gain) + math.sqrt(4 * limit + abs(a)) + 1
    table = convexity_table(self_gain, a, 0.0, activation, reach)
    branches = np.empty((MAX_BRANCHES, 3))
    winners = np.empty((MAX_BRANCHES + 1, 3))
    sums = np.empty(_TOP + 1)
    result = np.empty((_TOP, len(fields)))
    for j in range(len(fields)):
        neuron = (fields[j], self_gain, a, 0.0, activation)
        count = find_branches(neuron, table, branches)
        count = find_winners(neuron, branches, count, limit, winners)
        for k in range(_TOP):
            sums[k] = 0.0
        sums[_TOP] = -1e300
        phi = 0.0
        for i in range(count):
            phi = _add_branch(sums, neuron, tilt, winners[i], winners[i + 1, 2] / b, phi)
        mass = max(sums[LOG_WEIGHT], 1e-300)
        result[LOG_WEIGHT, j] = sums[_TOP] + math.log(mass / math.sqrt(2 * math.pi))
        for k in range(PHI2, _TOP):
            result[k, j] = sums[k] / mass
    return result
