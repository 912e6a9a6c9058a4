"""The compiled loops of a time step.

A state has shape (member, row, neuron). Row 0 is x, and any further rows are perturbations of x.
"""

import numpy as np

from .._jit import vector_kernel
from ..activation import compiled_slope
from ..checks import Array


@vector_kernel
def multiply_pairs(matrix: Array, vectors: Array, out: Array) -> None:
    """Multiply an even number of row vectors by matrixᵀ, reading the matrix from memory once.

    For so few vectors a BLAS matrix product spends most of its time repacking the matrix.
    """
    n, zero = len(matrix), matrix.dtype.type(0)
    for i in range(0, n, 4):
        i1, i2, i3 = min(i + 1, n - 1), min(i + 2, n - 1), min(i + 3, n - 1)
        row0, row1, row2, row3 = matrix[i], matrix[i1], matrix[i2], matrix[i3]
        for k in range(0, len(vectors), 2):
            first, second = vectors[k], vectors[k + 1]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zero
            for j in range(n):
                a0 += row0[j] * first[j]
                a1 += row1[j] * first[j]
                a2 += row2[j] * first[j]
                a3 += row3[j] * first[j]
                b0 += row0[j] * second[j]
                b1 += row1[j] * second[j]
                b2 += row2[j] * second[j]
                b3 += row3[j] * second[j]
            out[k, i], out[k, i1], out[k, i2], out[k, i3] = a0, a1, a2, a3
            out[k + 1, i], out[k + 1, i1], out[k + 1, i2], out[k + 1, i3] = b0, b1, b2, b3


@vector_kernel
def linearise_rates(state: Array, rates: Array) -> None:
    """Overwrite the perturbation rows of `rates` with φ′ δx."""
    for member in range(state.shape[0]):
        phi = rates[member, 0]
        for row in range(1, state.shape[1]):
            for i in range(len(phi)):
                rates[member, row, i] = compiled_slope(phi[i]) * state[member, row, i]


@vector_kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += np.float64(first[i]) * second[i]
    return total


@vector_kernel
def finish_velocity(
    state: Array, rates: Array, inputs: Array, table: Array, u: Array, finite: bool
) -> None:
    """Turn `inputs`, which holds the matrix times the rates, into the time derivative of `state`.

    A row of `table` holds a member's gain, κ, δ and h. Perturbations are tangent vectors, or, if
    `finite`, the exact difference from a second orbit.
    """
    n, real = state.shape[2], state.dtype.type
    for member in range(state.shape[0]):
        gain, kappa, delta, h = table[member]
        phi = rates[member, 0]
        q = _dot(phi, phi) / n
        for row in range(state.shape[1]):
            own, x, out = rates[member, row], state[member, row], inputs[member, row]
            of_own, change = 0.0, q
            if row > 0:
                change = (2.0 * _dot(phi, own) + (_dot(own, own) if finite else 0.0)) / n
                of_own = kappa * (q + change if finite else q)
            c0, c1, c2 = real(gain), real(of_own), real(kappa * change)
            c3, c4 = real(delta * change), real(h * change)
            for i in range(n):
                out[i] = c0 * out[i] + c1 * own[i] + c2 * phi[i] + c3 * u[i] + c4 - x[i]


@vector_kernel
def advance(out: Array, start: Array, velocity: Array, time: float, tiny: float) -> None:
    """Set out = start + time × velocity. Values below `tiny` become zero: subnormals are slow."""
    real = out.dtype.type
    for member in range(out.shape[0]):
        for row in range(out.shape[1]):
            step, floor = real(time), real(tiny if row == 0 else tiny * tiny)
            target, x, v = out[member, row], start[member, row], velocity[member, row]
            for i in range(len(target)):
                value = x[i] + step * v[i]
                target[i] = real(0) if abs(value) < floor else value


@vector_kernel
def activities(rates: Array, out: Array) -> None:
    """Write each member's q = mean(φ²)."""
    for member in range(len(out)):
        out[member] = _dot(rates[member, 0], rates[member, 0]) / rates.shape[2]
