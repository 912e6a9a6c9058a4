"""The averages over (u, v) in `eq-cold-saddle`, with the jumps of x* located exactly."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import bare_kernel, inline_kernel, kernel
from ...activation.kernels import derivatives
from ...checks import Array
from ..quadrature import COARSE, REACH, density, field_nodes
from .neuron import (
    MAX_BRANCHES,
    Neuron,
    best_on_branch,
    convexity_table,
    find_branches,
    find_winners,
    shape,
)

_PANEL_EDGES = (-4.5, -2.0, 0.0, 2.0, 4.5, REACH)
Range = tuple[float, float, float, float]


class Averages(NamedTuple):
    """Averages [·] at x*. Those ending in _a or _b are derivatives with respect to a or b."""

    phi2: float
    xi2: float
    x2: float
    xi_phi: float
    xi: float
    u_phi: float
    phi2_a: float
    phi2_b: float
    u_phi_b: float
    x2_a: float
    x2_b: float
    xi_v: float


#: The slots of the sums, as in `Averages`. Until the average over v, the last one is the mass.
_PHI2, _XI2, _X2, _XI_PHI, _XI, _U_PHI, _PHI2_A, _PHI2_B, _U_PHI_B, _X2_A, _X2_B, _MASS = range(12)


@inline_kernel
def _add_motion(sums: Array, weight: float, u: float, phi: float, dphi: float, dx2: float) -> None:
    """Add a change of x* with u. By Stein's lemma these changes give [uφ] and all derivatives."""
    sums[_U_PHI] += weight * dphi
    sums[_PHI2_A] += weight * 2.0 * phi * phi * dphi
    sums[_PHI2_B] += weight * 2.0 * phi * u * dphi
    sums[_U_PHI_B] += weight * u * u * dphi
    sums[_X2_A] += weight * phi * dx2
    sums[_X2_B] += weight * u * dx2


@bare_kernel
def _try_panel(
    sums: Array, neuron: Neuron, b: float, ends: Range, over_u: bool, gauss: Array
) -> bool:
    """Add the integral over a range (u0, u1, x0, x1) in which x* moves smoothly.

    Integrating over x needs no root finding. It is refused if it misses the range's known mass.
    """
    y, c, a, rho, _ = neuron
    u0, u1, x0, x1 = ends
    panel = sums[12:]
    for k in range(12):
        panel[k] = 0.0
    for j in range(gauss.shape[1]):
        part = 0.5 * (1.0 + gauss[0, j])
        size = 0.5 * gauss[1, j]
        x = x0 + part * (x1 - x0)
        u = u0 + part * (u1 - u0)
        if over_u:
            x = best_on_branch(b * u, neuron, x0, x1, x)
        phi, first, second, force, stiffness = shape(x, neuron)
        xi = y + c * phi - x
        if over_u:
            du = size * (u1 - u0)
            dx = du * b * first / max(stiffness - b * u * second, 1e-100)
            dx = min(dx, x1 - x0 + 1e-14 * abs(x))  # Bounded even at the end of a branch.
            if abs(c * first - 1.0) > 1e-2:  # Stationarity gives ξ with no cancellation.
                xi = ((a * phi + b * u) * first - 2.0 * rho * x) / (c * first - 1.0)
        else:
            u = force / (b * first)
            dx = size * (x1 - x0)
            du = dx * (stiffness - b * u * second) / (b * first)
        weight = density(u)
        mass = weight * du
        panel[_PHI2] += mass * phi * phi
        panel[_XI2] += mass * xi * xi
        panel[_X2] += mass * x * x
        panel[_XI_PHI] += mass * xi * phi
        panel[_XI] += mass * xi
        panel[_MASS] += mass
        _add_motion(panel, weight, u, phi, first * dx, 2.0 * x * dx)
    exact_mass = 0.5 * (math.erfc(u0 / math.sqrt(2.0)) - math.erfc(u1 / math.sqrt(2.0)))
    allowed = 1e-7 if gauss.shape[1] > COARSE.shape[1] else 3e-4
    if not over_u and not abs(panel[_MASS] - exact_mass) < allowed:
        return False
    for k in range(12):
        sums[k] += panel[k]
    return True


