"""The one place that says which mean-field method serves where.

Any stationary state lies next to a root of the static equation. For each root, `_state_near` goes
down this table, and takes the first row that applies.

===================================================  ===========
where                                                module
===================================================  ===========
no plasticity                                        `classical`
the root is a stable fixed point                     `resting`
slow chaos, if the expansion is precise enough       `expansion`
the correlation decays within a window               `sampled`
bistable neurons slow down without end               `frozen`
bistable neurons flip rarely, but go on              `ladder`
===================================================  ===========
"""

import math
from typing import NamedTuple

from ..model import Model
from ..static_roots import StaticRoot, static_roots
from .classical import classical_chaos
from .expansion import expanded_state, expansion_applies
from .fold import sampled_fold, slow_fold, static_fold
from .freezing_line import freezes, freezing_line
from .frozen import bistable_share, collapse, frozen_state
from .ladder import ladder_state
from .outcomes import MeanField, Turn, at_rest
from .population import Unresolved
from .resting import static_state
from .sampled import Obstacle, sampled_state

#: The expansion is preferred to sampling with errors up to these.
_Q_ERROR = 0.001
_EXPONENT_ERROR = 0.002
_GAIN_ERROR = 0.001
#: Where sampling fails, the expansion stands in for it with errors up to so many times as large.
_STAND_IN = 10
#: A set point can hold all but this share of the neurons on one branch, whatever their past.
_FEW_BISTABLE = 1e-4


class Request(NamedTuple):
    """The arguments of `mean_field`."""

    g: float
    model: Model
    tau: float
    seed: int
    #: 1 for the most active state, and −1 for the unstable one beneath it.
    side: int
    #: Whether all but q may be left out, which is faster.
    only_q: bool = False


def stationary_state(request: Request) -> MeanField | None:
    """Return the state that is asked for, or None if there is no unstable one."""
    g, model, tau, _, side, _ = request
    if not model.plastic and g > 1:
        return classical_chaos(g, model.phi) if side > 0 else None
    roots = static_roots(g, model) if model.plastic else []
    # From the top down, the roots are stable and unstable in q by turns.
    for root in roots[::-2] if side > 0 else roots[-2::-2]:
        if state := _state_near(root, request):
            return state
    if side < 0:
        return None
    if g > 1:
        raise Unresolved("no active state was found, although the silent one is unstable")
    return at_rest(0.0, 0.0, max(g - 1, -1 / tau) if tau else g - 1)


def _state_near(root: StaticRoot, request: Request) -> MeanField | None:
    """Return the state next to a static root, or None if its motion lets it die."""
    g, model, tau, seed, side, only_q = request
    if resting := _at_rest(root, g, model, tau, side):
        return resting

    expanded = None
    if expansion_applies(g, model, root.q):
        expanded = expanded_state(root.q, g, model, tau)
        if expanded is None and _below_slow_fold(g, model, tau):
            return None
    roughness = _roughness(expanded, only_q)
    if roughness <= 1:
        return expanded

    guess = expanded.q if expanded else _lowered(root.q, side)
    sampled = sampled_state(g, model, tau, guess, seed, side, only_q)
    if not isinstance(sampled, Obstacle):
        return sampled
    if sampled.too_slow and side > 0 and freezes(g, model, root, seed):
        return frozen_state(g, model, tau)
    if sampled.too_slow:
        return ladder_state(g, model, tau, root.q, guess, seed, side)
    if roughness <= _STAND_IN:
        return expanded
    raise Unresolved(sampled.reason)


def first_fold(model: Model, tau: float, seed: int, guess: Turn | None = None) -> Turn | None:
    """Return the fold at which activity starts to last, or None if it grows from zero at g = 1."""
    static = static_fold(model)
    if static is None or static.g == 0:
        return static
    if _at_rest(static_roots(static.g, model)[-1], static.g, model, tau, side=-1):
        return static
    expanded = slow_fold(static, model, tau)
    if expanded and expanded.g_error <= _GAIN_ERROR:
        return expanded
    if line := freezing_line(model, seed):
        return collapse(model, line.g)
    return sampled_fold(guess or Turn(1.0, 0.8 * static.q), model, tau, seed) or expanded


def _at_rest(root: StaticRoot, g: float, model: Model, tau: float, side: int) -> MeanField | None:
    """Return the root as a fixed point, unless the random couplings set it in motion."""
    if g > 0 and (root.margin <= 0 or bistable_share(root.q, g, model) > _FEW_BISTABLE):
        return None
    state = static_state(g, model, tau, root.q)
    # With delayed inhibition an oscillation can grow although the margin is positive.
    return state if side < 0 or state.exponent < 1e-7 else None


def _below_slow_fold(g: float, model: Model, tau: float) -> bool:
    """Tell whether the expansion has no solution because the gain is too small for any."""
    static = static_fold(model) if g < 1 else None
    fold = slow_fold(static, model, tau) if static else None
    return fold is not None and g < fold.g - 2 * fold.g_error


def _roughness(expanded: MeanField | None, only_q: bool) -> float:
    """Return the expansion's errors in units of those that are aimed at."""
    if expanded is None:
        return math.inf
    of_exponent = 0.0 if only_q else expanded.exponent_error / _EXPONENT_ERROR
    return max(expanded.q_error / _Q_ERROR, of_exponent)


def _lowered(static_q: float, side: int) -> float:
    """Guess the q of a moving state. On the stable branch it lies a little below the static one."""
    return static_q if side < 0 else static_q - min(0.08 * static_q, 1 - static_q)
