"""The averages [⟨·⟩] with the weight of `eq-hamiltonian`, however narrow its peaks are."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import bare_kernel, inline_kernel, kernel
from ...activation.kernels import derivatives
from ...checks import Array
from ..quadrature import REACH, WIDEST_PANEL, density, field_nodes, graded_nodes
from .neuron import (
    MAX_BRANCHES,
    Neuron,
    best_on_branch,
    convexity_table,
    cost,
    find_branches,
    find_winners,
    height,
)

#: Points where exp(H) has fallen by more than exp(−_DEPTH) are left out.
_DEPTH = 34.0
_BLOCK = 32
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
#: Added to a whole number, this leaves the exponent bits of its power of two in the last places.
_SHIFT = 2.0**52 + 1023


class Thermal(NamedTuple):
    """Averages over (u, v) of thermal moments. `give` is 1 − B Var ξ, with B = β/σ²."""

    log_integral: float
    phi_mean2: float
    phi_variance: float
    xi_mean2: float
    give: float
    xi_phi: float
    xi: float
    x2: float
    covariance2: float
    give2: float
    phi_variance2: float


@kernel
def _support_edge(
    neuron: Neuron, branches: Array, count: int, pull: float, side: float, depth: float
) -> float:
    """Return the x on one side beyond which the exponent is `depth` below its maximum."""
    peaks = np.empty(count)
    top = -math.inf
    for i in range(count):
        peaks[i] = best_on_branch(pull, neuron, branches[i, 0], branches[i, 1], neuron[0])
        top = max(top, height(peaks[i], pull, neuron))
    edge = -side * math.inf
    for x in peaks:
        if side * x > side * edge and height(x, pull, neuron) >= top - depth:
            edge = x
    step = 0.1 * math.sqrt(depth) / (1.0 + abs(neuron[1]) + math.sqrt(neuron[3]))
    while height(edge, pull, neuron) >= top - depth:
        edge += side * step
        step *= 1.15
    return edge


@kernel
def _noise_nodes(
    neuron: Neuron, branches: Array, count: int, b: float, w: float, gauss: Array
) -> tuple[Array, Array]:
    """Return nodes and weights for u: evenly spaced if w is small, else graded towards jumps."""
    if w == 0.0:
        return np.zeros(1), np.ones(1)
    if w <= 4.0:
        step = min(0.7, 0.6 / w) * 10.0 / gauss.shape[1]
        half = int(REACH / step)
        nodes = np.empty(2 * half + 1)
        weights = np.empty(2 * half + 1)
        for j in range(len(nodes)):
            nodes[j] = step * (j - half)
            weights[j] = step * density(nodes[j])
        return nodes, weights
    winners = np.empty((MAX_BRANCHES + 1, 3))
    jumps = find_winners(neuron, branches, count, b * REACH, winners) - 1
    points = np.zeros(max(jumps, 1))
    widths = np.full(max(jumps, 1), WIDEST_PANEL)
    for j in range(jumps):
        points[j] = winners[j + 1, 2] / b
        widths[j] = 3.0 / w
    return graded_nodes(points, widths, min(WIDEST_PANEL, max(3.0 / b, 0.5)), gauss)


@kernel
def _tabulate(neuron: Neuron, low: float, high: float, step: float, precision: float) -> Array:
    """Tabulate x, φ, ξ and −B f, and in row 4 the largest −B f of each block of points."""
    grid = np.empty((5, int((high - low) / step) + 2))
    for j in range(grid.shape[1]):
        x = low + j * step
        phi = derivatives(x, neuron[4])[0]
        grid[0, j] = x
        grid[1, j] = phi
        grid[2, j] = neuron[0] + neuron[1] * phi - x
        grid[3, j] = -precision * cost(x, phi, neuron)
        block = j // _BLOCK
        grid[4, block] = grid[3, j] if j % _BLOCK == 0 else max(grid[4, block], grid[3, j])
    return grid


@inline_kernel
def _exp(x: float) -> float:
    """Return exp x for x ≤ 0, by arithmetic that a compiled loop vectorises."""
    x = max(x, -300.0)
    twos = np.rint(x / math.log(2.0))
    rest = x - twos * math.log(2.0)
    series = 0.0
    for i in range(len(_TAYLOR)):
        series = series * rest + _TAYLOR[i]
    bits = np.float64(twos + _SHIFT).view(np.int64) << 52
    return series * np.int64(bits).view(np.float64)


@inline_kernel
def _ceiling(grid: Array, start: int, tilt: float) -> float:
    """Bound H from above in the block of points that begins at `start`."""
    last = min(start + _BLOCK, grid.shape[1]) - 1
    return grid[4, start // _BLOCK] + max(tilt * grid[1, start], tilt * grid[1, last])


@bare_kernel
def _add_node(
    total: Array, weight: float, grid: Array, tilt: float, step: float, precision: float
) -> None:
    """Add the thermal moments at one (u, v), where H = tilt φ − B f."""
    size = grid.shape[1]
    top = -math.inf
    best = 0
    for start in range(0, size, _BLOCK):
        if _ceiling(grid, start, tilt) > top:
            for j in range(start, min(start + _BLOCK, size)):
                exponent = tilt * grid[1, j] + grid[3, j]
                if exponent > top:
                    top = exponent
                    best = j
    # Moments are taken about the peak, so that tiny variances keep their digits.
    norm = phi1 = phi2 = xi1 = xi2 = cross = x2 = 0.0
    for start in range(0, size, _BLOCK):
        if _ceiling(grid, start, tilt) < top - _DEPTH:
            continue
        for j in range(np.uint64(start), np.uint64(min(start + _BLOCK, size))):
            mass = _exp(tilt * grid[1, j] + grid[3, j] - top)
            phi = grid[1, j] - grid[1, best]
            xi = grid[2, j] - grid[2, best]
            norm += mass
            phi1 += mass * phi
            phi2 += mass * phi * phi
            xi1 += mass * xi
            xi2 += mass * xi * xi
            cross += mass * phi * xi
            x2 += mass * grid[0, j] * grid[0, j]
    phi1 = phi1 / norm
    xi1 = xi1 / norm
    variance = phi2 / norm - phi1 * phi1
    covariance = cross / norm - phi1 * xi1
    give = 1.0 - precision * (xi2 / norm - xi1 * xi1)
    phi_mean = grid[1, best] + phi1
    xi_mean = grid[2, best] + xi1
    total[0] += weight * (top + math.log(norm * step))
    total[1] += weight * phi_mean * phi_mean
    total[2] += weight * variance
    total[3] += weight * xi_mean * xi_mean
    total[4] += weight * give
    total[5] += weight * (covariance + phi_mean * xi_mean)
    total[6] += weight * xi_mean
    total[7] += weight * x2 / norm
    total[8] += weight * covariance * covariance
    total[9] += weight * give * give
    total[10] += weight * variance * variance
    total[11] += weight


@kernel
def _averages(
    spread: float,
    mean: float,
    c: float,
    a: float,
    b: float,
    rho: float,
    B: float,
    activation: int,
    gauss: Array,
) -> Array:
    nodes, weights = field_nodes(spread, mean, c, b + 1.0 / B, activation, gauss)
    mismatch = math.sqrt(4.0 * REACH * b + abs(a))
    table = convexity_table(
        c, a, rho, activation, abs(mean) + REACH * spread + abs(c) + mismatch + 1.0
    )
    # The step resolves the narrowest possible peak of exp(H), and φ itself.
    stiffness = max(1.0, (1.0 - c) ** 2) + abs(c) * mismatch + 2.0 * abs(a) + 4.0 * b + 2.0 * rho
    step = min(0.25, 0.75 / math.sqrt(B * stiffness)) * 10.0 / gauss.shape[1]
    branches = np.empty((MAX_BRANCHES, 3))
    total = np.zeros(12)
    for j in range(len(nodes)):
        neuron = (mean + spread * nodes[j], c, a, rho, activation)
        count = find_branches(neuron, table, branches)
        low = _support_edge(neuron, branches, count, -b * REACH, -1.0, _DEPTH / B)
        high = _support_edge(neuron, branches, count, b * REACH, 1.0, _DEPTH / B)
        if not 0.0 < high - low < 1e6 * step:
            return np.full(11, np.nan)
        grid = _tabulate(neuron, low, high, step, B)
        noise, noise_weights = _noise_nodes(neuron, branches, count, b, B * b, gauss)
        for k in range(len(noise)):
            _add_node(total, weights[j] * noise_weights[k], grid, B * b * noise[k], step, B)
    if mean == 0.0:
        total[6] = 0.0  # ξ is odd, and only half of the plane was visited.
    for k in range(11):
        total[k] /= total[11]
    return total[:11]


def thermal_averages(
    spread: float,
    mean: float,
    c: float,
    a: float,
    b: float,
    rho: float,
    B: float,
    activation: int,
    gauss: Array,
) -> Thermal:
    """Average under exp(H), with H = B (½aφ² + buφ − ρx² − ½(mean + spread v + cφ − x)²).

    Raises FloatingPointError if the integral over x cannot be resolved.
    """
    values = _averages(spread, mean, c, a, b, rho, B, activation, gauss)
    if not np.isfinite(values).all():
        raise FloatingPointError
    return Thermal(*values.tolist())
