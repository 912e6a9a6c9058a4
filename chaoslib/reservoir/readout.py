"""The result that all readouts share."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..dynamics.couplings.labels import Labels
from ..dynamics.engine.ensemble import Ensemble, alone
from ..dynamics.engine.stepper import quiet_overflow
from ..dynamics.network import Network, changed, with_outer_products
from ..dynamics.options import RunOptions
from ..dynamics.state import State
from ..errors import ChaoslibError
from ..results import Result
from .least_squares import InverseCorrelation
from .runner import Reservoir, with_weights
from .training import going_on


@dataclass(frozen=True, repr=False, eq=False)
class Readout(Result):
    """A linear readout and its run.

    Attributes
    ----------
    weights : ndarray
        Shape (neuron,) for a one-dimensional target, and (neuron, output) otherwise.
    output : ndarray
        The output at every step, with the shape of the target.
    train_error, test_error : float or None
        Mean squared error on the training steps, and on the held-out steps with learning off.
        None if there are no such steps.
    state : State
        The state after the last step. `run` goes on from there.
    learner : object or None
        What `force` needs in order to resume. `inverse_correlation` gives its P as an array.
    intercept : float or ndarray
        The constant in each output. Zero unless it was fitted.
    feedback_weights : ndarray or None
        With the shape of `weights`: the vectors through which the outputs were fed back, without
        the factor δ. None if nothing was fed back.
    net : Network or None
        The network that was run.
    trained_steps : int
        The steps of FORCE training so far.
    update_every : int or None
        The steps between two updates of FORCE. None for any other readout.
    settings : RunOptions or None
        The `dt`, `method`, `input_weights`, `channels`, `noise` and `noise_seed` of the run. None
        for a readout from a release before 0.3.
    output_names : tuple of str or None
        The labels of the target's columns, if it had some.
    """

    weights: Array
    output: Array
    train_error: float | None
    test_error: float | None
    state: State = field(repr=False)
    learner: InverseCorrelation | None = field(default=None, repr=False)
    intercept: float | Array = 0.0
    feedback_weights: Array | None = field(default=None, repr=False)
    net: Network | None = field(default=None, repr=False)
    #: Steps of FORCE training so far, which fix when the next update is due.
    trained_steps: int = field(default=0, repr=False)
    update_every: int | None = field(default=None, repr=False)
    settings: RunOptions | None = field(default=None, repr=False)
    output_names: Labels | None = field(default=None, repr=False)

    axes: ClassVar = {
        "weights": ("neuron", "channel"),
        "output": ("step", "channel"),
        "intercept": ("channel",),
    }
    kept: ClassVar = ("intercept",)

    def run(
        self,
        steps: int,
        *,
        inputs: ArrayLike | None = None,
        noise: float | None = None,
        noise_seed: int | None = None,
    ) -> "Readout":
        r"""Go on with learning off: :math:`z = w^\top \phi(x) + b`, fed back if it was in training.

        The run has the readout's network, state, intercept and `settings`, so it continues the
        training run as if that had not stopped.

        Parameters
        ----------
        steps : int
            Number of steps.
        inputs : array_like, optional
            The signal, with one row for each step. Labelled columns may come in any order. If the
            training had inputs, they must be given, and 0 switches them off.
        noise, noise_seed : optional
            As in `simulate`. Those of the training by default.

        Returns
        -------
        Readout
            With both errors None, as there is no target. Its own `run` goes on further.

        Examples
        --------
        >>> signal = np.sin(0.3 * np.arange(400))
        >>> net, target = cl.Network(100, 0.8), 5 + signal
        >>> trained = cl.fit_readout(
        ...     net, target[:300], dt=0.3, intercept=True, inputs=signal[:300]
        ... )
        >>> later = trained.run(100, inputs=signal[300:])
        >>> bool(np.abs(later.output - target[300:]).max() < 0.01)
        True
        """
        if self.settings is None or self.net is None:
            raise ValueError(
                "This readout is from an earlier release, which did not keep the settings of its "
                "training. Give them once: run_readout(net, readout.weights, steps, x0=readout, "
                "feedback=..., dt=..., method=..., intercept=..., input_weights=...). Its result "
                "keeps them."
            )
        given = replace(self.settings, inputs=inputs, input_weights=None, noise_seed=noise_seed)
        options = going_on(given if noise is None else replace(given, noise=noise), self)
        later = alone(_going_on, self.net, options, trained=self, steps=steps)
        return replace(later, output_names=self.output_names)

    @property
    def inverse_correlation(self) -> Array | None:
        """The matrix P at the end of FORCE training, as a new array. None for other readouts."""
        return None if self.learner is None else self.learner.dense()

    @property
    def closed_loop(self) -> Network:
        r"""The trained network, with the matrix :math:`J^0 + \delta\, U W^\top` and δ = 0.

        U and W are `feedback_weights` and `weights`. Pass the readout as `x0` to start from the
        trained state, with the step and the scheme of the training. With Euler's step the run is
        that of `run_readout`. With RK4 it differs by order dt, since a readout holds its output
        during a step.

        Examples
        --------
        >>> net = cl.Network(300, 1.2, cl.feedback(1.0))
        >>> target = np.sin(0.02 * np.pi * np.arange(3000))
        >>> trained = cl.force(net, target, train_steps=3000)
        >>> loop = trained.closed_loop
        >>> cycle = cl.max_lyapunov(loop, 300, x0=trained)
        >>> abs(cycle.exponent) < 0.005
        True
        """
        if self.net is None:
            raise ValueError(
                "This readout does not hold its network. To get one that does, call "
                "run_readout(net, readout.weights, 1, feedback=True, x0=readout)."
            )
        if self.feedback_weights is None:
            return self.net
        if np.any(self.intercept):
            raise ValueError("A network has no place for the constant current of an intercept")
        feedback = self.net.rule.delta * self.feedback_weights.reshape(self.net.n, -1)
        closed = with_outer_products(self.net, feedback, self.weights.reshape(self.net.n, -1))
        return changed(closed, rule=replace(self.net.rule, delta=0.0))


def readouts_of(
    reservoir: Reservoir, target: Array | None = None, train_steps: int = 0
) -> list[Readout | ChaoslibError]:
    """End a reservoir's run, and return each member's result."""
    stepper = reservoir.stepper
    stepper.finish()
    results: list[Readout | ChaoslibError] = []
    for index, output in enumerate(reservoir.output):
        squares = (output[:0] if target is None else output - target) ** 2
        if not (np.isfinite(squares.sum()) and np.isfinite(output).all()):
            stepper.fail(index, "The output blew up")
        results.append(
            stepper.failures.get(index) or _readout(reservoir, index, squares, train_steps)
        )
    return results


def _readout(reservoir: Reservoir, index: int, squares: Array, train_steps: int) -> Readout:
    channels = 0 if reservoir.flat else slice(None)
    feedback = reservoir.feedback
    train, test = squares[:train_steps], squares[train_steps:]
    return Readout(
        weights=reservoir.weights[index, channels].T.copy(),
        output=reservoir.output[index, :, channels],
        train_error=float(train.mean()) if train.size else None,
        test_error=float(test.mean()) if test.size else None,
        state=replace(reservoir.stepper.final_state(index), fed_back=feedback is not None),
        intercept=checks.unwrap(reservoir.intercepts[index, channels]),
        feedback_weights=None if feedback is None else feedback[channels].T.copy(),
        net=reservoir.net,
        settings=reservoir.settings,
        output_names=reservoir.output_names,
    )


@quiet_overflow
def _going_on(
    ensemble: Ensemble, options: RunOptions, *, trained: Readout, steps: int
) -> list[Readout | ChaoslibError]:
    feedback = trained.state.fed_back
    reservoir = with_weights(ensemble, options, trained.weights, trained.intercept, steps, feedback)
    reservoir.run(range(reservoir.output.shape[1]))
    return readouts_of(reservoir)
