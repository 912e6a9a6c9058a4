"""The largest Lyapunov exponent, by tangent dynamics or by orbit separation."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array
from ...errors import ChaoslibError
from ...results import Result
from ..couplings.streams import random_stream
from ..engine.ensemble import Ensemble, alone
from ..engine.log import rescale
from ..engine.stepper import Stepper, quiet_overflow
from ..network import Network
from ..options import RunOptions, default
from ..state import State
from .growth import (
    Renormaliser,
    measure_growth,
    restore_tangents,
    safe_interval,
    step_counts,
    warn_of_drift,
)


@dataclass(frozen=True, repr=False, eq=False)
class Exponent(Result):
    """The largest Lyapunov exponent of one run.

    Attributes
    ----------
    exponent : float
        Growth rate per unit time.
    stderr : float
        Its standard error, allowing for correlation in time. A short run knows little of its
        own error, so this is widened by Student's factor. It does not include the scatter between
        networks. Infinite for a run of fewer than four steps.
    q : float
        Mean squared rate, averaged over the measurement.
    t, history : ndarray
        Times since the transient ended, and the running estimate at those times.
    state : State
        The full state at the end, with the perturbation.
    drifting : bool
        Whether the two halves of the measurement differ by more than about 0.01, and by more than
        ten standard errors of the second. One of less than 50 time units is not judged.
    """

    exponent: float
    stderr: float
    q: float
    t: Array
    history: Array
    state: State = field(repr=False)
    drifting: bool = False

    axes: ClassVar = {"t": ("time",), "history": ("time",)}


def _perturb(stepper: Stepper, net: Network) -> None:
    """Start each member's perturbation (δx, δL) in a random direction, or where it had got to."""
    of_x, left, right = random_stream(net.seed, "perturbation").standard_normal((3, 1, net.n))
    stepper.state[:, 1] = of_x
    for index in range(len(stepper.state)):
        for change in stepper.synapses.changing(index)[1:]:
            change.append(left, right, np.full(1, net.n**-0.5))
    restore_tangents(stepper)


def _rescale(stepper: Stepper, size: float) -> Array:
    """Scale each member's perturbation (δx, δL) back to `size`, and return its growth."""
    growth = np.empty((len(stepper.state), 1))
    for index, vector in enumerate(stepper.state[:, 1]):
        changes = stepper.synapses.changing(index)[1:]
        factor = rescale(vector, changes[0].norm() if changes else 0.0, size)
        if changes and factor > 0:
            changes[0].scale(1 / factor)
        growth[index] = factor
    return growth


@quiet_overflow
def max_lyapunov_ensemble(
    ensemble: Ensemble,
    options: RunOptions,
    *,
    duration: float,
    transient: float,
    algorithm: str,
    separation: float,
) -> list[Exponent | ChaoslibError]:
    """Run `max_lyapunov` for every member."""
    steps = step_counts(ensemble, duration, transient, options, every_mode=False)
    two_orbits = checks.parameter("algorithm", algorithm) == "separation"
    separation = checks.real("separation", separation, 1e-10, 0.1)
    stepper = Stepper(
        ensemble, steps.total, options, perturbations=1, finite=two_orbits, split=steps.split
    )
    _perturb(stepper, ensemble.net)

    size = separation if two_orbits else 1.0
    interval = 1 if two_orbits else safe_interval(ensemble, stepper.dt, ensemble.net.g)
    if stepper.synapses and not two_orbits:
        interval *= 8  # The norm of δL is costly, and a lone vector only has to stay in range.
    in_the_loop = 0.0 if stepper.synapses else size
    renormaliser = Renormaliser(lambda: _rescale(stepper, size), interval, in_the_loop)
    growth = measure_growth(stepper, renormaliser, steps)
    return [
        stepper.failures.get(i)
        or Exponent(
            exponent=float(growth.rates(i)[0]),
            stderr=float(growth.errors(i)[0]),
            q=float(growth.q[i]),
            t=growth.times.cumsum(),
            history=growth.history(i)[:, 0],
            state=stepper.final_state(i),
            drifting=growth.drifting(i),
        )
        for i in range(len(ensemble.members))
    ]


def max_lyapunov(
    net: Network,
    duration: float,
    transient: float = default(100.0),
    dt: float = default(0.1),
    method: str = default("rk4"),
    x0: ArrayLike | State | Result | None = None,
    algorithm: str = "tangent",
    *,
    amplitude: float = 1.0,
    separation: float = 1e-5,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = default(0.0),
    noise_seed: int | None = None,
) -> Exponent:
    r"""Measure the largest Lyapunov exponent, per unit time.

    .. math:: \lambda = \frac{1}{T} \sum_k \ln \frac{d_k}{d_0}

    A perturbation of size :math:`d_0` in a random direction grows to :math:`d_k` and is scaled
    back, again and again (Benettin et al., 1980). With τ > 0 it includes the synapses, so that
    :math:`\lambda \ge -1/\tau`. A step costs about twice as much as in `simulate`.

    Parameters
    ----------
    net : Network
    duration : float
        Time of the measurement, after the transient.
    transient : float
        Time for the state to settle and the perturbation to align. With a finite τ above 10 it
        must be given.
    dt, method, x0, amplitude
        As in `simulate`. An earlier exponent as `x0` hands on its perturbation, so that with
        ``transient=0`` the pieces of a run average to the whole.
    inputs, input_weights, noise, noise_seed
        As in `simulate`. The perturbed orbit gets the same signal and the same noise. If `x0` comes
        from a run in which `inputs` or `noise` were still on, give them again, or give 0.
    algorithm : {"tangent", "separation"}
        ``"tangent"`` integrates the exact linearisation, with the change of ΔJ.
        ``"separation"`` is the paper's method: a second orbit, pulled back after every step.
    separation : float
        The distance :math:`\delta_0` between the two orbits, from 1e-10 to 0.1.

    Returns
    -------
    Exponent

    Warns
    -----
    DriftWarning
        If the result is `drifting`. A sweep only records that field.

    Examples
    --------
    Uncoupled neurons forget at rate one.

    >>> round(cl.max_lyapunov(cl.Network(10, 0.0), 20).exponent, 4)
    -1.0
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    result = alone(
        max_lyapunov_ensemble,
        net,
        options,
        duration=duration,
        transient=transient,
        algorithm=algorithm,
        separation=separation,
    )
    warn_of_drift(result)
    return result
