"""The compiled loops of a time step.

A state has shape (member, row, neuron). Row 0 is x, and any further rows are perturbations of x.
"""

import numpy as np

from ..._runtime.jit import vector_kernel
from ...activation import compiled_rate, compiled_slope, rate_difference
from ...checks import Array


@vector_kernel
def read_rates(state: Array, rates: Array, finite: bool) -> None:
    """Write φ, and for each perturbation φ′ δx or, if `finite`, the exact change of φ."""
    for member in range(state.shape[0]):
        x, phi = state[member, 0], rates[member, 0]
        for i in range(len(phi)):
            phi[i] = compiled_rate(x[i])
        for row in range(1, state.shape[1]):
            shift, change = state[member, row], rates[member, row]
            if finite:
                for i in range(len(phi)):
                    change[i] = rate_difference(phi[i], shift[i])
            else:
                for i in range(len(phi)):
                    change[i] = compiled_slope(phi[i]) * shift[i]


@vector_kernel
def dot(first: Array, second: Array) -> float:
    """Return the scalar product, summed in double precision."""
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
        q = dot(phi, phi) / n
        for row in range(state.shape[1]):
            own, x, out = rates[member, row], state[member, row], inputs[member, row]
            of_own, change = 0.0, q
            if row > 0:
                change = (2.0 * dot(phi, own) + (dot(own, own) if finite else 0.0)) / n
                of_own = kappa * (q + change if finite else q)
            c0, c1, c2 = real(gain), real(of_own), real(kappa * change)
            c3, c4 = real(delta * change), real(h * change)
            for i in range(n):
                out[i] = c0 * out[i] + c1 * own[i] + c2 * phi[i] + c3 * u[i] + c4 - x[i]


@vector_kernel
def _add(out: Array, start: Array, velocity: Array, time: float, tiny: float) -> None:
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
def advance(
    work: Array,
    rates: Array,
    velocity: Array,
    stage: int,
    share: float,
    offset: float,
    finite: bool,
    tiny: float,
) -> None:
    """Finish a stage of a step, and read the rates at the point where the next one starts.

    `work` holds the state, that point, and the sum of the stages so far. The velocity counts for
    the time `share`. The next stage looks ahead by `offset`, which is zero after the last one.
    """
    state, trial, total = work[0], work[1], work[2]
    _add(total if offset else state, total if stage else state, velocity, share, tiny)
    if offset:
        _add(trial, state, velocity, offset, tiny)
    read_rates(trial if offset else state, rates, finite)


@vector_kernel
def activities(rates: Array, out: Array) -> None:
    """Write each member's q = mean(φ²)."""
    for member in range(len(out)):
        out[member] = dot(rates[member, 0], rates[member, 0]) / rates.shape[2]


@vector_kernel
def add_factored(left: Array, right: Array, weights: Array, vector: Array, out: Array) -> None:
    """Add Σ_k weights[k] (right[k] · vector) left[k] to `out`, two terms at a time."""
    zero, count = out.dtype.type(0), len(weights)
    for k in range(0, count, 2):
        other = min(k + 1, count - 1)
        right0, right1, left0, left1 = right[k], right[other], left[k], left[other]
        first = second = zero
        for i in range(len(out)):
            first += right0[i] * vector[i]
            second += right1[i] * vector[i]
        first *= weights[k]
        second *= weights[other] if other > k else zero
        for i in range(len(out)):
            out[i] += first * left0[i] + second * left1[i]


@vector_kernel
def lengths(rows: Array) -> Array:
    """Return the Euclidean length of each row."""
    out = np.empty(len(rows))
    for k in range(len(rows)):
        out[k] = np.sqrt(dot(rows[k], rows[k]))
    return out
