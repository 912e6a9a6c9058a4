"""The compiled time loop. It is the only code that moves a network.

The loop can be asked for a single stage. So where it cannot multiply by the matrix itself, Python
does that between the stages, and every kind of matrix runs through the same lines.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import bare_kernel, spliced_kernel
from ...checks import Array
from ..couplings.products import Compiled, multiply
from ..couplings.vectors import dot
from .equation import complete_velocity, in_precision, read_rates
from .log import Log, note
from .monitor import Watch, looks_at, observe
from .schemes import Scheme, take_stage
from .synapses import Links, add_currents, learn

#: One member of an ensemble: the factor of the matrix, and its rule if the synapses are instant.
#: The matrix no longer multiplies the rates of one that has fallen `silent`.
MEMBER = np.dtype(
    [("gain", float), ("kappa", float), ("delta", float), ("h", float), ("silent", bool)],
    align=True,
)


class Machine(NamedTuple):
    """What a run works on. The first five arrays have the axes (member, row, neuron)."""

    state: Array
    #: The point at which a later stage takes its velocity, and the sum of the stages so far.
    trial: Array
    total: Array
    #: The rates at the present stage's point, and its velocity.
    rates: Array
    velocity: Array
    #: The same two, with the rows of all members along one axis.
    rate_rows: Array
    velocity_rows: Array
    members: Array
    u: Array
    scheme: Scheme
    finite: bool
    activation: int


class Work(NamedTuple):
    """Who takes part in a stage."""

    matrix: Compiled
    #: The rows, counted through all members, that the matrix multiplies.
    live: Array
    #: The members that have such a row.
    awake: Array


class Stretch(NamedTuple):
    """The part of a run that one call takes: these stages of these steps, without the ends."""

    first_step: int
    end_step: int
    first_stage: int
    end_stage: int
    #: The first mark of the log that is still to come.
    first_mark: int
    #: The current held during each step, with the shape (step, member or one for all, neuron).
    drive: Array
    #: The boxes of the threads that help with the product.
    boxes: Array


@bare_kernel
def run(
    machine: Machine, work: Work, links: Links, watch: Watch, log: Log, stretch: Stretch
) -> None:
    """Integrate `eq-coupled` over a stretch."""
    scheme = machine.scheme
    mark = stretch.first_mark
    for step in range(stretch.first_step, stretch.end_step):
        drive = stretch.drive[min(step - stretch.first_step, len(stretch.drive) - 1)]
        for stage in range(stretch.first_stage, stretch.end_stage):
            if work.matrix.values and len(work.live):
                turn = step * scheme.stages + stage
                multiply(
                    work.matrix,
                    machine.rate_rows,
                    machine.velocity_rows,
                    work.live,
                    turn,
                    stretch.boxes,
                )
            look = looks_at(step, stage, scheme.stages)
            for member in work.awake:
                x, trial, k = machine.state[member], machine.trial[member], machine.velocity[member]
                point = x if stage == 0 else trial
                current = drive[min(member, len(drive) - 1)]
                _velocity(machine, links, member, stage, point, stretch.boxes)
                if look:
                    observe(watch, member, look, point, k, current)
                for i in range(len(current)):
                    k[0, i] += current[i]
                take_stage(scheme, stage, x, trial, machine.total[member], k)
                point = x if stage == scheme.stages - 1 else trial
                read_rates(point, machine.rates[member], machine.finite, machine.activation)
        if stretch.end_stage == scheme.stages:
            marked = mark < len(log.marks) and log.marks[mark] == step + 1
            _record(machine, log, work.awake, mark, marked)
            mark += marked


@spliced_kernel
def _velocity(
    machine: Machine, links: Links, member: int, stage: int, point: Array, boxes: Array
) -> None:
    """Complete a member's velocity at `point`, and let its slow synapses take this stage too."""
    own = machine.members[member]
    rates, velocity = machine.rates[member], machine.velocity[member]
    if own.silent:
        for i in range(velocity.shape[1]):
            velocity[0, i] = 0
    rule = in_precision(own, point)
    complete_velocity(point, rates, velocity, own.gain, rule, machine.u, machine.finite)
    if links.members[member].slow:
        add_currents(links, member, stage, rates, velocity, machine.finite, boxes)
        learn(links, member, stage, rates, machine.u, machine.finite)


@spliced_kernel
def _record(machine: Machine, log: Log, awake: Array, mark: int, marked: bool) -> None:
    for member in awake:
        rates = machine.rates[member]
        if len(log.activity):
            log.activity[member] += dot(rates[0], rates[0])
        if marked:
            note(
                log, mark, member, machine.state[member], rates, machine.finite, machine.activation
            )
