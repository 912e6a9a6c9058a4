"""The full state of a network, from which a run can be continued."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..plasticity import Rule, post
from ..results import Result
from .couplings.factored import FactoredMatrix
from .couplings.labels import Labels, check_same, in_order
from .couplings.matrix_free import Drawn
from .couplings.streams import random_stream
from .network import Network, activation_of

#: Marks a field that follows from the run, so that a sweep's checkpoint need not compare it.
_DERIVED = {"derived": True}


@dataclass(frozen=True, eq=False)
class Tangents:
    """The perturbations of a Lyapunov run: each δx in a row, and with slow synapses its δL."""

    vectors: Array
    synapses: list[FactoredMatrix]


@dataclass(frozen=True, repr=False, eq=False)
class State(Result):
    """The neurons and synapses at one time. Pass it as `x0` to continue a run.

    It also holds the tangent vectors of a Lyapunov run, the place in the stream of noise, and the
    part of a matrix-free network that the run has drawn. To set the synapses L yourself, write
    ``State(t, x, L)``.

    Attributes
    ----------
    t : float
        The time.
    x : ndarray
        The currents of all neurons.
    plastic : object or None
        The synapses L in the form in which a run keeps them. `synapses` gives them as an array.
    drawn : object or None
        The part of the matrix that a run with ``matrix_free=True`` has drawn so far.
    steps : int
        The steps taken so far, which fix the place in the stream of noise.
    tangents : object or None
        The perturbations of a Lyapunov run, with which a further one goes on.
    fed_back : bool
        Whether a readout's output took the place of the rule's feedback term.
    labels : tuple of str or None
        The names of the neurons, if the network's matrix had some.
    noise_seed : int or None
        The seed of the noise that the run had.
    instant_rule : Rule or None
        The rule of a run with instant synapses, whose L is that rule's ΔJ.
    scale : float or None
        With an unbounded activation, the size of the first start, by which a runaway is judged.
    input_weights : ndarray or None
        The weights of the last input, with shape (neuron, channel). A later run inherits them.
    channels : tuple of str or None
        The names of that input's columns, if it had some.
    driven, noisy : bool
        Whether an input, and noise, were still on at the end of the run.
    """

    t: float
    x: Array
    plastic: FactoredMatrix | None = field(default=None, repr=False)
    drawn: Drawn | None = field(default=None, repr=False)
    steps: int = field(default=0, repr=False)
    tangents: Tangents | None = field(default=None, repr=False)
    fed_back: bool = field(default=False, repr=False)
    labels: Labels | None = field(default=None, repr=False)
    noise_seed: int | None = field(default=None, repr=False)
    instant_rule: Rule | None = field(default=None, repr=False, metadata=_DERIVED)
    scale: float | None = field(default=None, repr=False, metadata=_DERIVED)
    input_weights: Array | None = field(default=None, repr=False, metadata=_DERIVED)
    channels: Labels | None = field(default=None, repr=False, metadata=_DERIVED)
    driven: bool = field(default=False, repr=False, metadata=_DERIVED)
    noisy: bool = field(default=False, repr=False, metadata=_DERIVED)

    @property
    def synapses(self) -> Array | None:
        """The matrix L as a new dense array, or None if the synapses are instant or absent."""
        if isinstance(self.plastic, FactoredMatrix):
            return copy.deepcopy(self.plastic).densify()
        return None if self.plastic is None else np.array(self.plastic)


def state_of(result: Any) -> State | None:
    """Return the state that a result hands on to a later call, if it has one."""
    state = getattr(result, "state", result)
    if not isinstance(state, State):
        return None
    settings = getattr(result, "settings", None)
    if settings is not None and state.input_weights is None:  # A readout has its own record.
        return replace(state, input_weights=settings.input_weights, channels=settings.channels)
    return state


def starting_state(net: Network, x0: Any, amplitude: float) -> State:
    """Turn an `x0` argument into a private state: from a seed, an array or an earlier result."""
    if x0 is None:
        x = amplitude * random_stream(net.seed, "start").standard_normal(net.n)
        return State(0.0, checks.shaped_array("amplitude × start", x, (net.n,), net.dtype))
    if amplitude != 1:
        raise ValueError(
            f"amplitude = {amplitude:g} scales the random start: give it or x0, not both"
        )
    earlier = state_of(x0)
    if np.isscalar(x0):
        raise ValueError(
            f"x0 must have shape ({net.n},), got {x0!r}. Did you mean amplitude={x0!r}?"
        )
    if earlier is None:
        earlier = State(0.0, vars(x0).get("x", x0) if isinstance(x0, Result) else x0)
    check_same("x0", earlier.labels, net.labels)
    x = checks.shaped_array("x0", in_order("x0", earlier.x, net.labels), (net.n,), net.dtype)
    t = checks.real("the time of x0", earlier.t)
    return replace(earlier, t=t, x=x, plastic=_own_synapses(net, earlier.plastic))


def synapses_of(net: Network, state: State) -> FactoredMatrix | None:
    """Return the L that a state has, also if its synapses were instant."""
    if (rule := state.instant_rule) is None or state.plastic is not None:
        return state.plastic
    phi = activation_of(net).function(state.x)
    factor = post(rule, phi, net.feedback_weights)
    plastic = FactoredMatrix(net.n, net.dtype)
    plastic.append(factor[None], phi[None], np.full(1, 1 / net.n))
    return plastic


def _own_synapses(net: Network, plastic: Any) -> FactoredMatrix | None:
    if plastic is None:
        return None
    if not isinstance(plastic, FactoredMatrix):
        for axis in (0, 1):
            plastic = in_order("synapses", plastic, net.labels, axis)
        dense = checks.shaped_array("the synapses of x0", plastic, (net.n, net.n), net.dtype)
        return FactoredMatrix(net.n, net.dtype, dense)
    return plastic.copy(net.n, net.dtype)
