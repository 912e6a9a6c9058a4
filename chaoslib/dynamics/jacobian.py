"""The Jacobian of the velocity, `eq-tangent`, with the synapses at rest or slow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from .._runtime import interrupt
from ..checks import Array
from ..plasticity import post, post_change
from ..results import Result
from .engine.flow import Flow
from .network import Network, operator_of
from .state import State
from .velocity import as_states, constant_drive, resting


class Linearised:
    """The Jacobian at some states, as the sum of two parts. With m = φφ′/N and p = `post`,

        direct = −1 + J⁰φ′ + p mᵀ    is the change of the velocity while L stays as it is, and
        learnt = κqφ′ + p mᵀ         is the change of the current ΔJ φ that comes from ΔJ.

    Slow synapses delay the second. Of δL only y = δL φ matters, and τ ẏ = −y + learnt δx.
    """

    def __init__(self, net: Network, flow: Flow, x: Array, shift: float | Array = 0.0) -> None:
        """Take the slopes at x + `shift`, which picks the side of a kink."""
        phi = flow.phi.function(x)
        q = np.mean(phi**2, axis=-1, keepdims=True)
        self._couplings = flow.couplings
        self._slope = flow.phi.slope(x + shift)
        self._local = q * post_change(net.rule, self._slope)
        self._post = post(net.rule, phi, flow.u)
        self._overlap = phi * self._slope / net.n

    def dense(self, matrix: Array, tau: float = 0.0) -> Array:
        """Return the Jacobian at each state, from J⁰ as an array. With τ > 0 it acts on (δx, y)."""
        learnt = np.einsum("...i,...j->...ij", self._post, self._overlap)
        direct = np.einsum("ij,...j->...ij", matrix, self._slope)
        direct += learnt
        _diagonal(direct)[:] -= 1
        _diagonal(learnt)[:] += self._local
        if tau == 0:
            direct += learnt
            return np.asarray(direct)
        unit = np.broadcast_to(np.eye(len(matrix)), direct.shape)
        return np.block([[direct, unit], [learnt / tau, -unit / tau]])

    def operator(self, tau: float = 0.0) -> Any:
        """Return the same for one state, as a LinearOperator with a transpose."""
        n = len(self._slope)
        forward = self._couplings.product()
        backward = self._couplings.transposed().product()

        def apply(vector: Array) -> Array:
            interrupt.poll()
            dx, y = vector[:n], vector[n:]
            shared = self._post * (self._overlap @ dx)
            direct = -dx + forward.apply(self._slope * dx) + shared
            learnt = self._local * dx + shared
            return np.concatenate([direct + y, (learnt - y) / tau]) if tau else direct + learnt

        def transposed(vector: Array) -> Array:
            v, w = vector[:n], vector[n:]
            learning = w / tau if tau else v
            shared = self._overlap * (self._post @ (v + learning))
            of_x = self._slope * backward.apply(v) - v + self._local * learning + shared
            return np.concatenate([of_x, v - learning]) if tau else of_x

        size = 2 * n if tau else n
        return scipy.sparse.linalg.LinearOperator(
            (size, size), _on_any_vector(apply), _on_any_vector(transposed), dtype=float
        )


def _diagonal(matrices: Array) -> Array:
    """Return a view of the diagonals, which can be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def _on_any_vector(real_map: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Let a map of real vectors take complex ones, and columns."""

    def mapped(vector: Array) -> Array:
        image = real_map(vector.real.ravel())
        return image + 1j * real_map(vector.imag.ravel()) if np.iscomplexobj(vector) else image

    return mapped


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
    if inputs is not None or input_weights is not None:
        constant_drive("x", net, x, inputs, input_weights)  # They are only checked.
    net = resting(net, x)
    flow = Flow(net, 1)
    linear = Linearised(net, flow, rows[0])
    if not operator_of(net).dense:
        return linear.operator()
    checks.memory("The Jacobian", 24 * net.n**2, "Use fewer neurons.")
    return linear.dense(net.couplings)
