"""Finds the maximiser x* of `eq-h0` for many samples at once, by golden-section search."""

import math

import numpy as np

from ..._runtime.jit import kernel, vector_kernel
from ...activation.kernels import fill_rates
from ...checks import Array
from .neuron import cost

_GOLDEN = (math.sqrt(5) - 1) / 2
#: c, a, ρ and the activation: what all neurons share.
Shared = tuple[float, float, float, int]


@vector_kernel
def _golden_sections(brackets: Array, shared: Shared) -> Array:
    """Return the maximiser of pull φ − f in each bracket, and the maximum.

    The brackets narrow side by side, so that the inner loops vectorise.
    """
    lows, highs, pulls, fields = brackets[0], brackets[1], brackets[2], brackets[3]
    c, a, rho, activation = shared
    found = np.empty((2, len(lows)))
    trials = np.empty(len(lows))
    rates = np.empty(len(lows))
    bests, tops = found[0], found[1]
    for i in range(len(lows)):
        bests[i] = highs[i] - _GOLDEN * (highs[i] - lows[i])
        trials[i] = lows[i] + highs[i] - bests[i]
    fill_rates(bests, rates, activation)
    for i in range(len(lows)):
        tops[i] = pulls[i] * rates[i] - cost(bests[i], rates[i], (fields[i], c, a, rho, 0))
    for _ in range(26):
        fill_rates(trials, rates, activation)
        for i in range(len(lows)):
            low, high, best, top, trial = lows[i], highs[i], bests[i], tops[i], trials[i]
            value = pulls[i] * rates[i] - cost(trial, rates[i], (fields[i], c, a, rho, 0))
            best, other = (trial, best) if value > top else (best, trial)
            bests[i] = best
            tops[i] = value if value > top else top
            low, high = (other, high) if other < best else (low, other)
            lows[i] = low
            highs[i] = high
            trials[i] = low + high - best
    return found


@kernel
def _peaks(pulls: Array, fields: Array, shared: Shared, grid: Array) -> Array:
    """Return the sample and the grid point of every peak that the grid shows."""
    rates = np.empty(len(grid))
    levers = np.empty(len(grid))
    costs = np.empty(len(grid))
    c, a, rho, activation = shared
    fill_rates(grid, rates, activation)
    for j in range(len(grid)):
        levers[j] = grid[j] - c * rates[j]
        costs[j] = cost(grid[j], rates[j], (0.0, c, a, rho, activation))
    found = np.empty((2, len(pulls) * (len(grid) // 2)), np.int32)
    count = 0
    heights = np.empty(len(grid))
    for i in range(len(pulls)):
        for j in range(len(grid)):
            heights[j] = pulls[i] * rates[j] + fields[i] * levers[j] - costs[j]
        for j in range(1, len(grid) - 1):
            if heights[j - 1] <= heights[j] > heights[j + 1]:
                found[0, count] = i
                found[1, count] = j
                count += 1
    return found[:, :count]


@kernel
def _keep_highest(owners: Array, places: Array, tops: Array, x: Array) -> None:
    top = -math.inf
    for i in range(len(owners)):
        if i == 0 or owners[i] != owners[i - 1] or tops[i] > top:
            x[owners[i]] = places[i]
            top = tops[i]


def maximisers(pulls: Array, fields: Array, shared: Shared, grid: Array) -> Array:
    """Return x* and φ(x*) for each sample."""
    owners, nodes = _peaks(pulls, fields, shared, grid)
    brackets = np.array([grid[nodes - 1], grid[nodes + 1], pulls[owners], fields[owners]])
    found = np.zeros((2, len(pulls)))
    places, tops = _golden_sections(brackets, shared)
    _keep_highest(owners, places, tops, found[0])
    fill_rates(found[0], found[1], shared[3])
    return found
