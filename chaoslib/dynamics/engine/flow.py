"""The velocity at given states, for all that takes no steps in time."""

import math

import numpy as np

from ...activation import address_of
from ...checks import Array
from ..couplings.vectors import aligned
from ..network import Network, activation_of, operator_of
from . import equation as kernels


class Flow:
    """A network's velocity at several states, in double precision, with L = ΔJ and a current."""

    def __init__(
        self, net: Network, count: int, own_threads: bool = False, current: Array | float = 0.0
    ) -> None:
        if net.tau == math.inf:
            raise ValueError(
                "This needs L = ΔJ, which halted synapses do not follow: use a finite tau"
            )
        self.current, self.couplings = current, operator_of(net).astype("float64")
        self.u, self._product = (
            net.feedback_weights.astype(float),
            self.couplings.product(own_threads),
        )
        self._numbers = np.array([1.0, net.rule.kappa, net.rule.delta, net.rule.h])
        self._arrays, self.phi = aligned((2, count, net.n), float), activation_of(net)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return the rates and the velocities at the rows of x. The arrays are reused."""
        rates, velocities = self._arrays[0, : len(x)], self._arrays[1, : len(x)]
        shape = len(x), 1, -1
        states, phi = x.reshape(shape), rates.reshape(shape)
        kernels.read_all_rates(states, phi, False, address_of(self.phi))
        self._product(rates, velocities)
        kernels.finish_all_velocities(
            states, phi, velocities.reshape(shape), self._numbers, self.u, False
        )
        if np.ndim(self.current):
            velocities += self.current
        return rates, velocities
