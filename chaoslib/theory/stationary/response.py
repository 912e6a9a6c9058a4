"""Independent neurons in a periodic Gaussian field. Arrays have the shape (time, neuron).

They obey `eq-one-moving-neuron`, and their disturbances `eq-disturbed-memory`.

A current is x = y + w. The leak's response y to the field is exact, by Fourier transform. The
response w to the neuron's own past rates is an integral, with φ interpolated by cubics. So one
scheme of fourth order serves every τ >= 0, and a disturbance obeys its exact linearisation.
"""

import math

import numpy as np
import scipy

from ..._runtime.jit import bare_kernel, vector_kernel
from ...activation.kernels import fill_rates, fill_with_slopes
from ...checks import Array

#: The memory kernel is integrated on this many cells in a step.
_CELLS = 8
#: Memory is cut where it has faded to exp(−this).
_FADED = 10.0
#: The share of each of four successive rates in the cells of their first step, and of their second.
_FIRST_CUBIC, _CENTRED_CUBIC = (
    np.vander(step + (np.arange(_CELLS) + 0.5) / _CELLS, 4) @ np.linalg.inv(np.vander(range(4)))
    for step in (0, 1)
)


@vector_kernel
def _leaky_sums(values: Array, decay: float) -> Array:
    for i in range(1, len(values)):
        values[i] += decay * values[i - 1]
    return values


def memory_weights(correlation: Array, dt: float, tau: float) -> Array:
    """Return W with w[n] = exp(−dt) w[n − 1] + κ Σ_j W[j] φ[n − j], for a periodic C."""
    length = len(correlation)
    cell = dt / _CELLS
    steps = math.ceil(_FADED * tau / dt) + 6
    modes = scipy.fft.rfft(correlation, norm="forward")
    modes[-1] /= 2  # On a finer grid, the highest frequency has a negative partner too.
    fine = scipy.fft.irfft(modes, 2 * _CELLS * length, norm="forward")
    edges = cell * np.arange(_CELLS * steps + 1)
    # The part of exp(−t/τ)/τ in each cell, and how far into the cell its centre of mass lies.
    ratio = min(cell / tau, 700.0) if tau else 700.0
    masses = -np.diff(np.exp(-ratio * np.arange(len(edges))))
    centre = cell * (1 / ratio - 1 / math.expm1(ratio)) if ratio < 700 else tau
    places = (edges[:-1] + centre) / (cell / 2) % len(fine)
    masses *= np.interp(places, np.arange(len(fine) + 1.0), np.append(fine, fine[0]))
    # The leak smooths the kernel: H′ = −H + kernel, which also gives the area of H in each cell.
    ends = _leaky_sums(math.exp(centre - cell) * masses, math.exp(-cell))
    areas = (masses - np.diff(ends, prepend=0)).reshape(steps, _CELLS)
    weights = np.zeros(steps + 3)
    weights[:4] = areas[0] @ _FIRST_CUBIC  # The future is not known.
    for node, column in enumerate((areas[1:] @ _CENTRED_CUBIC).T):
        weights[node : node + steps - 1] += column
    weights = (weights - math.exp(-dt) * np.concatenate([[0], weights[:-1]]))[: steps - 1]
    return np.bincount(np.arange(len(weights)) % length, weights)  # The past is periodic too.


@bare_kernel
def _recall(past: Array, n: int, weights: Array, decay: float, memory: Array) -> None:
    """Advance `memory` to step n, without the part of the present."""
    length = len(past)
    real = past.dtype.type
    for i in range(len(memory)):
        memory[i] *= real(decay)
    last = len(weights) - 1
    for j in range(1, last + 1, 4):  # Four steps of the past at a time.
        r0, r1 = past[(n - j) % length], past[(n - j - 1) % length]
        r2, r3 = past[(n - j - 2) % length], past[(n - j - 3) % length]
        w0, w1 = weights[j], weights[min(j + 1, last)] * real(j + 1 <= last)
        w2 = weights[min(j + 2, last)] * real(j + 2 <= last)
        w3 = weights[min(j + 3, last)] * real(j + 3 <= last)
        for i in range(len(memory)):
            memory[i] += w0 * r0[i] + w1 * r1[i] + w2 * r2[i] + w3 * r3[i]


@vector_kernel
def respond(
    x: Array, phi: Array, weights: Array, decay: float, warm_up: int, activation: int
) -> None:
    """Turn y, which `x` holds, into x, and fill in φ. The lap starts `warm_up` steps early."""
    length = len(x)
    real = x.dtype.type
    now = weights[0]
    work = np.zeros((4, x.shape[1]), x.dtype)
    memory, trial, guess, slopes = work[0], work[1], work[2], work[3]
    for n in range(-warm_up - len(weights) - 3, -warm_up):  # The past that the first step recalls.
        fill_rates(x[n % length], phi[n % length], activation)
    for n in range(-warm_up, length):
        _recall(phi, n, weights, decay, memory)
        field = x[n % length]
        before = phi[(n - 1) % length]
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
    length = len(out)
    real = out.dtype.type
    now = weights[0]
    memory = np.zeros(x.shape[1], x.dtype)
    slopes = np.empty_like(x)
    for n in range(length):
        fill_with_slopes(x[n], out[n], slopes[n], activation)
        for i in range(len(memory)):
            out[n, i] = slopes[n, i] * change[n, i]
    for n in range(-warm_up, length):
        _recall(out, n, weights, decay, memory)
        field = change[n % length]
        first = slopes[n % length]
        present = out[n % length]
        for i in range(len(memory)):
            present[i] = first[i] * (field[i] + memory[i]) / (real(1) - now * first[i])
            memory[i] += now * present[i]
        if n >= 0:
            for i in range(len(memory)):
                field[i] += memory[i]
