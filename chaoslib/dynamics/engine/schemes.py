"""The two schemes of integration. They know nothing of the equation, or of what is recorded."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import inline_kernel, inner_kernel
from ...checks import Array

#: The order of each scheme, which is also the number of its stages.
ORDER = {"euler": 1, "rk4": 4}


class Scheme(NamedTuple):
    """A scheme with its step."""

    stages: int
    dt: float
    #: The largest current decays no further than this, because subnormal numbers are slow.
    floor: float


@inline_kernel
def take_stage(scheme: Scheme, stage: int, x: Array, trial: Array, total: Array, k: Array) -> None:
    """Use the velocity k of one stage, which was taken at x in the first and then at `trial`.

    Euler's step is x + dt k₁. RK4's is x + dt (k₁ + 2k₂ + 2k₃ + k₄)/6, which grows in `total`.
    """
    dt, floor = scheme.dt, scheme.floor
    if scheme.stages == 1:
        _move(x, x, dt, k, floor)
    elif stage == 0:
        _move(total, x, dt / 6, k, floor)
        _move(trial, x, dt / 2, k, floor)
    elif stage == 1:
        _move(total, total, dt / 3, k, floor)
        _move(trial, x, dt / 2, k, floor)
    elif stage == 2:
        _move(total, total, dt / 3, k, floor)
        _move(trial, x, dt, k, floor)
    else:
        _move(x, total, dt / 6, k, floor)
    if stage == scheme.stages - 1 and abs(x[0, 0]) < floor:
        _lift(x[0], floor)


@inner_kernel
def _move(out: Array, start: Array, time: float, velocity: Array, floor: float) -> None:
    """Set out = start + time × velocity.

    A current far below the floor becomes zero. The rows after the first are perturbations, whose
    entries are held there with their sign, so that none of their directions is lost.
    """
    real = out.dtype.type
    step = real(time)
    least = real(floor * floor)
    for row in range(len(out)):
        kept = least if row else real(0)
        target, x, v = out[row], start[row], velocity[row]
        for i in range(len(target)):
            value = x[i] + step * v[i]
            held = kept if value > 0 else -kept
            target[i] = held if 0 < abs(value) < least else value


@inner_kernel
def _lift(x: Array, floor: float) -> None:
    """Scale currents that have all sunk below the floor back up to it.

    The motion is linear there, so its direction goes on changing as it would further down.
    """
    largest = x.dtype.type(0)
    for i in range(len(x)):
        largest = max(largest, abs(x[i]))
    if 0 < largest < floor:
        factor = x.dtype.type(floor / largest)
        for i in range(len(x)):
            x[i] *= factor


def scheme_change(eigenvalues: Array, dt: float, method: str) -> Array:
    """Return R − 1, where R is the factor by which a step multiplies each of these modes."""
    series = [1 / math.factorial(k) for k in range(ORDER[method], 0, -1)]
    return np.asarray(np.polyval([*series, 0], dt * eigenvalues))


def scheme_rates(eigenvalues: Array, dt: float, method: str) -> Array:
    """Return the rates at which the scheme lets these modes grow."""
    change = scheme_change(eigenvalues, dt, method)
    with np.errstate(divide="ignore"):  # A scheme can remove a mode in one step.
        return np.log1p(np.maximum(2 * np.real(change) + np.abs(change) ** 2, -1)) / (2 * dt)
