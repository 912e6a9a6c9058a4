"""The velocity at given states, for all that takes no steps in time."""

import math

import numpy as np

from ...activation import address_of
from ...checks import Array
from ...plasticity import Coefficients
from ..couplings.vectors import aligned
from ..network import Network, activation_of, operator_of
from .equation import complete_all_velocities, read_all_rates


class Flow:
    """A network's velocity at several states, in double precision, with L = ΔJ and a current."""

    def __init__(
        self, net: Network, count: int, own_threads: bool = False, current: Array | float = 0.0
    ) -> None:
        if net.tau == math.inf:
            raise ValueError(
                "This needs L = ΔJ, which halted synapses do not follow: use a finite tau"
            )
        self.couplings = operator_of(net).astype("float64")
        self.phi = activation_of(net)
        self.rule = Coefficients(net.rule.kappa, net.rule.delta, net.rule.h)
        self.u = net.feedback_weights.astype(float)
        self._current = current
        self._product = self.couplings.product(own_threads)
        self._rates, self._velocities = aligned((2, count, 1, net.n), float)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return the rates and the velocities at the rows of x. The arrays are reused."""
        states = x.reshape(len(x), 1, -1)
        rates = self._rates[: len(x)]
        velocities = self._velocities[: len(x)]
        read_all_rates(states, rates, False, address_of(self.phi))
        self._product(rates[:, 0], velocities[:, 0])
        complete_all_velocities(states, rates, velocities, self.rule, self.u, False)
        if np.ndim(self._current):
            velocities += self._current
        return rates[:, 0], velocities[:, 0]
