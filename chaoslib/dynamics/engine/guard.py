"""Tells when a member has blown up, and when it has fallen silent for good."""

import math

import numpy as np

from ...activation import bounds_of
from ...checks import Array
from ..network import activation_of
from ..state import State
from .ensemble import Ensemble
from .step_size import resting_modes

#: The largest current decays no further than this. Its cube is still a normal number.
FLOOR = {"float64": 1e-100, "float32": 1e-12}
#: A network whose currents are within this factor of the floor rests, if silence is stable.
_NEAR_THE_FLOOR = 100.0
#: That asks for a rate of decay of at least this.
_MARGIN = 0.02
#: With unbounded rates, currents this many times larger than the start and the drive have run away.
_RUNAWAY = 1e6

REMEDY = "Use a smaller dt, or a smaller start, matrix or target."
_UNBOUNDED = "The activation has no bound: use a smaller gain, weaker plasticity or a smaller dt."
_OFF_THE_TABLE = "The activation is tabulated only for |x| < {:.3g}: use a smaller gain or start."


class Guard:
    """Judges the members of one run by the size of their largest current."""

    def __init__(self, ensemble: Ensemble, start: State, x: Array, drive: float) -> None:
        """`x` holds each member's first currents, and `drive` is the order of any from outside."""
        self._ensemble = ensemble
        self._phi = activation_of(ensemble.net)
        self._bounds = bounds_of(self._phi)
        # Synapses from an earlier run may change the stability of silence.
        self._inherits = bool(start.plastic or start.instant_rule)
        self._scales = np.full(len(x), math.inf)
        if not self._bounds.bounded:  # A run in pieces is judged by the start of the first.
            self._scales[:] = start.scale or np.abs(x).max(axis=1)
            self._scales = np.maximum(self._scales, max(drive, 1))

    def scale(self, index: int) -> float | None:
        """Return the size by which a member's runaway is judged, if it can have one."""
        return None if self._bounds.bounded else float(self._scales[index])

    def blown_up(self, largest: Array) -> list[int]:
        """List the members that have blown up, from the largest entry of each of their rows."""
        # With bounded rates, no faithful run comes near the square root of the largest number.
        sound = largest.max(axis=1) < np.finfo(largest.dtype).max ** 0.5
        ran_away = largest[:, 0] > _RUNAWAY * self._scales
        return list(np.flatnonzero(~sound | ran_away).tolist())

    def remedy(self) -> str:
        """Say what helps against a blow-up with this activation."""
        if self._bounds.reach < _RUNAWAY:
            return _OFF_THE_TABLE.format(self._bounds.reach)
        return REMEDY if self._bounds.bounded else _UNBOUNDED

    def fallen_silent(self, largest: Array, known: Array) -> list[int]:
        """List the undriven members that cannot wake again, except those that are `known`."""
        if not self._bounds.silent:
            return []
        near = largest[:, 0] <= _NEAR_THE_FLOOR * FLOOR[self._ensemble.net.dtype]
        candidates = np.flatnonzero(near & ~known).tolist()
        return [i for i in candidates if largest[i, 0] == 0 or self._silence_is_stable(i)]

    def _silence_is_stable(self, index: int) -> bool:
        if self._inherits:
            return False
        member = self._ensemble.members[index]
        # A kink has two slopes, so take the steepest that the activation has.
        gain = member.gain * self._bounds.slope / (self._phi.slope(0.0) or 1)
        modes = resting_modes(self._ensemble.net, member._replace(gain=float(gain)))
        return bool(modes.real.max() < -_MARGIN)
