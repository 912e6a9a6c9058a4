"""Independent neurons in a periodic Gaussian field. Arrays have the shape (time, neuron).

A current is x = y + w. The leak's response y to the field is exact, by Fourier transform. The
response w to the neuron's own past rates is an integral, with φ interpolated by cubics. So one
scheme of fourth order serves every τ >= 0, and a disturbance obeys its exact linearisation.
"""

import math

import numpy as np
import scipy

from ..._runtime.jit import vector_kernel
from ...activation.kernels import fill_rates, fill_with_slopes
from ...checks import Array

#: The memory kernel is integrated on this many cells in a step.
_CELLS = 8
#: Memory is cut where it has faded to exp(−this).
_FADED = 10.0


def memory_weights(correlation: Array, dt: float, tau: float) -> Array:
    """Return W with w[n] = exp(−dt) w[n − 1] + κ Σ_j W[j] φ[n − j], for a periodic C."""
    length, cell = len(correlation), dt / _CELLS
    steps = math.ceil(_FADED * tau / dt) + 6
    fine = scipy.signal.resample(correlation, 2 * _CELLS * length)
    edges = cell * np.arange(_CELLS * steps + 1)
    # The part of exp(−t/τ)/τ in each cell, and how far into the cell its centre of mass lies.
    ratio = min(cell / tau, 700.0) if tau else 700.0
    masses = -np.diff(np.exp(-ratio * np.arange(len(edges))))
    centre = cell * (1 / ratio - 1 / math.expm1(ratio)) if ratio < 700 else tau
    times = np.arange(len(fine)) * cell / 2
    masses *= np.interp(edges[:-1] + centre, times, fine, period=length * dt)
    # The leak smooths the kernel: H′ = −H + kernel, which also gives the area of H in each cell.
    ends = scipy.signal.lfilter([math.exp(centre - cell)], [1, -math.exp(-cell)], masses)
    areas = (masses - np.diff(ends, prepend=0)).reshape(steps, _CELLS)
    places, weights = (np.arange(_CELLS) + 0.5) / _CELLS, np.zeros(steps + 3)
    inverse = np.linalg.inv(np.vander(np.arange(4.0)))
    weights[:4] = areas[0] @ np.vander(places, 4) @ inverse  # The future is not known.
    for node, column in enumerate((areas[1:] @ np.vander(places + 1, 4) @ inverse).T):
        weights[node : node + steps - 1] += column
    weights = (weights - math.exp(-dt) * np.concatenate([[0], weights[:-1]]))[: steps - 1]
    return np.bincount(np.arange(len(weights)) % length, weights)  # The past is periodic too.


@vector_kernel
def _recall(past: Array, n: int, weights: Array, decay: float, memory: Array) -> None:
    """Advance `memory` to step n, without the part of the present."""
    length, kept = len(past), past.dtype.type(decay)
    for i in range(len(memory)):
        memory[i] *= kept
    for j in range(1, len(weights), 2):
        near, far = past[(n - j) % length], past[(n - j - 1) % length]
        first = weights[j]
        second = weights[j + 1] if j + 1 < len(weights) else past.dtype.type(0)
        for i in range(len(memory)):
            memory[i] += first * near[i] + second * far[i]


@vector_kernel
def respond(
    x: Array, phi: Array, weights: Array, decay: float, warm_up: int, activation: int
) -> None:
    """Turn y, which `x` holds, into x, and fill in φ. The lap starts `warm_up` steps early."""
    length, real, now = len(x), x.dtype.type, weights[0]
    work = np.zeros((4, x.shape[1]), x.dtype)
    memory, trial, guess, slopes = work[0], work[1], work[2], work[3]
    fill_rates(x.reshape(-1), phi.reshape(-1), activation)
    for n in range(-warm_up, length):
        _recall(phi, n, weights, decay, memory)
        field, before = x[n % length], phi[(n - 1) % length]
        # The present rate is implicit. One Newton step from the last rate resolves it.
        for i in range(len(memory)):
            trial[i] = field[i] + memory[i] + now * before[i]
        fill_with_slopes(trial, guess, slopes, activation)
        for i in range(len(memory)):
            first = now * slopes[i]
            memory[i] += now * (guess[i] + first * (guess[i] - before[i]) / (real(1) - first))
            trial[i] = field[i] + memory[i]
        fill_rates(trial, phi[n % length], activation)
        if n >= 0:
            for i in range(len(memory)):
                field[i] = trial[i]


@vector_kernel
def disturb(
    change: Array,
    out: Array,
    x: Array,
    weights: Array,
    decay: float,
    warm_up: int,
    activation: int,
) -> None:
    """Do the same along the path x: complete `change` to ε, and write φ′ε into `out`."""
    length, real, now = len(out), out.dtype.type, weights[0]
    memory, slopes = np.zeros(x.shape[1], x.dtype), np.empty_like(x)
    for n in range(length):
        fill_with_slopes(x[n], out[n], slopes[n], activation)
        for i in range(len(memory)):
            out[n, i] = slopes[n, i] * change[n, i]
    for n in range(-warm_up, length):
        _recall(out, n, weights, decay, memory)
        field, first, present = change[n % length], slopes[n % length], out[n % length]
        for i in range(len(memory)):
            present[i] = first[i] * (field[i] + memory[i]) / (real(1) - now * first[i])
            memory[i] += now * present[i]
        if n >= 0:
            for i in range(len(memory)):
                field[i] += memory[i]
