"""Which time steps a network allows, from bounds that hold in every state."""

import math
from collections.abc import Callable

import numpy as np

from ...activation import bounds_of
from ...checks import Array
from ...errors import StepSizeError
from ...plasticity import post
from ..couplings.krylov import Extent
from ..network import Network, activation_of, operator_of
from ..options import RunOptions, left_out
from .ensemble import Member
from .schemes import scheme_rates

#: The schemes are stable for a decaying mode while dt × its rate stays below this.
_STABLE = {"euler": 2.0, "rk4": 2.785}
#: A safe step stays within half of that, since eigenvalues spread to twice the fastest rate.
_SAFE = {"euler": 1.0, "rk4": 1.35}
#: At a safe step, the error of a growth rate a is below this times 1 + |a|.
_ACCURACY = 0.02
#: The default step is split into at most so many parts.
_MOST_PARTS = 1000


def _self_inhibition(net: Network, member: Member) -> float:
    diagonal = operator_of(net).diagonal()
    bounds = bounds_of(activation_of(net))
    return (
        member.gain
        * bounds.slope
        * float(max(-diagonal.min(), bounds.reversal * diagonal.max(), 0))
    )


def resting_modes(net: Network, member: Member) -> Array:
    """Return the outer eigenvalues of the Jacobian at x = 0."""
    return np.asarray(
        member.gain * activation_of(net).slope(0.0) * operator_of(net).outer_eigenvalues - 1
    )


def _jacobian_extent(net: Network, member: Member, matrix: Extent) -> Extent:
    """Bound the eigenvalues of the Jacobian in all states.

    J φ′ has the eigenvalues of √φ′ J √φ′, and those lie between zero and the numerical range of J.
    The rule adds a diagonal and a term of rank one.
    """
    rule = member.rule
    bounds = bounds_of(activation_of(net))
    left, right, height = (member.gain * bounds.slope * edge for edge in matrix)
    if bounds.reversal:  # Slopes of both signs leave only a bound on the size.
        right = height = math.hypot(max(-left, right), height)
        left = -right
    constant = math.sqrt(np.mean(post(rule, 0.0, net.feedback_weights.astype(float)) ** 2))
    constant *= max(bounds.constant, bounds.slope)
    inhibition, excitation = (
        bounds.hebbian * max(kappa, -bounds.reversal * kappa) + constant
        for kappa in (-rule.kappa, rule.kappa)
    )
    left = min(left, 0) - inhibition - 1
    height = height + constant / 2
    if member.tau > 0:  # Delayed inhibition oscillates.
        left = min(left, -1 / member.tau)
        height = height + math.sqrt(inhibition / member.tau)
    return Extent(left, max(right, 0) + excitation - 1, height)


def _safety(
    net: Network, member: Member, method: str, every_mode: bool, matrix: Extent
) -> Callable[[float], bool]:
    """Return the test that a step gets each slow mode's rate right, and keeps fast modes fast."""
    left, right, height = _jacobian_extent(net, member, matrix)
    gain = member.gain * bounds_of(activation_of(net)).slope
    slow = left if every_mode else min(gain * matrix.right - 1, -1)
    rates = np.r_[np.linspace([left, slow], [slow, right], 16).flat, np.clip([-1, 0], left, right)]
    modes = rates + 1j * np.linspace(0, height, 6)[:, None]
    allowed = _ACCURACY * (1 + np.abs(np.maximum(rates, slow)))
    lowest = np.where(rates < slow, -np.inf, rates - allowed)
    highest = np.maximum(rates, slow) + allowed

    @np.errstate(over="ignore", invalid="ignore")
    def is_safe(dt: float) -> bool:
        found = scheme_rates(modes, dt, method)
        return bool(np.all((lowest <= found) & (found <= highest)))

    return is_safe


def _longest_step(net: Network, member: Member, method: str) -> float:
    return _SAFE[method] / member.fastest_rate(net, _self_inhibition(net, member))


def safe_step_of(net: Network, member: Member, method: str, every_mode: bool = False) -> float:
    """Return a step that is safe in every state, rounded down to two digits."""
    is_safe = _safety(net, member, method, every_mode, operator_of(net).extent)
    dt = _longest_step(net, member, method)
    while dt > 1e-300 and not is_safe(dt):
        dt *= 0.95
    unit = 10.0 ** (math.floor(math.log10(dt)) - 1)
    return float(f"{math.floor(dt / unit + 1e-9) * unit:.2g}")


def split_of(net: Network, member: Member, options: RunOptions, every_mode: bool = False) -> int:
    """Return into how many parts each step is split. A `dt` that was given is taken as it is."""
    if not left_out(options.dt):
        return 1
    dt, method = options.dt, options.method
    # The extent of a matrix costs 200 products, which a known bound on it mostly saves.
    bound = operator_of(net).bound or operator_of(net).extent
    short = dt <= _longest_step(net, member, method)
    if short and _safety(net, member, method, every_mode, bound)(dt):
        return 1
    split = math.ceil(dt / safe_step_of(net, member, method, every_mode) - 1e-9)
    if split > _MOST_PARTS:
        raise StepSizeError(
            f"This network is so fast that the default dt = {dt:g} is over {_MOST_PARTS} times too "
            f"large. {advice(net, member, method, every_mode)}"
        )
    return split


def advice(net: Network, member: Member, method: str, every_mode: bool = False) -> str:
    """Name a step that works, and the better scheme where that allows a far longer one."""
    own, better = (safe_step_of(net, member, name, every_mode) for name in (method, "rk4"))
    other = f"Switch to method='rk4' with dt={better:g}. Or, w" if better > 10 * own else "W"
    return f"{other}ith method={method!r}, use dt <= {own:g}."


def check_step(net: Network, member: Member, dt: float, method: str) -> None:
    """Refuse a step at which the leak, the rule, the synapses or a self-coupling is unstable."""
    rate = member.fastest_rate(net, _self_inhibition(net, member))
    if dt * rate < _STABLE[method]:
        return
    # Other neurons may offset the self-coupling.
    if dt * member.fastest_rate(net) < _STABLE[method]:
        modes = resting_modes(net, member)
        if np.all(scheme_rates(modes[modes.real < 0], dt, method) < 0):
            return
    raise StepSizeError(
        f"dt = {dt:g} is too large for the fastest rate, {rate:.3g}, set by the leak, the "
        f"diagonal, tau = {member.tau:g} and {member.rule}. " + advice(net, member, method)
    )
