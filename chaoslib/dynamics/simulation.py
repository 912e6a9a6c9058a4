"""Integrates a network and records its activity."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..errors import ChaoslibError
from ..results import Result
from .couplings.labels import positions
from .engine.ensemble import Ensemble, alone
from .engine.step_size import split_of
from .engine.stepper import Stepper, quiet_overflow
from .network import Network
from .options import RunOptions, default
from .state import State


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory(Result):
    """A recorded run.

    Attributes
    ----------
    t : ndarray
        The recorded times, the start included.
    q : ndarray
        Mean squared rate of all neurons at those times.
    x : ndarray
        Currents of the recorded neurons, with shape (time, neuron).
    state : State
        The full state at the end.
    """

    t: Array
    q: Array
    x: Array
    state: State = field(repr=False)

    axes: ClassVar = {"t": ("time",), "q": ("time",), "x": ("time", "neuron")}
    kept: ClassVar = ("t", "q")


def _selection(neurons: Any, net: Network) -> Array:
    if neurons is None or isinstance(neurons, slice):
        return np.arange(*(neurons or slice(None)).indices(net.n))
    if isinstance(neurons, range | Iterator):
        neurons = checks.listed("neurons", neurons, max(net.n, 10**6))
    items = np.array(neurons, object).ravel().tolist()
    if items and all(isinstance(item, str) for item in items):
        neurons = positions("neurons", items, net.labels)
    chosen = checks.real_array("neurons", neurons)
    n = net.n
    if chosen.ndim != 1 or np.any((chosen != chosen.round()) | (chosen < 0) | (chosen >= n)):
        raise ValueError(f"neurons must be a list of indices from 0 to {n - 1}, got {chosen}")
    return chosen.astype(np.int64)


@quiet_overflow
def simulate_ensemble(
    ensemble: Ensemble,
    options: RunOptions,
    *,
    duration: float,
    neurons: Any,
    record_interval: float | None,
) -> list[Trajectory | ChaoslibError]:
    """Run `simulate` for every member."""
    dt = options.dt
    steps = checks.steps("duration", duration, dt)
    stride = 1 if record_interval is None else checks.steps("record_interval", record_interval, dt)
    chosen = _selection(neurons, ensemble.net)
    split = max(split_of(ensemble.net, member, options) for member in ensemble.members)
    stepper = Stepper(ensemble, steps, options, split=split)
    members = len(stepper.state)
    records = steps // stride + 1
    checks.memory(
        f"Recording {len(chosen):,} neurons at {records:,} times",
        records * (members * (len(chosen) * stepper.state.itemsize + 16) + 16),
        "Choose fewer neurons, or a longer record_interval.",
    )
    marks = stride * np.arange(records)
    log = stepper.log(split * marks, chosen)
    t = stepper.time + dt * marks
    log.q[0] = stepper.activities()
    log.values[:, 0] = stepper.state[:, 0, chosen]
    stepper.advance(stepper.steps, log)
    stepper.finish()
    return [
        stepper.failures.get(i) or Trajectory(t, log.q[:, i], log.values[i], stepper.final_state(i))
        for i in range(members)
    ]


def simulate(
    net: Network,
    duration: float,
    dt: float = default(0.1),
    method: str = default("rk4"),
    x0: ArrayLike | State | Trajectory | None = None,
    *,
    amplitude: float = 1.0,
    neurons: ArrayLike | slice | None = None,
    record_interval: float | None = None,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = 0.0,
    noise_seed: int | None = None,
) -> Trajectory:
    r"""Integrate the coupled dynamics of neurons and synapses.

    .. math:: \dot x = -x + (J^0 + L)\, \phi(x) + W I(t) + \sqrt2\, \sigma_x \dot B

    .. math:: \tau \dot L = -L + \Delta J(x), \qquad L(0) = 0

    Parameters
    ----------
    net : Network
    duration : float
        Time to simulate, rounded to whole steps.
    dt : float
        Time step. If it is left out, records and inputs are 0.1 apart, and each such step is split
        into as many parts as `safe_step` asks for.
    method : {"rk4", "euler"}
        Integration scheme, applied to x and L together.
    x0 : array_like, State or result, optional
        The start. An earlier result, or its `state`, continues that run with its synapses, its
        clock and its input weights. A readout also hands on its `dt` and `method`. Inputs and noise
        are off unless you give them again. By default the start is Gaussian, drawn from the
        network's seed.
    amplitude : float
        Standard deviation of the default start. Below g = 1 it can decide the outcome.
    neurons : sequence of int or str, or slice, optional
        The neurons whose currents are recorded, by index or, as text, by label. All by default.
    record_interval : float, optional
        Time between records, rounded to whole steps. Every step by default.
    inputs : array_like, optional
        The signal I, with shape (steps,) or (steps, channels). Each row is held for one step. In
        functions with a transient, the rows cover that too. One number is a constant signal.
    input_weights : array_like or sparse matrix, optional
        W, with shape (n,) or (n, channels). Labelled columns are matched with those of `inputs`.
        By default, columns of `inputs` that are named after neurons drive those neurons. Otherwise
        W is that of the run which is continued, or standard Gaussian, from the network's seed.
    noise : float
        The standard deviation :math:`\sigma_x` that white noise gives an uncoupled neuron, at any
        `dt`. A continued run continues the noise.
    noise_seed : int, optional
        Give each trial its own, for independent noise. By default that of the run which is
        continued, or else the network's seed. It must be given if `x0` holds only currents.

    Returns
    -------
    Trajectory

    Raises
    ------
    StepSizeError
        If `dt` is too large for the fastest rate.
    DivergenceError
        If the state blows up.

    Warns
    -----
    StepSizeWarning
        If a `dt` that you chose turns out too large for the couplings. The result is then that of
        the scheme with this step, and not of the equation.

    Examples
    --------
    >>> net = cl.Network(100, 1.5, cl.hebbian(0.5), tau=1.5)
    >>> run = cl.simulate(net, 10, neurons=[0, 1])
    >>> run.x.shape
    (101, 2)
    >>> cl.simulate(net, 5, x0=run, record_interval=2.5).t.tolist()
    [10.0, 12.5, 15.0]
    >>> signal = np.sin(0.1 * np.arange(100))
    >>> cl.simulate(net, 10, inputs=signal, noise=0.1).q.shape
    (101,)
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    return alone(
        simulate_ensemble,
        net,
        options,
        duration=duration,
        neurons=neurons,
        record_interval=record_interval,
    )
