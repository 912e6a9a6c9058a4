"""Watches a run for motion that the scheme invents or suppresses.

A bound on the step would refuse many sound runs, because saturated neurons hide most of a strong
matrix. So the run itself is asked: how fast would its present motion grow under the equation, and
how fast under the scheme?
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import inner_kernel, spliced_kernel
from ...checks import Array
from ..couplings.vectors import dot
from .ensemble import Ensemble
from .schemes import ORDER, scheme_rates
from .step_size import advice, resting_modes, safe_step_of

#: Steps between looks. A prime, so that a short numerical cycle cannot hide between them.
_EVERY = 13
#: Two growth rates a and b differ if |b − a| exceeds a share of |a| plus one of these margins.
#: The gross margin is wider for Euler's step, whose sound runs are less accurate too.
_SLIGHT = 0.03
_GROSS_EULER = 0.3
_GROSS_RK4 = 0.1
_SHARE = 0.25
_SHARE_OF_RK4_EXPONENTS = 0.05
_LOOKS, _SLIGHTLY_OFF, _GROSSLY_OFF = range(3)


class Watch(NamedTuple):
    """The monitor as compiled code sees it."""

    #: The states and their velocities at the start of a step, and the velocity of x with its drive.
    first: Array
    moved: Array
    #: Shape (member, row, 3): the looks, and how many of them were slightly and grossly off.
    counts: Array
    dt: float
    order: int
    share: float
    #: A relative change below this is rounding.
    noise: float


@inner_kernel
def _compare_rates(vector: Array, image: Array, dt: float, order: int) -> tuple[float, float]:
    """Treat a vector and its image under the Jacobian as one mode. Return its a and b.

    The mode's eigenvalue μ has the real part a = v·w / v·v and the size |w| / |v|. The scheme
    multiplies it by R, the Taylor series of exp(μ dt) to its order, so b = ln |R| / dt.
    """
    size = dot(vector, vector)
    rate = dot(vector, image) / size
    z = dt * complex(rate, math.sqrt(max(dot(image, image) / size - rate * rate, 0.0)))
    factor = complex(1)
    for k in range(order, 0, -1):
        factor = 1 + factor * z / k
    return rate, math.log(max(abs(factor), 1e-9)) / dt


@spliced_kernel
def looks_at(step: int, stage: int, stages: int) -> int:
    """Return 1 and 2 at the two successive stages that make a look, and otherwise 0."""
    since = step % _EVERY * stages + stage
    return since + 1 if since < 2 else 0


@inner_kernel
def observe(
    watch: Watch, member: int, look: int, state: Array, velocity: Array, drive: Array
) -> None:
    """Take in a velocity without its drive. The second half of a look counts the disagreements."""
    states, velocities, moved = watch.first[0, member], watch.first[1, member], watch.moved[member]
    if look == 1:
        for row in range(len(state)):
            for i in range(len(moved)):
                states[row, i] = state[row, i]
                velocities[row, i] = velocity[row, i]
        for i in range(len(moved)):
            moved[i] = velocity[0, i] + (drive[i] if len(drive) else 0)
        return
    dt, order, counts = watch.dt, watch.order, watch.counts[member]
    gross = _GROSS_EULER if order == 1 else _GROSS_RK4
    faint = watch.noise * watch.noise
    size = dot(states[0], states[0])
    resting = dt * dt * dot(moved, moved) <= faint * size or size < faint * faint
    # Row 0 becomes a mode like the others: the motion, and its image under the Jacobian.
    per_lapse = (1 if order == 1 else 2) / dt
    for i in range(len(moved)):
        states[0, i] = moved[i]
        velocities[0, i] = (velocity[0, i] - velocities[0, i]) * per_lapse
    for row in range(1 if resting else 0, len(state)):  # At rest, only rounding is left to look at.
        a, b = _compare_rates(states[row], velocities[row], dt, order)
        harmless = row == 0 and a < 0  # A motion that decays may do so faster.
        gap = (b - a if harmless else abs(b - a)) - (watch.share if row == 1 else _SHARE) * abs(a)
        counts[row, _LOOKS] += 1
        counts[row, _SLIGHTLY_OFF] += gap > _SLIGHT
        # At rest a perturbation is a single mode, whose rate is then measured precisely.
        counts[row, _GROSSLY_OFF] += gap > (_SLIGHT if resting and row == 1 else gross)


class StepMonitor:
    """Holds what `observe` counts, and gives a verdict at the end."""

    def __init__(self, ensemble: Ensemble, state: Array, dt: float, method: str) -> None:
        self._ensemble = ensemble
        self._dt = dt
        self._method = method
        self._counts = np.zeros((*state.shape[:2], 3), np.int64)
        self._exponents = state.shape[1] > 1
        self._share = _SHARE_OF_RK4_EXPONENTS if self._exponents and method == "rk4" else _SHARE
        first = np.zeros((2, *state.shape), state.dtype)
        moved = np.zeros_like(state[:, 0])
        noise = 1000 * float(np.finfo(state.dtype).eps)
        self.watch = Watch(first, moved, self._counts, dt, ORDER[method], self._share, noise)

    def complaint(self, index: int) -> str | None:
        """Say what is wrong with a member's step, if anything."""
        slightly_off, grossly_off = self._often_off(index)
        if not slightly_off.any():
            return None
        net, member = self._ensemble.net, self._ensemble.members[index]

        # In the silent state both rates follow from the eigenvalues, which settles slight doubts.
        modes = resting_modes(net, member)
        true_rate = modes.real.max()
        scheme_rate = scheme_rates(modes, self._dt, self._method).max()
        gap = scheme_rate - true_rate
        if self._exponents or true_rate > 0:  # Otherwise a faster decay does no harm.
            gap = abs(gap)
        silence_is_wrong = gap > _SLIGHT + self._share * abs(true_rate)
        silence_matters = min(true_rate, scheme_rate) < 0
        if max(true_rate, scheme_rate) < 0:
            if self._method == "euler" and self._dt == 1:
                return None  # A contracting echo-state network, which is a model of its own.
            grossly_off[:2] = False  # The eigenvalues judge x and the first perturbation better.
        if not grossly_off.any() and not (silence_matters and silence_is_wrong):
            return None

        every_mode = len(grossly_off) > 2
        if self._dt <= safe_step_of(net, member, self._method, every_mode):
            return None
        return (
            f"dt = {self._dt:g} is too large for these couplings: the scheme changes how fast the "
            "motion grows or decays, which can invent activity or hide it. "
            + advice(net, member, self._method, every_mode)
        )

    def _often_off(self, index: int) -> tuple[Array, Array]:
        """Tell for each row whether over a third of the looks were slightly off, and grossly."""
        counts = self._counts[index]
        allowed = counts[:, _LOOKS] / 3
        if self._method == "rk4":
            # In its sound runs x is off in an eighth of the looks at most. So a fifth is too many,
            # once that is more than three looks.
            allowed[0] = min(allowed[0], max(counts[0, _LOOKS] / 5, 3))
        return counts[:, _SLIGHTLY_OFF] > allowed, counts[:, _GROSSLY_OFF] > allowed
