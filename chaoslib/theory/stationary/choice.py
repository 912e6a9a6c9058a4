"""Chooses the method for each root of the static equation, next to which any state must lie."""

from contextlib import suppress

from ..model import Model
from ..static import StaticRoot, spread, static_roots
from .classical import classical_chaos
from .fixed import static_state
from .fold import sampled_fold, slow_fold
from .freezing import freezing_line
from .frozen import collapse, frozen_state
from .ladder import ladder_state
from .population import TooSlow, Unresolved
from .sampled import sampled_state
from .slow import TooFast, slow_state, solution_near
from .state import MeanField, Turn, at_rest

#: The expansion is preferred to sampling with errors up to these, and stands in for it up to ten
#: times as much.
_Q_ERROR, _EXPONENT_ERROR, _GAIN_ERROR = 0.001, 0.002, 0.001
#: It is not tried beyond this self-coupling, or this width of the field, where it is costly too.
_SLOW_COUPLING, _SLOW_WIDTH = 0.45, 3.5


def _at_rest(g: float, model: Model, tau: float, root: StaticRoot, side: int) -> MeanField | None:
    """Return the root as a fixed point, unless the random couplings set it in motion."""
    if g == 0 or (model.kappa * root.q <= 1 and root.margin > 0):
        state = static_state(g, model, tau, root.q)
        # With delayed inhibition an oscillation can grow although the margin is positive.
        if side < 0 or state.exponent < 1e-7:
            return state
    return None


def _slow_applies(g: float, model: Model, q: float) -> bool:
    return abs(model.kappa) * q < _SLOW_COUPLING and spread(q, g, model) < _SLOW_WIDTH


def _in_motion(
    g: float, model: Model, tau: float, q: float, seed: int, side: int, only_q: bool
) -> MeanField | None:
    slow, roughness = None, float("inf")
    if _slow_applies(g, model, q):
        try:
            slow = slow_state(solution_near(q, g, model, tau), q, model)
            of_exponent = 0.0 if only_q else slow.exponent_error / _EXPONENT_ERROR
            roughness = max(slow.q_error / _Q_ERROR, of_exponent)
        except TooFast:
            fold = _slow_fold(model, tau) if g < 1 else None
            if fold and g < fold.g - 2 * fold.g_error:
                return None
    if roughness <= 1:
        return slow
    try:
        guess = slow.q if slow else q if side < 0 else q - min(0.08 * q, 1 - q)
        return sampled_state(g, model, tau, guess, seed, side, only_q)
    except TooSlow:
        if side > 0 and (line := freezing_line(model, seed)) and g < line.g:
            return frozen_state(g, model, tau)
        return ladder_state(g, model, tau, guess, seed, side)
    except Unresolved:
        if roughness <= 10:
            return slow
        raise


def stationary_state(
    g: float, model: Model, tau: float, seed: int, side: int, only_q: bool = False
) -> MeanField | None:
    """Return the most active state (`side` = 1), or the unstable one beneath it if there is one."""
    if not model.plastic and g > 1:
        return classical_chaos(g, model.phi) if side > 0 else None
    roots = static_roots(g, model) if model.plastic else []
    for root in roots[::-2] if side > 0 else roots[-2::-2]:
        state = _at_rest(g, model, tau, root, side)
        if state := state or _in_motion(g, model, tau, root.q, seed, side, only_q):
            return state
    if side < 0:
        return None
    if g > 1:
        raise Unresolved("no active state was found, although the silent one is unstable")
    return at_rest(0.0, 0.0, max(g - 1, -1 / tau) if tau else g - 1)


def _static_fold(model: Model) -> Turn | None:
    """Return the smallest gain with a root of the static equation, if that is below one."""
    if roots := static_roots(0.0, model):
        return Turn(0.0, roots[-1].q)
    low, high = 0.0, 1 - 1e-9
    if not (roots := static_roots(high, model)):
        return None
    while high - low > 1e-9:
        found = static_roots(middle := (low + high) / 2, model)
        low, high, roots = (low, middle, found) if found else (middle, high, roots)
    return Turn(high, roots[-1].q)


def _slow_fold(model: Model, tau: float) -> Turn | None:
    static = _static_fold(model)
    if static and _slow_applies(static.g, model, static.q):
        with suppress(TooFast):
            return slow_fold(static, model, tau)
    return None


def first_fold(model: Model, tau: float, seed: int, guess: Turn | None = None) -> Turn | None:
    """Return the fold at which activity starts to last, or None if it grows from zero at g = 1."""
    if (static := _static_fold(model)) is None or static.g == 0:
        return static
    if _at_rest(static.g, model, tau, static_roots(static.g, model)[-1], side=-1):
        return static
    slow = _slow_fold(model, tau)
    if slow and slow.g_error <= _GAIN_ERROR:
        return slow
    if line := freezing_line(model, seed):
        return collapse(model, line.g)
    return sampled_fold(guess or Turn(1.0, 0.8 * static.q), model, tau, seed) or slow
