"""Runs trained weights with learning off."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..dynamics.engine.ensemble import Ensemble, alone
from ..dynamics.engine.stepper import quiet_overflow
from ..dynamics.network import Network
from ..dynamics.options import RunOptions, default, left_out
from ..dynamics.state import State, state_of
from ..errors import ChaoslibError
from ..results import Result
from .readout import Readout, readouts_of
from .runner import with_weights
from .training import check_drive


@quiet_overflow
def _run_ensemble(
    ensemble: Ensemble,
    options: RunOptions,
    *,
    weights: Any,
    steps: int,
    feedback: bool,
    intercept: Any,
) -> list[Readout | ChaoslibError]:
    trained = options.x0
    if isinstance(trained, Readout):
        check_drive(options, trained)
    if not checks.flag("feedback", feedback) and (state := state_of(trained)) is not None:
        options = replace(options, x0=replace(state, fed_back=False))  # Opened on purpose.
    reservoir = with_weights(ensemble, options, weights, intercept, steps, feedback)
    if isinstance(trained, Readout) and left_out(intercept) and np.any(trained.intercept):
        if not np.array_equal(reservoir.weights[0].T.ravel(), trained.weights.ravel()):
            raise ValueError("x0 has an intercept, which belongs to other weights: give intercept=")
        reservoir.intercepts[:] = trained.intercept
    reservoir.run(range(reservoir.output.shape[1]))
    return readouts_of(reservoir)


def run_readout(
    net: Network,
    weights: ArrayLike,
    steps: int,
    *,
    feedback: bool,
    dt: float = default(0.1),
    method: str = default("euler"),
    x0: ArrayLike | State | Result | None = None,
    amplitude: float = 1.0,
    intercept: ArrayLike = default(0.0),
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = default(0.0),
    noise_seed: int | None = None,
) -> Readout:
    r"""Run a trained readout :math:`z = w^\top \phi(x) + b` with learning off.

    A readout as `x0` hands on its step, its scheme, its intercept and its input weights. If it was
    trained with `inputs` or `noise`, give them again, or give 0.

    Parameters
    ----------
    net : Network
    weights : array_like
        The `weights` of a `Readout`, or a saved copy of them.
    steps : int
        Number of steps.
    feedback : bool
        True for weights from `force`, whose output is fed back. False for `fit_readout`.
    dt, method, x0, amplitude
        As in `simulate`, except that the default scheme is Euler's.
    intercept : float or array_like
        The `intercept` b of a `Readout`.
    inputs, input_weights, noise, noise_seed
        As in `fit_readout`.

    Returns
    -------
    Readout
        With both errors None, as there is no target.

    Warns
    -----
    OpenLoopWarning
        If `feedback` is true, but the network's rule has no feedback.

    Examples
    --------
    >>> net = cl.Network(50, 1.2, cl.feedback(1.0))
    >>> trained = cl.force(net, np.ones(400))
    >>> w = trained.weights
    >>> later = cl.run_readout(net, w, 100, feedback=True, x0=trained)
    >>> later.output.shape
    (100,)
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    return alone(
        _run_ensemble,
        net,
        options,
        weights=weights,
        steps=steps,
        feedback=feedback,
        intercept=intercept,
    )
