"""How long a finite network moves before it comes to rest."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._runtime.threads import single_threaded
from ..checks import Array
from ..errors import ConvergenceError
from ..results import Result
from .engine.ensemble import Ensemble
from .engine.step_size import split_of
from .engine.stepper import Stepper, quiet_overflow
from .inheritance import ask_for_drive, with_scheme
from .network import Network, activation_of
from .newton import MARGINAL, Search
from .options import RunOptions, default
from .simulation import Trajectory
from .state import State
from .velocity import resting

#: Speeds of the fastest neuron: above the first the network moves, and below the second a fixed
#: point is looked for. It must lie within `_NEAR` of every current.
_MOVING = 1e-2
_STILL = 1e-4
_NEAR = 1e-2
#: On a kink of the activation, the slope counts on the side from which the run comes.
_SIDE = 1e-9
#: The states of one stretch hold about this many numbers.
_RECORDED = 2**16


@dataclass(frozen=True, repr=False, eq=False)
class Lifetime(Result):
    """How a run ended.

    Attributes
    ----------
    time : float
        From the start of the run until the last moment at which a current changed faster than 0.01,
        to one time unit. If the network is still moving this is the limit, and a lower bound.
    end : str
        ``"silent"``, ``"static"`` at a stable fixed point with q > 0, or ``"moving"``.
    q : float
        The activity at the end.
    state : State
        The state in which the run was stopped, which is later than `time`.
    """

    time: float
    end: str
    q: float
    state: State = field(repr=False)


def _rest(net: Network, search: Search, x: Array) -> tuple[str, float] | None:
    """Return the kind and the growth rate of the fixed point next to x, if there is one."""
    with single_threaded():
        points = search.ends(x[None].astype(float), iterations=12)
        if not len(points) or np.abs(points[0] - x).max() > _NEAR:
            return None
        active = np.abs(activation_of(net).function(points)).max() > 1e-6
        side = _SIDE * np.sign(x - points[0])
        return "static" if active else "silent", search.growth_rates(points, side, only_sign=True)[
            0
        ]


def _speeds(stepper: Stepper, marks: Array) -> Array:
    """Advance to the last mark. Return the speed of the fastest neuron in each interval.

    An oscillation can be back in its place at the next mark, so the first step counts too.
    """
    steps = np.union1d(marks, marks[:-1] + 1)
    log = stepper.log(steps, np.arange(stepper.state.shape[2]))
    log.values[:, 0] = stepper.state[:, 0]
    stepper.advance(marks[-1] - marks[0], log)
    start, first, end = (
        log.values[0, steps.searchsorted(m)] for m in (marks[:-1], marks[:-1] + 1, marks[1:])
    )
    overall = np.abs(end - start).max(axis=1) / np.diff(marks)
    return np.asarray(np.maximum(overall, np.abs(first - start).max(axis=1)) / stepper.dt)


@quiet_overflow
def _run(net: Network, limit: float, options: RunOptions) -> Lifetime:
    ask_for_drive("x0", options.x0, options.inputs)
    if options.noise:
        raise ValueError("noise must be 0 here, since a network with noise never comes to rest")
    ensemble = Ensemble.of(net, options.amplitude)
    split = split_of(net, ensemble.members[0], options)
    stepper = Stepper(ensemble, checks.steps("limit", limit, options.dt), options, split=split)
    steps = stepper.steps
    stride = split * max(round(1 / options.dt), 1)
    search = Search(resting(net, options.x0), 1, stepper.drive.last_current())
    looks = min(max(_RECORDED // net.n, 1), 32)
    moved = 0
    next_try = stepper.drive.last_change() + 1
    end = "moving"
    found = None
    while (taken := stepper.steps_taken) < steps and end == "moving":
        marks = np.unique(np.minimum(taken + stride * np.arange(looks + 1), steps))
        speeds = _speeds(stepper, marks)
        moved = int(marks[1:][speeds > _MOVING].max(initial=moved))
        if speeds[-1] < _STILL and marks[-1] >= min(next_try, steps):
            found = _rest(net, search, stepper.state[0, 0])
            end = found[0] if found and found[1] < -MARGINAL else end
            next_try = 1.1 * marks[-1]  # A long pause should not cost a search at every look.
    stepper.finish()
    if error := stepper.failures.get(0):
        raise error
    if end == "moving" and found and speeds[-1] < _STILL:
        if found[1] > MARGINAL:
            raise ConvergenceError(
                f"At the limit the network sits on an unstable fixed point, with the rate "
                f"{found[1]:.2g}, so it may or may not leave. Use another start, or a longer limit."
            )
        end = found[0]
    time = options.dt * ((steps if end == "moving" else moved) // split)
    q = 0.0 if end == "silent" else float(stepper.activities()[0])
    return Lifetime(time, end, q, stepper.final_state(0))


def lifetime(
    net: Network,
    limit: float,
    dt: float = default(0.1),
    method: str = default("rk4"),
    x0: ArrayLike | State | Trajectory | None = None,
    *,
    amplitude: float = 1.0,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = 0.0,
    noise_seed: int | None = None,
) -> Lifetime:
    r"""Run a network until it falls silent or comes to rest.

    .. math:: T = \sup \{ t : \max_i |\dot x_i(t)| > 0.01 \}

    A pause is no rest. The run stops only when Newton's method has found a fixed point within 0.01
    of every current, and that point is stable for the network's τ. A marginal one, as on a ring of
    fixed points, counts if the network is still there at the limit.

    Parameters
    ----------
    net : Network
        With any fixed matrix, so not with ``matrix_free=True``.
    limit : float
        The longest time to run.
    dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed
        As in `simulate`. A network rests under the last row of its input. Noise is refused. If `x0`
        comes from a run whose input was still on, give it again, or give 0.

    Returns
    -------
    Lifetime
        For a median over networks, count the time of a moving one as infinite. The median is then
        exact if it is finite, and otherwise known only to exceed the limit.

    Raises
    ------
    ConvergenceError
        If the network sits on an unstable fixed point at the limit.

    Examples
    --------
    A lone neuron obeys x(t) = exp(−t), and is slower than 0.01 after 4.6 time units.

    >>> found = cl.lifetime(cl.Network(1, 0.0), 100, x0=[1.0])
    >>> found.end, found.time
    ('silent', 5.0)
    >>> cl.lifetime(cl.Network(100, 0.5, cl.hebbian(2.5)), 1000, amplitude=3).end
    'static'
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    return _run(net, limit, with_scheme(options))
