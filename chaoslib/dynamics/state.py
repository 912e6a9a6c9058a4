"""The full state of a network, from which a run can be continued."""

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..results import Result
from .engine.factored import FactoredMatrix
from .engine.matrix_free import Drawn
from .engine.streams import random_stream
from .matrices import in_order
from .network import Network


@dataclass(frozen=True, repr=False, eq=False)
class State(Result):
    """The neurons and synapses at one time. Pass it as `x0` to continue a run.

    It also holds the part of a matrix-free network that the run has drawn.

    Attributes
    ----------
    t : float
        The time.
    x : ndarray
        The currents of all neurons.
    """

    t: float
    x: Array
    plastic: FactoredMatrix | None = field(default=None, repr=False)
    drawn: Drawn | None = field(default=None, repr=False)

    @property
    def synapses(self) -> Array | None:
        """The matrix L as a new dense array, or None if the synapses are instant or absent."""
        return None if self.plastic is None else copy.deepcopy(self.plastic).densify()


def starting_state(net: Network, x0: Any, amplitude: float) -> State:
    """Turn an `x0` argument into a private state: from a seed, an array or an earlier result."""
    if x0 is None:
        x = amplitude * random_stream(net.seed, "start").standard_normal(net.n)
        return State(0.0, checks.shaped_array("amplitude × start", x, (net.n,), net.dtype))
    if amplitude != 1:
        raise ValueError(
            f"amplitude = {amplitude:g} scales the random start: give it or x0, not both"
        )
    earlier = getattr(x0, "state", x0)
    if np.isscalar(x0):
        raise ValueError(
            f"x0 must have shape ({net.n},), got {x0!r}. Did you mean amplitude={x0!r}?"
        )
    if not isinstance(earlier, State):
        return State(0.0, checks.shaped_array("x0", in_order(net.labels, x0), (net.n,), net.dtype))
    x = checks.shaped_array("x0", earlier.x, (net.n,), net.dtype)
    if earlier.plastic is not None and earlier.x.dtype != x.dtype:
        raise ValueError(f"x0 has {earlier.x.dtype} synapses, but the network is {net.dtype}")
    return State(earlier.t, x, copy.deepcopy(earlier.plastic), earlier.drawn)
