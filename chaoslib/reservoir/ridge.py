"""The optimal linear readout of a network, `eq-ridge`."""

from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..dynamics.couplings.labels import labels_of
from ..dynamics.couplings.vectors import row_blocks
from ..dynamics.engine.ensemble import Ensemble, alone
from ..dynamics.engine.stepper import quiet_overflow
from ..dynamics.network import Network
from ..dynamics.options import RunOptions, default
from ..dynamics.state import State
from ..errors import ChaoslibError
from ..results import Result
from .least_squares import ridge_weights
from .readout import Readout, readouts_of
from .runner import Reservoir
from .targets import as_target, training_steps


@quiet_overflow
def fit_readout_ensemble(
    ensemble: Ensemble,
    options: RunOptions,
    *,
    target: Any,
    train_steps: int | None,
    ridge: float,
    intercept: bool,
    transient: float,
) -> list[Readout | ChaoslibError]:
    """Run `fit_readout` for every member."""
    names = labels_of(target, 1)
    (target, flat) = as_target(target)
    train_steps = training_steps(train_steps, target)
    ridge = checks.parameter("ridge", ridge)
    intercept = checks.flag("intercept", intercept)
    net = ensemble.net
    members = len(ensemble.members)
    checks.memory(
        f"Fitting {train_steps:,} steps of {net.n:,} neurons",
        (members * train_steps * net.feedback_weights.itemsize + 24 * min(net.n, 2 * train_steps))
        * net.n,
        "Use fewer train_steps or fewer neurons.",
    )
    reservoir = Reservoir(
        ensemble,
        options,
        target.shape,
        feedback=False,
        flat=flat,
        output_names=names,
        transient=transient,
    )
    reservoir.settle()
    recorded = reservoir.rates_ahead(train_steps)
    reservoir.stepper.check()
    for index, rates in enumerate(recorded):
        if index not in reservoir.stepper.failures:
            taught = target[:train_steps]
            centre = taught.mean(axis=0) * intercept
            mean = rates.mean(axis=0, dtype=float) * intercept
            weights = ridge_weights(rates, mean, taught - centre, ridge)
            reservoir.weights[index] = weights.T
            reservoir.intercepts[index] = centre - mean @ weights
            for rows in row_blocks(train_steps, net.n):
                reservoir.output[index, rows] = (rates[rows] - mean) @ weights + centre
    reservoir.run(range(train_steps, len(target)))
    return readouts_of(reservoir, target, train_steps)


def fit_readout(
    net: Network,
    target: ArrayLike,
    train_steps: int | None = None,
    dt: float = default(0.1),
    ridge: float = 1e-8,
    x0: ArrayLike | State | Result | None = None,
    *,
    method: str = default("euler"),
    transient: float = 0.0,
    amplitude: float = 1.0,
    intercept: bool = False,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = 0.0,
    noise_seed: int | None = None,
) -> Readout:
    r"""Fit the optimal linear readout of a network. Nothing is fed back.

    .. math:: \min_{w, b} \sum_{t\ \text{in training}} (w^\top \phi_t + b - y_t)^2
              + \text{ridge}\, \|w\|^2

    Without `inputs` the network knows nothing of the target y, so a small `train_error` shows a fit
    and not a prediction. Compare it with `test_error`.

    Parameters
    ----------
    net : Network
    target : array_like
        Shape (steps,) or (steps, outputs), of numbers or booleans. Time runs along the rows, and
        step 0 reads the state after the transient.
    train_steps : int, optional
        The first `train_steps` steps train, and the rest test. Half of them by default.
    dt, method, x0, amplitude
        As in `simulate`, except that the default scheme is the paper's Euler step. That is never
        split: where it changes the dynamics, the default `dt` raises `StepSizeError`.
    ridge : float
        The penalty. Zero gives the least-squares weights of smallest norm.
    transient : float
        Time to run before step 0.
    intercept : bool
        Whether to fit b, which is not penalised. Otherwise it is zero.
    inputs, input_weights, noise, noise_seed
        As in `simulate`, with one row for each step of the transient and of the target. A step is
        read before its input acts, so the output can depend on earlier rows only.

    Returns
    -------
    Readout

    Examples
    --------
    >>> target = np.sin(0.02 * np.pi * np.arange(400))
    >>> fit = cl.fit_readout(cl.Network(200, 2.0), target, train_steps=200)
    >>> fit.train_error < 1e-6, fit.test_error > 0.1
    (True, True)
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    return alone(
        fit_readout_ensemble,
        net,
        options,
        target=target,
        train_steps=train_steps,
        ridge=ridge,
        intercept=intercept,
        transient=transient,
    )
