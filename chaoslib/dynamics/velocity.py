"""The velocity of the neurons, `eq-velocity`, with the synapses at rest: L = ΔJ(x)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..activation import bounds_of
from ..checks import Array
from ..plasticity import Rule
from ..results import Result
from .couplings.labels import check_same, in_order, labels_of, neurons_named
from .engine.drive import Drive
from .engine.flow import Flow
from .inheritance import ask_for_drive, check_loop
from .network import Network, activation_of, as_network, changed, with_outer_products
from .options import RunOptions
from .state import State, starting_state, state_of, synapses_of


def as_states(name: str, net: Network, x: Any) -> tuple[Array, tuple[int, ...]]:
    """Check one state or many. Return them as rows in double precision, and the shape they had."""
    net = as_network(net)
    if (state := state_of(x)) is not None:
        check_same(name, state.labels, net.labels)
        check_loop(name, state, net.rule)
        x = state.x
    elif isinstance(x, Result):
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
    if (state := state_of(x)) is not None:
        one = replace(state, x=np.zeros(net.n)) if np.ndim(state.x) > 1 else state
        plastic = synapses_of(net, starting_state(net, one, amplitude=1))
        if plastic is not None:
            net = with_outer_products(net, *plastic.factors())
    return changed(net, rule=Rule(), tau=0.0)


def constant_drive(name: str, net: Network, x: Any, inputs: Any, weights: Any) -> Drive:
    """Return the drive that `simulate` would give a run from x, for an input that is constant."""
    ask_for_drive(name, x, inputs)
    start = state_of(x) or State(0.0, np.zeros(0))
    if np.ndim(inputs):
        values = checks.real_array("inputs", inputs, booleans=True)
        wiring: Any = start.input_weights if weights is None else weights
        named = labels_of(inputs, 0)
        to_neurons = (
            weights is None and values.ndim == 1 and neurons_named("inputs", named, net.labels)
        )
        if to_neurons or (values.ndim == 1 and np.shape(wiring)[1:] == values.shape):
            table = inputs.to_series() if hasattr(inputs, "to_series") else inputs
            inputs = table.to_frame().T if named else values[None]  # One number for each channel.
        elif np.any(values != values[0]):
            raise ValueError(
                "inputs must be constant here: give one number, or one for each channel"
            )
    options = RunOptions(1.0, "euler", inputs=inputs, input_weights=weights)
    return Drive(net, len(inputs) if np.ndim(inputs) else 1, options, start)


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
        A constant input, as in `simulate`: one number, or one for each column of the weights. If x
        comes from a run whose input was still on, give it again, or give 0.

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
    current = constant_drive("x", net, x, inputs, input_weights).last_current()
    flow = Flow(resting(net, x), len(rows), current=current)
    return flow(rows)[1].reshape(shape).copy()
