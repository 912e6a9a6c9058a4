"""The equation of motion and its linearisation, compiled.

One network has an array (row, neuron). Row 0 is x, and any further rows are perturbations ε of x:
tangent vectors or, if `finite`, the exact difference from a second orbit.
"""

from typing import Any

from ..._runtime.jit import bare_kernel, inner_kernel, spliced_kernel
from ...activation.kernels import fill_changes, fill_rates
from ...checks import Array
from ...plasticity import Coefficients, post, post_change
from ..couplings.vectors import dot


@inner_kernel
def read_rates(state: Array, rates: Array, finite: bool, activation: int) -> None:
    """Write φ, and for each perturbation φ′ε or, if `finite`, the exact change of φ."""
    fill_rates(state[0], rates[0], activation)
    for row in range(1, len(state)):
        fill_changes(state[0], rates[0], state[row], rates[row], finite, activation)


@inner_kernel
def complete_velocity(
    state: Array, rates: Array, out: Array, gain: float, rule: Coefficients, u: Array, finite: bool
) -> None:
    """Turn `out`, which holds the matrix times the rates, into the velocity.

    Row 0 is `eq-velocity`, and each further row is `eq-tangent`. J⁰ is `gain` times the matrix.
    The rule must be `in_precision`.
    """
    n = state.shape[1]
    real = state.dtype.type  # One factor in double precision would slow a float32 loop down.
    plastic = rule.kappa != 0 or rule.delta != 0 or rule.h != 0
    g = real(gain)

    x, phi, velocity = state[0], rates[0], out[0]
    q = real(dot(phi, phi) / n if plastic else 0.0)
    for i in range(n):
        velocity[i] = -x[i] + g * velocity[i] + q * post(rule, phi[i], u[i])

    for row in range(1, len(state)):
        epsilon, d_phi, velocity = state[row], rates[row], out[row]
        d_q = real(_change_of_q(phi, d_phi, finite) if plastic else 0.0)
        perturbed_q = q + d_q if finite else q
        for i in range(n):
            learnt = perturbed_q * post_change(rule, d_phi[i]) + d_q * post(rule, phi[i], u[i])
            velocity[i] = -epsilon[i] + g * velocity[i] + learnt


@spliced_kernel
def _change_of_q(phi: Array, d_phi: Array, finite: bool) -> float:
    second_order = dot(d_phi, d_phi) if finite else 0.0
    return (2 * dot(phi, d_phi) + second_order) / len(phi)


@spliced_kernel
def in_precision(rule: Any, like: Array) -> Coefficients:
    """Return anything that has a κ, a δ and an h as coefficients of the type of an array."""
    real = like.dtype.type
    return Coefficients(real(rule.kappa), real(rule.delta), real(rule.h))


@bare_kernel
def read_all_rates(states: Array, rates: Array, finite: bool, activation: int) -> None:
    """Apply `read_rates` to each of several networks."""
    for member in range(len(states)):
        read_rates(states[member], rates[member], finite, activation)


@bare_kernel
def complete_all_velocities(
    states: Array, rates: Array, out: Array, rule: Coefficients, u: Array, finite: bool
) -> None:
    """Apply `complete_velocity` to each of several states of one network."""
    for member in range(len(states)):
        complete_velocity(states[member], rates[member], out[member], 1.0, rule, u, finite)
