"""Networks that share one matrix, and the right-hand side of their equation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...checks import Array
from ...errors import ChaoslibError
from ...plasticity import Rule
from ..network import Network, as_network
from ..options import RunOptions
from . import kernels
from .couplings import Couplings
from .products import Product, aligned

Outcome = TypeVar("Outcome")


class Member(NamedTuple):
    """One network of an ensemble. `gain` multiplies the shared matrix."""

    gain: float
    rule: Rule
    tau: float
    amplitude: float

    def fastest_rate(self, self_inhibition: float = 0.0) -> float:
        """Estimate the fastest rate, from q + 2[φ²φ′] <= 9/8 and 2|φφ′| <= 0.77."""
        rule = self.rule
        plastic = 9 / 8 * max(-rule.kappa, 0) + 0.77 * (rule.delta + abs(rule.h))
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
    """The velocity −x + J⁰φ + q (κφ + δU + h) of each member, and of its perturbations.

    Members listed in `slow` get no plastic term here, because their synapses supply it.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        product: Product,
        rows: int,
        *,
        finite: bool = False,
        slow: Sequence[int] = (),
        dtype: str | None = None,
    ) -> None:
        net, dtype = ensemble.net, dtype or ensemble.net.dtype
        self.u, self.finite, self.product = net.feedback_weights.astype(dtype), finite, product
        self.table = np.array(
            [(m.gain, m.rule.kappa, m.rule.delta, m.rule.h) for m in ensemble.members]
        )
        self.table[list(slow), 1:] = 0
        self.rates, self.velocity = aligned((2, len(self.table), rows, net.n), dtype)
        self._flat = self.rates.reshape(-1, net.n), self.velocity.reshape(-1, net.n)

    def read_rates(self, state: Array) -> None:
        """Fill `rates` with φ and its perturbations."""
        kernels.read_rates(state, self.rates, self.finite)

    def __call__(self, state: Array) -> Array:
        """Return the velocity of a state whose rates have been read. The array is reused."""
        self.product(*self._flat)
        kernels.finish_velocity(state, self.rates, self.velocity, self.table, self.u, self.finite)
        return self.velocity
