"""Runs trained weights with learning off."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..dynamics.engine.ensemble import Ensemble, alone
from ..dynamics.engine.stepper import quiet_overflow
from ..dynamics.network import Network
from ..dynamics.options import RunOptions, default
from ..dynamics.state import State
from ..errors import ChaoslibError
from ..results import Result
from .readout import Readout, readouts_of
from .runner import with_weights
from .training import compare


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
    reservoir = with_weights(ensemble, options, weights, intercept, steps, feedback)
    trained = options.x0
    if isinstance(trained, Readout):
        # The training's intercept belongs to the training's weights only.
        same = np.array_equal(reservoir.weights[0].T.ravel(), trained.weights.ravel())
        own = {"intercept": intercept} if same else {}
        compare(options, reservoir.settings, trained, **own)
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

    Nothing is taken from the training. To go on with a `Readout` as it was trained, call its `run`.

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
    InputWarning
        If `x0` is a readout, and an argument that is left out differs from its training.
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