@bare_kernel
def _add_range(sums: Array, neuron: Neuron, b: float, ends: Range, gauss: Array) -> None:
    """Cover a range (u0, u1, x0, x1) with panels, halving those that are refused."""
    u0, u1, x0, x1 = ends
    u = u1
    x = x1
    refusals = 0
    while u0 < u1:
        # Where x* hardly moves, integrating over x would lose digits.
        over_u = refusals > 10 or x - x0 <= 1e-5 * max(abs(x0), abs(x))
        if _try_panel(sums, neuron, b, (u0, u, x0, x), over_u, gauss):
            u0 = u
            x0 = x
            u = u1
            x = x1
        else:
            x = 0.5 * (x0 + x)
            refusals = refusals + 1
            _, first, _, force, _ = shape(x, neuron)
            u = min(max(force / (b * first), u0), u)


@bare_kernel
def _average_over_u(
    sums: Array, neuron: Neuron, b: float, winners: Array, count: int, gauss: Array
) -> None:
    x = neuron[0]
    for i in range(count):
        low, high = winners[i, 0], winners[i, 1]
        u = winners[i, 2] / b
        end = winners[i + 1, 2] / b
        left_at = x
        x = best_on_branch(b * u, neuron, low, high, x)
        if i > 0:
            before = derivatives(left_at, neuron[4])[0]
            after = derivatives(x, neuron[4])[0]
            middle = 0.5 * (before + after)
            _add_motion(sums, density(u), u, middle, after - before, x * x - left_at * left_at)
        for edge in _PANEL_EDGES:
            stop = min(edge, end)
            if stop > u:
                x_stop = best_on_branch(b * stop, neuron, x, high, x)
                _add_range(sums, neuron, b, (u, stop, x, x_stop), gauss)
                u = stop
                x = x_stop


@kernel
def _averages(
    spread: float,
    mean: float,
    c: float,
    a: float,
    b: float,
    rho: float,
    activation: int,
    gauss: Array,
) -> Array:
    nodes, weights = field_nodes(spread, mean, c, b, activation, gauss)
    reach = abs(mean) + REACH * spread + abs(c) + math.sqrt(4.0 * REACH * b + abs(a)) + 1.0
    table = convexity_table(c, a, rho, activation, reach)
    branches = np.empty((MAX_BRANCHES, 3))
    winners = np.empty((MAX_BRANCHES + 1, 3))
    # The second half of sums is room for one panel.
    total = np.zeros(12)
    sums = np.zeros(24)
    for j in range(len(nodes)):
        neuron = (mean + spread * nodes[j], c, a, rho, activation)
        count = find_branches(neuron, table, branches)
        count = find_winners(neuron, branches, count, b * REACH, winners)
        for k in range(12):
            sums[k] = 0.0
        _average_over_u(sums, neuron, b, winners, count, gauss)
        weight = weights[j] / sums[_MASS]
        for k in range(11):
            total[k] += weight * sums[k] / (b if k > _U_PHI else 1.0)
        total[-1] += weight * sums[_XI] * nodes[j]
    if mean == 0.0:
        total[_XI] = 0.0  # ξ is odd, and only half of the plane was visited.
    return total


def averages(
    spread: float,
    mean: float,
    c: float,
    a: float,
    b: float,
    rho: float,
    activation: int,
    gauss: Array,
) -> Averages:
    """Average at the x* that maximises ½aφ² + buφ − ρx² − ½(mean + spread v + cφ − x)²."""
    return Averages(*_averages(spread, mean, c, a, b, rho, activation, gauss).tolist())
