"""Networks that share one matrix, and the right-hand side of their equation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...checks import Array
from ...errors import ChaoslibError
from ...plasticity import Rule
from ..couplings.interface import Couplings
from ..couplings.vectors import aligned
from ..network import Network, as_network
from ..options import RunOptions
from . import kernels

Outcome = TypeVar("Outcome")


class Member(NamedTuple):
    """One network of an ensemble. `gain` multiplies the shared matrix."""

    gain: float
    rule: Rule
    tau: float
    amplitude: float

    def fastest_rate(self, net: Network, self_inhibition: float = 0.0) -> float:
        """Estimate the fastest rate of the leak, the rule and the synapses."""
        rule, bounds = self.rule, net._phi._bounds
        hebbian = max(-rule.kappa, bounds.reversal * rule.kappa)
        plastic = bounds.hebbian * hebbian + bounds.constant * (rule.delta + abs(rule.h))
        return max(1 + self_inhibition + plastic, 1 / self.tau if self.tau > 0 else 0)


@dataclass(frozen=True)
class Ensemble:
    """Members that advance together. `net` gives their matrix, feedback weights and seed."""

    net: Network
    members: Sequence[Member]

    @property
    def couplings(self) -> Couplings:
        return self.net._operator

    @classmethod
    def of(cls, net: Network, amplitude: float = 1.0) -> "Ensemble":
        """Return the ensemble that holds one network."""
        return cls(as_network(net), [Member(1.0, net.rule, net.tau, amplitude)])


def alone(
    function: Callable[..., Sequence[Outcome | ChaoslibError]],
    net: Network,
    options: RunOptions,
    **arguments: Any,
) -> Outcome:
    """Call a function of an ensemble for one network. Return its result, or raise its error."""
    (outcome,) = function(Ensemble.of(net, options.amplitude), options, **arguments)
    if isinstance(outcome, ChaoslibError):
        raise outcome
    return outcome


class Flow:
    """A network's velocity at several states, in double precision, with L = ΔJ and a current."""

    def __init__(
        self, net: Network, count: int, own_threads: bool = False, current: Array | float = 0.0
    ) -> None:
        if net.tau == math.inf:
            raise ValueError(
                "This needs L = ΔJ, which halted synapses do not follow: use a finite tau"
            )
        self.current, self.couplings = current, net._operator.astype("float64")
        self.u, self._product = (
            net.feedback_weights.astype(float),
            self.couplings.product(own_threads),
        )
        self._numbers = np.array([1.0, net.rule.kappa, net.rule.delta, net.rule.h])
        self._arrays, self.phi = aligned((2, count, net.n), float), net._phi

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return the rates and the velocities at the rows of x. The arrays are reused."""
        rates, velocities = self._arrays[0, : len(x)], self._arrays[1, : len(x)]
        shape = len(x), 1, -1
        states, phi = x.reshape(shape), rates.reshape(shape)
        kernels.read_all_rates(states, phi, False, self.phi._address)
        self._product(rates, velocities)
        kernels.finish_all_velocities(
            states, phi, velocities.reshape(shape), self._numbers, self.u, False
        )
        if np.ndim(self.current):
            velocities += self.current
        return rates, velocities
