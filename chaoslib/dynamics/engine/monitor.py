"""Watches a run for motion that the scheme invents or suppresses.

A bound on the step would refuse many sound runs, because saturated neurons hide most of a strong
matrix. So the run itself is asked: how fast would its present motion grow under the equation, and
how fast under the scheme?
"""

import math

import numpy as np

from ..._runtime.jit import vector_kernel
from ...checks import Array
from .ensemble import Ensemble
from .kernels import dot
from .stability import ORDER, advice, safe_step_of, scheme_rates

#: Steps between looks. A prime, so that a short numerical cycle cannot hide between them.
_EVERY = 13
#: Two growth rates a and b differ if |b − a| exceeds a share of |a| plus one of these margins.
#: The gross margin is wider for Euler's step, whose sound runs are less accurate too.
_SLIGHT, _GROSS_EULER, _GROSS_RK4 = 0.03, 0.3, 0.1
_SHARE, _SHARE_OF_RK4_EXPONENTS = 0.25, 0.05
_LOOKS, _SLIGHTLY_OFF, _GROSSLY_OFF = range(3)


@vector_kernel
def _compare_rates(vector: Array, image: Array, dt: float, order: int) -> tuple[float, float]:
    """Treat a vector and its image under the Jacobian as one mode. Return its a and b."""
    size = dot(vector, vector)
    rate = dot(vector, image) / size
    z = dt * complex(rate, math.sqrt(max(dot(image, image) / size - rate * rate, 0.0)))
    factor = complex(1)
    for k in range(order, 0, -1):
        factor = 1 + factor * z / k
    return rate, math.log(max(abs(factor), 1e-9)) / dt


@vector_kernel
def _look(
    first: Array,
    later: Array,
    lapse: float,
    dt: float,
    order: int,
    share: float,
    noise: float,
    counts: Array,
) -> None:
    """Count the disagreements in each row.

    `first` holds the states, their velocities and the driven velocities at the start of a step,
    and `later` the velocities once the states have moved on for the time `lapse`.
    """
    gross, faint = _GROSS_EULER if order == 1 else _GROSS_RK4, noise * noise
    for member in range(len(counts)):
        x, before, moved = first[0, member, 0], first[1, member, 0], first[2, member, 0]
        size = dot(x, x)
        resting = dt * dt * dot(moved, moved) <= faint * size or size < faint * faint
        for row in range(counts.shape[1]):
            if row == 0:
                if resting:  # Only rounding is left to look at.
                    continue
                after = later[member, 0]
                for i in range(len(before)):
                    before[i] = (after[i] - before[i]) / lapse
                a, b = _compare_rates(moved, before, dt, order)
                # Faster decay is harmless.
                gap = (b - a if a < 0 else abs(b - a)) - _SHARE * abs(a)
            else:
                a, b = _compare_rates(first[0, member, row], first[1, member, row], dt, order)
                gap = abs(b - a) - (share if row == 1 else _SHARE) * abs(a)
            counts[member, row, _LOOKS] += 1
            counts[member, row, _SLIGHTLY_OFF] += gap > _SLIGHT
            # At rest a perturbation is a single mode, whose rate is then measured precisely.
            counts[member, row, _GROSSLY_OFF] += gap > (_SLIGHT if resting and row == 1 else gross)


class StepMonitor:
    """Looks at two successive velocities now and then, and gives a verdict at the end."""

    def __init__(self, ensemble: Ensemble, state: Array, dt: float, method: str) -> None:
        self._ensemble, self._dt, self._method = ensemble, dt, method
        self._first, self._waiting = np.zeros((3, *state.shape), state.dtype), False
        self._counts = np.zeros((*state.shape[:2], 3), np.int64)
        self._exponents = state.shape[1] > 1
        self._share = _SHARE_OF_RK4_EXPONENTS if self._exponents and method == "rk4" else _SHARE
        self._noise = 1000 * float(np.finfo(state.dtype).eps)

    def observe(self, state: Array, velocity: Array, drive: Array | None) -> int:
        """Take in a velocity without its drive. Return how many later the next one is wanted."""
        self._waiting, order = not self._waiting, ORDER[self._method]
        if self._waiting:
            self._first[0], self._first[1] = state, velocity
            self._first[2, :, 0] = velocity[:, 0] if drive is None else velocity[:, 0] + drive
            return 1
        lapse = self._dt if order == 1 else self._dt / 2
        _look(self._first, velocity, lapse, self._dt, order, self._share, self._noise, self._counts)
        return _EVERY * order - 1

    def complaint(self, index: int) -> str | None:
        """Say what is wrong with a member's step, if anything."""
        counts = self._counts[index]
        off = 3 * counts > counts[:, :1]
        if self._method == "rk4":  # Its sound runs disagree in an eighth of the looks at most.
            off[0] |= 5 * counts[0] > max(counts[0, _LOOKS], 15)
        if not off[:, _SLIGHTLY_OFF].any():
            return None
        net, member = self._ensemble.net, self._ensemble.members[index]
        gross = off[:, _GROSSLY_OFF]
        # In the silent state both rates follow from the eigenvalues, which settles slight doubts.
        modes = member.gain * net._operator.outer_eigenvalues - 1
        a, b = modes.real.max(), scheme_rates(modes, self._dt, self._method).max()
        gap = (abs(b - a) if self._exponents or a > 0 else b - a) - self._share * abs(a)
        if max(a, b) < 0:
            if (self._method, self._dt) == ("euler", 1):
                return None  # A contracting echo-state network, which is a model of its own.
            gross[:2] = False
        if not (gross.any() or (min(a, b) < 0 and gap > _SLIGHT)):
            return None
        every_mode = len(counts) > 2
        if self._dt <= safe_step_of(net, member, self._method, every_mode):
            return None
        return (
            f"dt = {self._dt:g} is too large for these couplings: the scheme changes how fast the "
            "motion grows or decays, which can invent activity or hide it. "
            + advice(net, member, self._method, every_mode)
        )
