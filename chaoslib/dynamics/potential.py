"""The quasi-potential of a finite network, `eq-energy`, and its gradient."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._runtime.jit import vector_kernel
from ..activation import address_of
from ..activation.kernels import fill_changes
from ..checks import Array
from ..plasticity import Coefficients, post, post_change
from ..results import Result
from .engine.flow import Flow
from .network import Network
from .velocity import as_states, constant_drive, resting


@vector_kernel
def _complete_gradient(
    x: Array,
    phi: Array,
    velocity: Array,
    out: Array,
    rule: Coefficients,
    u: Array,
    eta: float,
    activation: int,
) -> Array:
    """Turn `out`, which holds the velocity F times J⁰, into ∇E = (∂F/∂x)ᵀ F + 2ηx. Return E."""
    states, n = x.shape
    energy = np.zeros(states)
    by_rate = np.empty(n)  # The derivative of E with respect to each rate.
    for state in range(states):
        currents, rates, force, gradient = x[state], phi[state], velocity[state], out[state]
        q = overlap = total = 0.0
        for i in range(n):
            q += rates[i] * rates[i]
            overlap += post(rule, rates[i], u[i]) * force[i]
            total += force[i] * force[i] / 2 + eta * currents[i] * currents[i]
        q /= n
        overlap /= n
        for i in range(n):
            by_rate[i] = gradient[i] + q * post_change(rule, force[i]) + 2 * overlap * rates[i]
        fill_changes(currents, rates, by_rate, gradient, False, activation)
        for i in range(n):
            gradient[i] += 2 * eta * currents[i] - force[i]
        energy[state] = total
    return energy


class Potential:
    """Evaluates E and ∇E for a fixed number of states at once. Synapses are at rest: L = ΔJ."""

    def __init__(
        self, net: Network, eta: float, count: int, repeated: bool = False, current: Any = 0.0
    ) -> None:
        own_threads = repeated and count > 1
        self.eta = checks.parameter("eta", eta)
        self._flow = Flow(net, count, own_threads, current)
        self._transposed = self._flow.couplings.transposed().product(own_threads)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return E and ∇E for the rows of x."""
        flow = self._flow
        phi, velocity = flow(x)
        gradient = np.empty_like(x)
        self._transposed(velocity, gradient)
        activation = address_of(flow.phi)
        energy = _complete_gradient(
            x, phi, velocity, gradient, flow.rule, flow.u, self.eta, activation
        )
        return energy, gradient


def _evaluate(net: Network, x: Any, eta: float, inputs: Any, weights: Any) -> tuple[Array, Array]:
    rows, shape = as_states("x", net, x)
    current = constant_drive("x", net, x, inputs, weights).last_current()
    energy, gradient = Potential(resting(net, x), eta, len(rows), current=current)(rows)
    return energy.reshape(shape[:-1]), gradient.reshape(shape)


def quasi_potential(
    net: Network,
    x: ArrayLike | Result,
    eta: float = 0.0,
    *,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
) -> float | Array:
    r"""Return the quasi-potential: half the squared speed, plus a penalty.

    .. math:: E(x) = \tfrac12 \| -x + (J^0 + \Delta J(x))\, \phi(x) \|^2 + \eta \|x\|^2

    It does not depend on τ, because the fixed points do not.

    Parameters
    ----------
    net : Network
    x : array_like, State or result
        As in `velocity`.
    eta : float
        Weight of the penalty, at least zero.
    inputs, input_weights : optional
        A constant input, as in `velocity`.

    Returns
    -------
    float or ndarray
        The total, not the value per neuron, for each state.

    Examples
    --------
    >>> cl.quasi_potential(cl.Network(2, 0.0), [3, 4])
    12.5
    """
    energy = _evaluate(net, x, eta, inputs, input_weights)[0]
    return energy if energy.ndim else float(energy)


def quasi_potential_gradient(
    net: Network,
    x: ArrayLike | Result,
    eta: float = 0.0,
    *,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
) -> Array:
    r"""Return the gradient of `quasi_potential`.

    .. math:: \nabla E = (\partial \dot x / \partial x)^\top \dot x + 2 \eta x

    Parameters
    ----------
    net, x, eta, inputs, input_weights
        As in `quasi_potential`.

    Returns
    -------
    ndarray
        With the shape of `x`.

    Examples
    --------
    >>> cl.quasi_potential_gradient(cl.Network(2, 0.0), [3, 4], eta=0.5).tolist()
    [6.0, 8.0]
    """
    return _evaluate(net, x, eta, inputs, input_weights)[1]
