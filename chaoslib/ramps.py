"""Runs in which the gain changes step by step, as several chapters use them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .dynamics.engine.ensemble import Ensemble, Member
from .dynamics.inheritance import with_scheme
from .dynamics.network import Network, as_network
from .dynamics.options import RunOptions, default
from .dynamics.simulation import Trajectory, simulate_ensemble
from .dynamics.state import State
from .errors import ChaoslibError, ConvergenceError
from .results import Result


def ramp(
    net: Network,
    gains: Iterable[float],
    duration: float,
    dt: float,
    method: str = default("rk4"),
    *,
    x0: ArrayLike | State | Result | None = None,
    amplitude: float = 1.0,
    inputs: ArrayLike | None = None,
    noise: float = 0.0,
    noise_seed: int | None = None,
    neurons: ArrayLike | slice | None = (),
    record_interval: float | None = None,
) -> Iterator[Trajectory]:
    """Yield a run of `duration` at each gain, each from the end of the one before.

    The gains multiply the couplings of `net`, so build that with g = 1. The other arguments are
    those of `simulate`, except that no neuron is recorded by default. The rows of `inputs` cover
    either one gain, and are then repeated, or the whole ramp.

    Let `duration` be long beside τ and beside the time in which the activity settles. A fast ramp
    widens a hysteresis: at τ = 30, 300 time units at each gain made it a quarter too wide.

    Examples
    --------
    >>> from chaoslib.ramps import ramp
    >>> runs = ramp(cl.Network(200, 1.0), [2.0, 0.5], 30, 0.5)
    >>> [(float(run.t[-1]), bool(run.q[-1] > 0.1)) for run in runs]
    [(30.0, True), (60.0, False)]
    """
    net = as_network(net)
    gains = checks.listed("gains", gains, 10**6)
    options = with_scheme(RunOptions(dt, method, x0, amplitude, None, None, noise, noise_seed))
    steps = checks.steps("duration", duration, options.dt)
    whole = np.shape(inputs)[:1] == (steps * len(gains),)  # type: ignore[arg-type]
    for place, g in enumerate(gains):
        scaled = Ensemble(net, [Member(checks.parameter("g", g), net.rule, net.tau, amplitude)])
        rows = inputs[place * steps :][:steps] if whole else inputs  # type: ignore[index]
        options = replace(options, inputs=rows)
        (run,) = simulate_ensemble(
            scaled, options, duration=duration, neurons=neurons, record_interval=record_interval
        )
        if isinstance(run, ChaoslibError):
            raise run
        yield run
        options, amplitude = replace(options, x0=run), 1.0  # Only the first start is random.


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
