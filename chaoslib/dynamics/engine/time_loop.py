"""The compiled time loop. It is the only code that moves a network.

The loop can stop after any stage and go on later. So where it cannot multiply by the matrix itself,
Python does that between the stages, and every kind of matrix runs through the same lines.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import bare_kernel
from ...checks import Array
from ..couplings.products import Compiled, multiply
from ..couplings.vectors import dot
from .equation import finish_velocity, read_rates
from .monitor import Watch, observe, wait_after_look
from .synapses import Links, add_currents, is_halted, learn

#: The entries of the clock.
STEP, STAGE, MARK, _UNTIL_LOOK, _LOOKS = range(5)


class Machine(NamedTuple):
    """What a run works on. Its arrays end in the axes (member, row, neuron)."""

    #: The state, the point at which a stage starts, and the sum of the stages so far.
    work: Array
    #: The rates at that point, and its velocity.
    flow: Array
    #: The same two, with the rows of all members along one axis.
    rows: Array
    #: For each member, the gain and the instant κ, δ and h.
    numbers: Array
    u: Array
    #: For each stage, how far ahead the next one looks, and for how long its own velocity counts.
    scheme: Array
    clock: Array
    finite: bool
    #: Currents decay no further than this, because subnormal numbers are slow.
    tiny: float
    activation: int
    #: For each member, the sum of N q after each step so far. Empty if it is not wanted.
    activity: Array
    #: Which members have fallen silent, so that the matrix no longer multiplies their rates.
    silent: Array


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


@bare_kernel
def _add(out: Array, start: Array, velocity: Array, time: float, tiny: float) -> None:
    """Set out = start + time × velocity.

    A tiny value is held at a floor, with its sign. From zero it could never grow again.
    """
    real = out.dtype.type
    for row in range(len(out)):
        step, floor = real(time), real(tiny if row == 0 else tiny * tiny)
        target, x, v = out[row], start[row], velocity[row]
        for i in range(len(target)):
            value = x[i] + step * v[i]
            held = floor if value > 0 else -floor
            target[i] = held if 0 < abs(value) < floor else value


@bare_kernel
def rescale(vector: Array, beside: float, size: float) -> float:
    """Scale a vector that has a further part of length `beside` to `size`. Return its growth."""
    growth = math.sqrt(dot(vector, vector) + beside * beside) / size
    factor = vector.dtype.type(1 / growth if growth > 0 else 1.0)
    for i in range(len(vector)):
        vector[i] *= factor
    return growth


@bare_kernel
def _note(
    log: Log, mark: int, member: int, state: Array, rates: Array, finite: bool, activation: int
) -> None:
    log.q[mark, member] = dot(rates[0], rates[0]) / rates.shape[1]
    source, values = log.source[member, 0], log.values[member, mark]
    for k in range(len(values)):
        values[k] = source[np.uint64(log.neurons[k])]
    if log.size > 0:
        log.growth[mark, member] = rescale(state[1], 0.0, log.size)
        read_rates(state, rates, finite, activation)


@bare_kernel
def run_stages(
    machine: Machine,
    links: Links,
    watch: Watch,
    log: Log,
    matrix: Compiled,
    boxes: Array,
    awake: Array,
    live: Array,
    drive: Array,
    count: int,
) -> None:
    """Take `count` stages of the members that are `awake`.

    `live` lists the rows, counted through all members, that are multiplied by the matrix. `drive`
    is the current held during each step from this one on, for all members or for each.
    """
    work, clock, finite = machine.work, machine.clock, machine.finite
    all_rates, velocities, first_step = machine.flow[0], machine.flow[1], clock[STEP]
    stages = machine.scheme.shape[1]
    for _ in range(count):
        stage, mark = clock[STAGE], clock[MARK]
        offset, share = machine.scheme[0, stage], machine.scheme[1, stage]
        last, looking = stage == stages - 1, clock[_UNTIL_LOOK] == 0
        marked = last and mark < len(log.marks) and log.marks[mark] == clock[STEP] + 1
        if matrix.values and len(live):
            multiply(
                matrix, machine.rows[0], machine.rows[1], live, clock[STEP] * stages + stage, boxes
            )
        for member in awake:
            state, trial, total = work[0, member], work[1, member], work[2, member]
            point, rates, velocity = (
                trial if stage else state,
                all_rates[member],
                velocities[member],
            )
            if machine.silent[member]:
                for i in range(velocity.shape[1]):
                    velocity[0, i] = 0
            finish_velocity(point, rates, velocity, machine.numbers[member], machine.u, finite)
            if links.table[member, 0, 0]:
                halted = is_halted(links, member)
                add_currents(links, member, 0 if halted else stage, rates, velocity, finite, boxes)
                if not halted:
                    learn(links, member, stage, rates, machine.u, finite)
            held = drive[min(clock[STEP] - first_step, len(drive) - 1), member % drive.shape[1]]
            if looking:
                observe(watch, member, clock[_LOOKS], point, velocity, held)
            for i in range(len(held)):
                velocity[0, i] += held[i]
            if not last:
                _add(trial, state, velocity, offset, machine.tiny)
            _add(state if last else total, total if stage else state, velocity, share, machine.tiny)
            read_rates(state if last else trial, rates, finite, machine.activation)
            if last and len(machine.activity):
                machine.activity[member] += dot(rates[0], rates[0])
            if marked:
                _note(log, mark, member, state, rates, finite, machine.activation)
        clock[_UNTIL_LOOK] = (
            wait_after_look(clock[_LOOKS], stages) if looking else clock[_UNTIL_LOOK]
        ) - 1
        clock[_LOOKS] += looking
        clock[STAGE] = 0 if last else stage + 1
        clock[STEP] += last
        clock[MARK] += marked
