"""Where activity starts, and where chaos starts, at zero temperature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import scipy

from .. import checks
from ..activation import Activation
from ..errors import ConvergenceError
from ..plasticity import Rule
from ..results import Result
from .counting.peak import highest_peak
from .model import Model
from .replica.best_bound import Bounds
from .replica.zero_temperature import active_branches, branches
from .static_roots import static_roots

_TOLERANCE = 1e-8
_BROKEN_TOLERANCE = 1e-4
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
        return Transition(0.0, activity[smallest], continuous=False)
    margin(_first_gain(margin, smallest, largest) + _TOLERANCE)
    return Transition(min(activity), activity[min(activity)], continuous=False)


def critical_gain(
    rule: Rule | None = None, *, rsb: bool = False, activation: str | Activation = "tanh"
) -> Transition:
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
    rsb : bool
        Put the best bound with one step of symmetry breaking in the place of G, as in `landscape`.
        That gain is good to 1e-3, and lies below neither the paper's nor `fixed_point_onset`.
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
    >>> round(cl.critical_gain(cl.hebbian(1.5), rsb=True).g, 2)
    0.57
    """
    model = Model.of(rule, activation)
    return model.restore(_broken_onset(model) if checks.flag("rsb", rsb) else _onset(model))


def _onset(model: Model) -> Transition:
    @cache
    def lowest_speed(g: float) -> tuple[float, float]:
        states = active_branches(g, model)
        best = min(states, key=lambda s: (s.speed, -s.q), default=None)
        if best is None or best.speed is None:
            return 0.3, 0.0
        # On the static branch G is zero, and only the sign counts.
        return best.speed or -0.3, best.q

    return first_active_gain(lowest_speed, _NEGLIGIBLE_GAIN)


def _broken_onset(model: Model) -> Transition:
    """Go up from the paper's line to the first gain at which no c excludes all active states."""
    paper = _onset(model)
    if paper.continuous or paper.g == 0:
        return paper

    @cache
    def counted(g: float) -> tuple[float, float]:
        value, q = highest_peak(g, model, stable=False)
        return (-value or -0.01, q) if q > 0 and value >= 0 else (abs(value) or 1e-12, q)

    @cache
    def margin(g: float) -> tuple[float, float]:
        # No bound can exclude a root of the static equation, and at g = 1 activity starts anyway.
        if roots := static_roots(g, model):
            return -0.01, roots[-1].q
        return Bounds(g, model).least_margin() if g < 1 else (-0.01, 0.0)

    first = paper if counted(paper.g)[0] < 0 else first_active_gain(counted, paper.g)
    low = first.g
    step = 0.05 * first.g
    high = min(low + _BROKEN_TOLERANCE, 1.0)
    if first.continuous or margin(high)[0] < 0:
        return first
    while margin(high)[0] > 0:
        low = high
        high = min(high + step, 1.0)
        step *= 2
    g = scipy.optimize.brentq(lambda g: margin(g)[0], low, high, xtol=_BROKEN_TOLERANCE)
    return Transition(g, margin(g)[1], continuous=False)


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
