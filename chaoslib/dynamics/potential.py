"""The quasi-potential of a finite network, and its gradient."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._runtime.jit import vector_kernel
from ..activation import address_of
from ..activation.kernels import fill_changes
from ..checks import Array
from .engine.flow import Flow
from .network import Network
from .velocity import as_states


@vector_kernel
def _finish_gradient(
    x: Array,
    rates: Array,
    velocity: Array,
    pull: Array,
    constant: Array,
    kappa: float,
    eta: float,
    activation: int,
) -> Array:
    """Turn `pull`, which holds the velocity times J⁰, into ∇E, and return E."""
    n, energy, by_rate = x.shape[1], np.empty(len(x)), np.empty(x.shape[1])
    for row in range(len(x)):
        state, phi, v, out = x[row], rates[row], velocity[row], pull[row]
        q = overlap = total = 0.0
        for i in range(n):
            q += phi[i] * phi[i]
            overlap += (kappa * phi[i] + constant[i]) * v[i]
            total += v[i] * v[i] / 2 + eta * state[i] * state[i]
        q, overlap = q / n, overlap / n
        for i in range(n):
            by_rate[i] = out[i] + kappa * q * v[i] + 2 * overlap * phi[i]
        fill_changes(state, phi, by_rate, out, False, activation)
        for i in range(n):
            out[i] += 2 * eta * state[i] - v[i]
        energy[row] = total
    return energy


class Potential:
    """Evaluates E and ∇E for a fixed number of states at once. Synapses are at rest: L = ΔJ."""

    def __init__(self, net: Network, eta: float, count: int, repeated: bool = False) -> None:
        self._flow = Flow(net, count, threads := repeated and count > 1)
        self.eta, self._kappa = checks.parameter("eta", eta), net.rule.kappa
        self._constant = net.rule.delta * self._flow.u + net.rule.h
        self._transposed = self._flow.couplings.transposed().product(threads)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return E and ∇E for the rows of x."""
        phi, velocity = self._flow(x)
        self._transposed(velocity, pull := np.empty_like(x))
        terms = self._constant, self._kappa, self.eta, address_of(self._flow.phi)
        return _finish_gradient(x, phi, velocity, pull, *terms), pull


def _evaluate(net: Network, x: ArrayLike, eta: float) -> tuple[Array, Array]:
    rows, shape = as_states("x", net, x)
    energy, gradient = Potential(net, eta, len(rows))(rows)
    return energy.reshape(shape[:-1]), gradient.reshape(shape)


def quasi_potential(net: Network, x: ArrayLike, eta: float = 0.0) -> float | Array:
    r"""Return the quasi-potential: half the squared speed, plus a penalty.

    .. math:: E(x) = \tfrac12 \| -x + (J^0 + \Delta J(x))\, \phi(x) \|^2 + \eta \|x\|^2

    It does not depend on τ, because the fixed points do not.

    Parameters
    ----------
    net : Network
    x : array_like
        One state, or many with the neurons on the last axis.
    eta : float
        Weight of the penalty, at least zero.

    Returns
    -------
    float or ndarray
        The total, not the value per neuron, for each state.

    Examples
    --------
    >>> cl.quasi_potential(cl.Network(2, 0.0), [3, 4])
    12.5
    """
    energy = _evaluate(net, x, eta)[0]
    return energy if energy.ndim else float(energy)


def quasi_potential_gradient(net: Network, x: ArrayLike, eta: float = 0.0) -> Array:
    r"""Return the gradient of `quasi_potential`.

    .. math:: \nabla E = (\partial \dot x / \partial x)^\top \dot x + 2 \eta x

    Parameters
    ----------
    net, x, eta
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
    return _evaluate(net, x, eta)[1]
