"""Runs in which the gain changes step by step, as several chapters use them."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .dynamics.engine.ensemble import Ensemble, Member
from .dynamics.network import Network, as_network
from .dynamics.options import RunOptions
from .dynamics.simulation import Trajectory, simulate_ensemble
from .errors import ChaoslibError, ConvergenceError


def ramp(
    net: Network,
    gains: Iterable[float],
    duration: float,
    dt: float,
    method: str = "rk4",
    *,
    amplitude: float = 1.0,
    noise: float = 0.0,
    neurons: ArrayLike | slice | None = (),
    record_interval: float | None = None,
) -> Iterator[Trajectory]:
    """Yield a run of `duration` at each gain, each from the end of the one before.

    The gains multiply the couplings of `net`, so build that with g = 1. The other arguments are
    those of `simulate`, except that no neuron is recorded by default.

    Examples
    --------
    >>> from chaoslib.ramps import ramp
    >>> runs = ramp(cl.Network(200, 1.0), [2.0, 0.5], 30, 0.5)
    >>> [(float(run.t[-1]), bool(run.q[-1] > 0.1)) for run in runs]
    [(30.0, True), (60.0, False)]
    """
    net = as_network(net)
    run = None
    for g in gains:
        size = 1.0 if run else amplitude  # Only the first run has a random start.
        scaled = Ensemble(net, [Member(checks.parameter("g", g), net.rule, net.tau, size)])
        options = RunOptions(dt, method, run, size, noise=noise)
        (run,) = simulate_ensemble(
            scaled, options, duration=duration, neurons=neurons, record_interval=record_interval
        )
        if isinstance(run, ChaoslibError):
            raise run
        yield run


def dying_gain(gains: ArrayLike, activities: Iterable[float], floor: float = 0.05) -> float:
    """Return the middle of the step of falling gains in which the activity first drops to `floor`.

    It reads no further, so a lazy `ramp` stops there.

    Raises
    ------
    ConvergenceError
        If the activity is below `floor` at the first gain, or above it at the last.

    Examples
    --------
    >>> from chaoslib.ramps import dying_gain
    >>> dying_gain([1.0, 0.75, 0.5], [0.7, 0.6, 0.0])
    0.625
    """
    steps = checks.real_array("gains", gains)
    pairs = zip(range(len(steps)), activities, strict=True)
    if not (first_dead := next((i for i, q in pairs if q < floor), 0)):
        raise ConvergenceError(
            f"The activity did not die between g = {steps[0]:g} and {steps[-1]:g}. Start from a "
            "higher gain, or go on to a lower one."
        )
    return float(np.mean(steps[first_dead - 1 : first_dead + 1]))
