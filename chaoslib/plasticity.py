"""The one plasticity rule, of which the Hebbian, feedback and homeostatic rules are cases."""

import reprlib
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import checks
from ._runtime.jit import formula


@dataclass(frozen=True)
class Rule:
    r"""A plasticity rule. Rules add with ``+``.

    .. math:: \Delta J_{ij} = (\kappa \phi_i + \delta U_i + h)\, \phi_j / N

    Attributes
    ----------
    kappa : float
        Weight of the postsynaptic rate.
    delta : float
        Weight of the random feedback vector :math:`u`, at least zero.
    h : float
        Constant postsynaptic factor.

    Examples
    --------
    >>> cl.hebbian(k=1.0) + cl.homeostatic(k=0.5, r_target=0.8)
    Rule(kappa=0.5, delta=0.0, h=0.4)
    """

    kappa: float = 0.0
    delta: float = 0.0
    h: float = 0.0

    def __post_init__(self) -> None:
        # Adding zero turns -0.0 into 0.0.
        object.__setattr__(self, "kappa", checks.real("kappa", self.kappa) + 0.0)
        object.__setattr__(self, "delta", checks.real("delta", self.delta, 0) + 0.0)
        object.__setattr__(self, "h", checks.real("h", self.h) + 0.0)

    def __add__(self, other: "Rule | None") -> "Rule":
        other = as_rule(other)
        return Rule(self.kappa + other.kappa, self.delta + other.delta, self.h + other.h)

    def __radd__(self, other: Any) -> "Rule":
        # sum() starts from the integer zero.
        return self if isinstance(other, int) and other == 0 else self + other


class Coefficients(NamedTuple):
    """A rule as compiled code sees it."""

    kappa: float
    delta: float
    h: float


@formula
def post(rule: Rule | Coefficients, phi: Any, u: Any) -> Any:
    """Return the postsynaptic factor of `eq-rule`, so that ΔJ_ij = post_i φ_j / N."""
    return rule.kappa * phi + rule.delta * u + rule.h


@formula
def post_change(rule: Rule | Coefficients, phi_change: Any) -> Any:
    """Return the change of `post` that a change of the rate makes."""
    return rule.kappa * phi_change


def hebbian(k: float) -> Rule:
    r"""Return the Hebbian rule :math:`\Delta J_{ij} = k\, \phi_i \phi_j / N`.

    Parameters
    ----------
    k : float
        Strength. Negative values are anti-Hebbian.

    Returns
    -------
    Rule

    Examples
    --------
    >>> cl.hebbian(0.5)
    Rule(kappa=0.5, delta=0.0, h=0.0)
    """
    return Rule(kappa=checks.real("k", k))


def feedback(delta: float) -> Rule:
    r"""Return the feedback rule :math:`\Delta J_{ij} = \delta\, U_i \phi_j / N`.

    Parameters
    ----------
    delta : float
        Strength, at least zero. The weights :math:`U_i` belong to the network.

    Returns
    -------
    Rule

    Examples
    --------
    >>> cl.feedback(1.0)
    Rule(kappa=0.0, delta=1.0, h=0.0)
    """
    return Rule(delta=delta)


def homeostatic(k: float, r_target: float = 0.0) -> Rule:
    r"""Return the homeostatic rule :math:`\Delta J_{ij} = -k (\phi_i - r_{tg})\, \phi_j / N`.

    Parameters
    ----------
    k : float
        Strength.
    r_target : float
        Set point of the rates, between -1 and 1.

    Returns
    -------
    Rule

    Examples
    --------
    >>> cl.homeostatic(0.5, r_target=0.8)
    Rule(kappa=-0.5, delta=0.0, h=0.4)
    """
    k = checks.real("k", k)
    return Rule(kappa=-k, h=k * checks.real("r_target", r_target, -1, 1))


def as_rule(rule: Any) -> Rule:
    """Check a `rule` argument, where None means no plasticity."""
    if rule is None:
        return Rule()
    if isinstance(rule, Rule):
        names = "k (the rule's kappa)", "delta", "k × r_target (the rule's h)"
        for name, value in zip(names, (rule.kappa, rule.delta, rule.h), strict=True):
            checks.real(name, value, -checks.STRONGEST, checks.STRONGEST)
        return rule
    if callable(rule):
        name = getattr(rule, "__name__", "rule")
        if rule in (hebbian, feedback, homeostatic, Rule):
            remedy = f"call it, as in {name}(0.5)"
        else:
            remedy = (
                "the package knows hebbian, feedback, homeostatic and their sums. The book's "
                'chapter "Your own rule" (book/own-rule.md) runs any function of the rate'
            )
        raise TypeError(f"rule must be a Rule, got the function {name}: {remedy}")
    raise TypeError(f"rule must be a Rule, such as hebbian(0.5), or None, got {reprlib.repr(rule)}")
