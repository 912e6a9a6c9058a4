"""Networks that share one matrix, and so advance in one product."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from ...activation import bounds_of
from ...errors import ChaoslibError
from ...plasticity import Rule
from ..couplings.interface import Couplings
from ..inheritance import with_scheme
from ..network import Network, activation_of, as_network, operator_of
from ..options import RunOptions

Outcome = TypeVar("Outcome")


class Member(NamedTuple):
    """One network of an ensemble. `gain` multiplies the shared matrix."""

    gain: float
    rule: Rule
    tau: float
    amplitude: float

    def fastest_rate(self, net: Network, self_inhibition: float = 0.0) -> float:
        """Estimate the fastest rate of the leak, the rule and the synapses."""
        rule = self.rule
        bounds = bounds_of(activation_of(net))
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
        return operator_of(self.net)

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
    (outcome,) = function(Ensemble.of(net, options.amplitude), with_scheme(options), **arguments)
    if isinstance(outcome, ChaoslibError):
        raise outcome
    return outcome
