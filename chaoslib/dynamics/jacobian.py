"""The Jacobian of the velocity, `eq-tangent`, with the synapses at rest or slow."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from .._runtime import interrupt
from ..checks import Array
from ..results import Result
from .engine.flow import Flow
from .network import Network, activation_of, operator_of
from .state import State
from .velocity import as_states, constant_current, resting


class Linearised:
    """The Jacobian at some states, as the sum of two parts. With m = φφ′/N and p = κφ + δU + h,

        direct = −1 + J⁰φ′ + p mᵀ    is the change of the velocity while L stays as it is, and
        learnt = κqφ′ + p mᵀ         is the change of the current ΔJ φ that comes from ΔJ.

    Slow synapses delay the second. Of δL only y = δL φ matters, and τ ẏ = −y + learnt δx.
    """

    def __init__(self, net: Network, flow: Flow, x: Array, shift: float | Array = 0.0) -> None:
        """Take the slopes at x + `shift`, which picks the side of a kink."""
        phi, rule = activation_of(net).function(x), net.rule
        self._flow, self._slope = flow, activation_of(net).slope(x + shift)
        self._local = rule.kappa * np.mean(phi**2, axis=-1, keepdims=True) * self._slope
        self._post = rule.kappa * phi + rule.delta * flow.u + rule.h
        self._overlap = phi * self._slope / net.n

    def dense(self, matrix: Array, tau: float = 0.0) -> Array:
        """Return the Jacobian at each state, from J⁰ as an array. With τ > 0 it acts on (δx, y)."""
        n, post = len(matrix), self._post if tau else 2 * self._post
        shared = np.einsum("...i,...j->...ij", post, self._overlap)
        direct = np.einsum("ij,...j->...ij", matrix, self._slope)
        direct += shared
        np.einsum("...ii->...i", direct)[:] += -1 if tau else self._local - 1
        if not tau:
            return np.asarray(direct)
        learnt = shared
        np.einsum("...ii->...i", learnt)[:] += self._local
        unit = np.broadcast_to(np.eye(n), direct.shape)
        return np.block([[direct, unit], [learnt / tau, -unit / tau]])

    def operator(self, tau: float = 0.0) -> Any:
        """Return the same for one state, as a LinearOperator. With τ = 0 it has a transpose."""
        n, couplings = len(self._slope), self._flow.couplings
        forward, backward = couplings.product(), couplings.transposed().product()

        def apply(vector: Array) -> Array:
            interrupt.poll()
            dx, y = vector[:n], vector[n:]
            shared = self._post * (self._overlap @ dx)
            direct = forward.apply(self._slope * dx) + shared - dx
            learnt = self._local * dx + shared
            return np.concatenate([direct + y, (learnt - y) / tau]) if tau else direct + learnt

        def transposed(v: Array) -> Array:
            shared = 2 * self._overlap * (self._post @ v)
            return np.asarray(self._slope * backward.apply(v) + (self._local - 1) * v + shared)

        def on_any(real: Any) -> Any:
            """Let a map of real vectors take complex ones, and columns."""
            return lambda v: (
                real(v.real.ravel()) + (1j * real(v.imag.ravel()) if np.iscomplexobj(v) else 0)
            )

        shape, maps = (2 * n if tau else n,) * 2, [apply] if tau else [apply, transposed]
        return scipy.sparse.linalg.LinearOperator(shape, *map(on_any, maps), dtype=float)


def jacobian(
    net: Network,
    x: ArrayLike | State | Result,
    *,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
) -> Any:
    r"""Return the derivative of `velocity` at one state.

    .. math:: \frac{\partial \dot x_i}{\partial x_j} = {} & (\kappa q \phi_i' - 1)\, \delta_{ij}
              + J^0_{ij} \phi_j' \\ & + \tfrac2N (\kappa \phi_i + \delta U_i + h)\, \phi_j \phi_j'

    With τ > 0 its eigenvalues do not decide the stability of a fixed point: `find_fixed_points`
    gives the growth rate that does.

    Parameters
    ----------
    net : Network
        As in `velocity`.
    x : array_like, State or result
    inputs, input_weights : optional
        As in `velocity`. A constant input moves the fixed points, and leaves this matrix alone.

    Returns
    -------
    ndarray or scipy.sparse.linalg.LinearOperator
        An array if the couplings are dense. Otherwise an operator, with a transpose.

    Examples
    --------
    >>> net = cl.Network.from_couplings([[0, 2], [3, 0]])
    >>> cl.jacobian(net, [0, 0]).tolist()
    [[-1.0, 2.0], [3.0, -1.0]]
    """
    rows, shape = as_states("x", net, x)
    if len(shape) != 1:
        raise ValueError(f"x must be one state, of shape ({net.n},), got shape {shape}")
    net = resting(net, x)
    flow = Flow(net, 1, current=constant_current(net, inputs, input_weights))
    linear = Linearised(net, flow, rows[0])
    if not operator_of(net).dense:
        return linear.operator()
    checks.memory("The Jacobian", 24 * net.n**2, "Use fewer neurons.")
    return linear.dense(net.couplings)
