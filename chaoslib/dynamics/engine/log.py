"""What the time loop notes as it goes."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import bare_kernel, inner_kernel
from ...checks import Array
from ..couplings.vectors import dot
from .equation import read_rates


class Log(NamedTuple):
    """What is noted after each step whose number is in `marks`."""

    marks: Array
    #: Shape (mark, member).
    q: Array
    #: These neurons' entries of `source`, which is the state or the rates, go to `values`.
    neurons: Array
    source: Array
    #: Shape (member, mark, neuron).
    values: Array
    #: If `size` is above zero, row 1 is scaled back to that length, and `growth` gets the factor.
    size: float
    growth: Array
    #: For each member, the sum of N q over all steps so far. Empty if it is not wanted.
    activity: Array


@bare_kernel
def rescale(vector: Array, beside: float, size: float) -> float:
    """Scale a vector that has a further part of length `beside` to `size`. Return its growth."""
    growth = math.sqrt(dot(vector, vector) + beside * beside) / size
    factor = vector.dtype.type(1 / growth if growth > 0 else 1.0)
    for i in range(len(vector)):
        vector[i] *= factor
    return growth


@inner_kernel
def note(
    log: Log, mark: int, member: int, state: Array, rates: Array, finite: bool, activation: int
) -> None:
    """Fill in one member's entries at a mark."""
    log.q[mark, member] = dot(rates[0], rates[0]) / rates.shape[1]
    source = log.source[member, 0]
    values = log.values[member, mark]
    for k in range(len(values)):
        values[k] = source[np.uint64(log.neurons[k])]
    if log.size > 0:
        log.growth[mark, member] = rescale(state[1], 0.0, log.size)
        read_rates(state, rates, finite, activation)
