"""Where activity starts, and where chaos starts, at zero temperature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import scipy

from ..activation import Activation
from ..errors import ConvergenceError
from ..plasticity import Rule
from ..results import Result
from .model import Model
from .replica.zero_temperature import active_branches, branches
from .static import static_roots

_TOLERANCE = 1e-8
#: A transition at a gain this small is reported at zero.
_NEGLIGIBLE_GAIN = 1e-6


@dataclass(frozen=True, repr=False)
class Transition(Result):
    """The onset of activity.

    Attributes
    ----------
    g : float
        The smallest gain with an active state.
    q : float
        The activity just above that gain.
    continuous : bool
        Whether the activity grows from zero, rather than jumps.
    """

    g: float
    q: float
    continuous: bool


def _first_gain(margin: Callable[[float], float], low: float, high: float) -> float:
    """Return the gain at which `margin` turns negative."""
    return float(scipy.optimize.brentq(margin, low, high, xtol=_TOLERANCE))


def first_active_gain(
    test: Callable[[float], tuple[float, float]], smallest: float, largest: float = 1.0
) -> Transition:
    """Find the first gain at which `test`, which gives a margin and a q, turns negative."""
    activity: dict[float, float] = {}

    def margin(g: float) -> float:
        value, q = test(g)
        if value < 0:
            activity[g] = q
        return value

    if margin(largest) > 0:
        return Transition(1.0, 0.0, continuous=True)
    if margin(smallest) < 0:
        margin(0.0)
        return Transition(0.0, activity[min(activity)], continuous=False)
    margin(_first_gain(margin, smallest, largest) + _TOLERANCE)
    return Transition(min(activity), activity[min(activity)], continuous=False)


def critical_gain(rule: Rule | None = None, *, activation: str | Activation = "tanh") -> Transition:
    r"""Find the gain at which the replica theory's ground state turns active.

    .. math:: g_c = \inf \{ g : \min_{q > 0} G(q) \le 0 \}

    This is the paper's condition of equal free energies. The quiescent state loses stability at
    g = 1 under every rule, so :math:`g_c \le 1`.

    Where the transition is a jump, this is a lower bound. Active fixed points appear no earlier
    than `fixed_point_onset`, and activity lasts from `sustained_onset` on.

    Parameters
    ----------
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    activation : str or Activation
        As in `solve`.

    Returns
    -------
    Transition

    Examples
    --------
    >>> cl.critical_gain(cl.hebbian(0.5))
    Transition(g=1, q=0, continuous=True)
    >>> cl.critical_gain(cl.hebbian(1.5))
    Transition(g=0.4578, q=0.7423, continuous=False)
    """
    model = Model.of(rule, activation)

    @cache
    def lowest_speed(g: float) -> tuple[float, float]:
        states = active_branches(g, model)
        best = min(states, key=lambda s: (s.speed, -s.q), default=None)
        if best is None or best.speed is None:
            return 0.3, 0.0
        # On the static branch G is zero, and only the sign counts.
        return best.speed or -0.3, best.q

    return model.restore(first_active_gain(lowest_speed, _NEGLIGIBLE_GAIN))


def chaos_onset(rule: Rule | None = None, *, activation: str | Activation = "tanh") -> float:
    r"""Find the smallest gain at which the ground state is chaotic.

    Feedback and a non-zero set point create a stable fixed point first. It loses stability where

    .. math:: g^2 \left[ \left( \frac{\phi'}{1 - \kappa q \phi'} \right)^2 \right] = 1.

    If the ground state is chaotic as soon as it is active, the result is `critical_gain`.

    Parameters
    ----------
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    activation : str or Activation
        As in `solve`.

    Returns
    -------
    float

    Examples
    --------
    >>> round(cl.chaos_onset(cl.feedback(1.0)), 4)
    1.4762
    >>> cl.chaos_onset(cl.hebbian(0.5))
    1.0
    """
    model = Model.of(rule, activation)
    start = critical_gain(rule, activation=activation).g

    @cache
    def calm(g: float) -> float:
        return -1.0 if branches(g, model, 0.0)[0].phase == "chaotic" else 1.0

    def stability(g: float) -> float:
        roots = static_roots(g, model)
        return roots[-1].margin if roots else -1.0

    low = start + _NEGLIGIBLE_GAIN
    if calm(low) < 0:
        return start
    high = 2.0
    while calm(high) > 0:
        high *= 2
        if high > 100:
            raise ConvergenceError(f"{model} gives no chaos below g = 64. Use weaker plasticity.")
    if stability(low) > 0 > stability(high):
        onset = _first_gain(stability, low, high)
        if calm(max(onset - 1e-5, low)) > 0:
            return onset
    # A distant chaotic minimum takes over while the fixed point is still stable.
    return _first_gain(calm, low, high)
