"""The model's equation, compiled. Only `read_rates` knows the activation.

One network has an array (row, neuron). Row 0 is x, and any further rows are perturbations of x:
tangent vectors or, if `finite`, the exact difference from a second orbit.
"""

from ..._runtime.jit import bare_kernel
from ...activation.kernels import fill_changes, fill_rates
from ...checks import Array
from ..couplings.vectors import dot


@bare_kernel
def read_rates(state: Array, rates: Array, finite: bool, activation: int) -> None:
    """Write φ, and for each perturbation φ′ δx or, if `finite`, the exact change of φ."""
    fill_rates(state[0], rates[0], activation)
    for row in range(1, len(state)):
        fill_changes(state[0], rates[0], state[row], rates[row], finite, activation)


@bare_kernel
def finish_velocity(
    state: Array, rates: Array, inputs: Array, numbers: Array, u: Array, finite: bool
) -> None:
    """Turn `inputs`, the matrix times the rates, into the velocity −x + J⁰φ + q (κφ + δU + h).

    `numbers` holds the gain that multiplies the matrix, then κ, δ and h.
    """
    n, real, phi = state.shape[1], state.dtype.type, rates[0]
    gain, kappa, delta, h = numbers[0], numbers[1], numbers[2], numbers[3]
    plastic = kappa != 0 or delta != 0 or h != 0
    q = dot(phi, phi) / n if plastic else 0.0
    for row in range(len(state)):
        own, x, out = rates[row], state[row], inputs[row]
        of_own, change = 0.0, q
        if row > 0 and plastic:
            change = (2.0 * dot(phi, own) + (dot(own, own) if finite else 0.0)) / n
            of_own = kappa * (q + change if finite else q)
        c0, c1, c2 = real(gain), real(of_own), real(kappa * change)
        c3, c4 = real(delta * change), real(h * change)
        for i in range(n):
            out[i] = c0 * out[i] + c1 * own[i] + c2 * phi[i] + c3 * u[i] + c4 - x[i]


@bare_kernel
def read_all_rates(states: Array, rates: Array, finite: bool, activation: int) -> None:
    for member in range(len(states)):
        read_rates(states[member], rates[member], finite, activation)


@bare_kernel
def finish_all_velocities(
    states: Array, rates: Array, inputs: Array, numbers: Array, u: Array, finite: bool
) -> None:
    for member in range(len(states)):
        finish_velocity(states[member], rates[member], inputs[member], numbers, u, finite)
