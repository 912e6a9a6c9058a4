"""The velocity of the neurons, `eq-velocity`, with the synapses at rest: L = ΔJ(x)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..activation import bounds_of
from ..checks import Array
from ..plasticity import Rule
from ..results import Result
from .couplings.labels import check_same, in_order
from .engine.drive import Drive
from .engine.flow import Flow
from .network import Network, activation_of, as_network, changed, with_outer_products
from .options import RunOptions
from .state import State, halted_synapses, starting_state


def as_states(name: str, net: Network, x: Any) -> tuple[Array, tuple[int, ...]]:
    """Check one state or many. Return them as rows in double precision, and the shape they had."""
    net = as_network(net)
    if isinstance(x, Result):
        x = getattr(x, "state", x)
        check_same(name, getattr(x, "labels", None), net.labels)
        x = getattr(x, "x", x)
    points = checks.real_array(name, in_order(name, x, net.labels, axis=-1))
    if points.shape[-1:] != (net.n,) or points.size == 0:
        raise ValueError(f"{name} must have shape (..., {net.n}), got shape {points.shape}")
    if (largest := max(abs(float(points.min())), abs(float(points.max())))) > 1e100:
        raise ValueError(f"{name} must be at most 1e100 in size, got {largest:g}")
    if largest > (reach := bounds_of(activation_of(net)).reach):
        raise ValueError(f"{name} must be within ±{reach:.3g}, where the activation is tabulated")
    checks.memory("Evaluating these states", 64 * points.size, "Pass fewer states at a time.")
    return np.array(points.reshape(-1, net.n), dtype=float, order="C"), points.shape


def resting(net: Network, x: Any) -> Network:
    """Return a network whose L is ΔJ. If `net` is halted, the L of a run x joins its matrix."""
    if as_network(net).tau < math.inf:
        return net
    state = getattr(x, "state", x)
    if isinstance(state, State):
        plastic = halted_synapses(net, starting_state(net, state, amplitude=1))
        if plastic is not None:
            net = with_outer_products(net, *plastic.factors())
    return changed(net, rule=Rule(), tau=0.0)


def constant_current(net: Network, inputs: Any, weights: Any) -> Array | float:
    """Return the current that `simulate` would hold for an input that does not change."""
    if inputs is None and weights is None:
        return 0.0
    if np.ndim(inputs) == 1 and np.shape(weights)[1:] == np.shape(inputs):  # One for each channel.
        inputs = inputs.to_frame().T if hasattr(inputs, "to_frame") else [inputs]
    steps = len(inputs) if np.ndim(inputs) else 1
    options = RunOptions(1.0, "euler", inputs=inputs, input_weights=weights)
    drive = Drive(net, steps, options, State(0.0, np.zeros(0)))
    if np.ndim(inputs) and np.any(np.asarray(inputs) != np.asarray(inputs)[0]):
        raise ValueError("inputs must be constant here: give one number, or one for each channel")
    return np.asarray(drive.currents(0, 1)[0])


def velocity(
    net: Network,
    x: ArrayLike | State | Result,
    *,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
) -> Array:
    r"""Return the velocity of the neurons, with the synapses at rest.

    .. math:: \dot x = -x + J^0 \phi + q\, (\kappa \phi + \delta U + h), \qquad
              q = \tfrac1N \|\phi\|^2

    With τ = 0 this is the whole equation of motion. With any τ, its zeros are the fixed points.
    Halted synapses keep the L of the run that is given as x, in place of ΔJ.

    Parameters
    ----------
    net : Network
        With any fixed matrix, so not with ``matrix_free=True``.
    x : array_like, State or result
        One state, or many with the neurons on the last axis. A run stands for its last state.
    inputs, input_weights : optional
        A constant input, as in `simulate`: one number, or one for each column of the weights. A run
        does not remember its input, so give it again.

    Returns
    -------
    ndarray
        With the shape of `x`, in double precision.

    Examples
    --------
    >>> net = cl.Network.from_couplings([[0, 1], [0, 0]])
    >>> cl.velocity(net, [0, 30]).tolist()
    [1.0, -30.0]
    """
    rows, shape = as_states("x", net, x)
    flow = Flow(resting(net, x), len(rows), current=constant_current(net, inputs, input_weights))
    return flow(rows)[1].reshape(shape).copy()
