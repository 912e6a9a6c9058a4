"""A network with a linear readout: the loop and the result that all readouts share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._runtime import notices
from ..checks import Array
from ..dynamics.couplings.labels import Labels, in_order, labels_of
from ..dynamics.couplings.matrix_free import warn_of_another_matrix
from ..dynamics.couplings.streams import random_stream
from ..dynamics.couplings.vectors import row_blocks
from ..dynamics.engine.ensemble import Ensemble, alone
from ..dynamics.engine.stepper import Stepper, quiet_overflow
from ..dynamics.network import Network, changed, with_outer_products
from ..dynamics.options import RunOptions, default
from ..dynamics.state import State
from ..errors import ChaoslibError, InputWarning, OpenLoopWarning
from ..results import Result
from .least_squares import InverseCorrelation
from .training import compare, going_on, settings_of

_NOWHERE = (
    "The output is fed back through δU, but that is zero in this network, so nothing is fed back. "
    "Add feedback(1.0) to its rule, or do without: fit_readout, and feedback=False."
)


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
            The signal, with one row for each step. Labelled columns may come in any order.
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
        fixed = {"weights": self.weights, "intercept": self.intercept, "steps": steps}
        later = alone(_run_ensemble, self.net, options, feedback=self.state.fed_back, **fixed)
        return replace(later, output_names=self.output_names)

    @property
    def inverse_correlation(self) -> Array | None:
        """The matrix P at the end of FORCE training, as a new array. None for other readouts."""
        return None if self.learner is None else self.learner.dense()

    @property
    def closed_loop(self) -> Network:
        r"""The trained network, with the matrix :math:`J^0 + \delta\, U W^\top` and δ = 0.

        U and W are `feedback_weights` and `weights`. Pass the readout as `x0` to start from the
        trained state. With Euler's step the run is that of `run_readout`. With RK4 it differs by
        order dt, since a readout holds its output during a step.

        Examples
        --------
        >>> net = cl.Network(300, 1.2, cl.feedback(1.0))
        >>> target = np.sin(0.02 * np.pi * np.arange(3000))
        >>> trained = cl.force(net, target, train_steps=3000)
        >>> loop = trained.closed_loop
        >>> cycle = cl.max_lyapunov(loop, 300, method="euler", x0=trained)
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


def as_columns(name: str, value: Any, rows: str) -> tuple[Array, bool]:
    """Check an array with one or several outputs. Return it as columns, and whether it was flat."""
    array = checks.real_array(name, value, booleans=True)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            f"{name} must have shape ({rows},) or ({rows}, outputs), got {array.shape}"
        )
    return array.reshape(len(array), -1).astype(float), array.ndim == 1


def as_target(value: Any, known_outputs: bool = False) -> tuple[Array, bool]:
    """Check a target as `as_columns` does, and doubt one that has more outputs than steps."""
    layout = (
        "Time runs along the rows, and each column is an output. Transpose a signal that lies in a "
        "row, and join several sequences with np.concatenate."
    )
    try:
        target, flat = as_columns("target", value, "steps")
    except ValueError as error:
        raise ValueError(f"{error}. {layout}") from None
    steps, outputs = target.shape
    if outputs > steps and not known_outputs:
        notices.warn(f"target has {outputs} outputs and only {steps} steps. {layout}", InputWarning)
    return target, flat


def training_steps(train_steps: Any, target: Array) -> int:
    """Check `train_steps`, which is half of the target by default."""
    if train_steps is None:
        return (len(target) + 1) // 2
    return checks.integer("train_steps", train_steps, 1, len(target))


class Reservoir:
    """Steps an ensemble and reads it out. With `feedback`, δ U z replaces the rule's δ U q."""

    def __init__(
        self,
        ensemble: Ensemble,
        options: RunOptions,
        shape: tuple[int, ...],
        *,
        feedback: bool,
        output_names: Labels | None,
        transient: float = 0.0,
    ) -> None:
        net, members = ensemble.net, ensemble.members
        steps, outputs = shape
        size = 8 * len(members) * outputs * (3 * steps + net.n)
        checks.memory(f"The output of {steps:,} steps", size, "Use fewer steps at a time.")
        self._feedback: Array | None = None
        own = Ensemble.of(net, members[0].amplitude).members
        self._net = net if list(members) == own else None  # A batch shares only the matrix.
        self._deltas = np.array([[member.rule.delta] for member in members])
        if feedback and self._deltas.any():
            # The first output uses the network's own U, and each further one an independent vector.
            self._feedback = random_stream(net.seed, "feedback").standard_normal((outputs, net.n))
            self._feedback[0] = net.feedback_weights
            members = [m._replace(rule=replace(m.rule, delta=0.0)) for m in members]
        self._transient = options.steps_of(transient)
        self.stepper = Stepper(
            Ensemble(net, members),
            self._transient + steps,
            options,
            own_threads=not feedback,
            fed=self._feedback is not None,
        )
        self.rates, self.settings = (
            self.stepper.rates[:, 0],
            settings_of(options, self.stepper.drive),
        )
        for index, member in enumerate(ensemble.members if feedback else ()):
            if not (member.rule.delta and (outputs > 1 or net.feedback_weights.any())):
                notices.warn(_NOWHERE, OpenLoopWarning, index)
        self.output_names = output_names
        self.weights = np.zeros((len(members), outputs, net.n))
        self.intercepts = np.zeros((len(members), outputs))
        self.output = np.zeros((len(members), steps, outputs))

    def settle(self) -> None:
        """Run through the transient, with no output."""
        self.stepper.advance(self._transient)

    def rates_ahead(self, steps: int) -> Array:
        """Advance with no feedback. Return the rates (member, step, neuron) before each step."""
        marks = self.stepper.steps_taken + np.arange(steps)
        log = self.stepper.log(marks, np.arange(self.rates.shape[1]), rates=True)
        log.values[:, 0] = self.rates
        self.stepper.advance(steps, log)
        return log.values

    def run(self, steps: range, learn: Callable[[int, Array], None] | None = None) -> None:
        """At each step, read the output with the old weights, learn, and advance with it."""
        if learn is None and self._feedback is None:
            for rows in row_blocks(len(steps), self.rates.size):
                rates = self.rates_ahead(len(part := steps[rows]))
                outputs = np.vecdot(self.weights[:, None], rates[:, :, None])
                self.output[:, part.start : part.stop] = outputs + self.intercepts[:, None]
            return
        for step in steps:
            output = self.output[:, step]
            np.add(np.vecdot(self.weights, self.rates[:, None]), self.intercepts, out=output)
            if learn is not None:
                learn(step, output)
            drive = (
                None if self._feedback is None else np.dot(self._deltas * output, self._feedback)
            )
            self.stepper.advance(1, fed=drive)

    def results(
        self, flat: bool, target: Array | None = None, train_steps: int = 0
    ) -> list[Readout | ChaoslibError]:
        self.stepper.finish()
        results: list[Readout | ChaoslibError] = []
        for index, output in enumerate(self.output):
            squares = (output[:0] if target is None else output - target) ** 2
            if not (np.isfinite(squares.sum()) and np.isfinite(output).all()):
                self.stepper.fail(index, "The output blew up")
            train, test = (
                float(s.mean()) if s.size else None for s in np.split(squares, [train_steps])
            )
            results.append(
                self.stepper.failures.get(index) or self._readout(index, flat, train, test)
            )
        return results

    def _readout(self, index: int, flat: bool, train: float | None, test: float | None) -> Readout:
        channels, feedback = 0 if flat else slice(None), self._feedback
        return Readout(
            weights=self.weights[index, channels].T.copy(),
            output=self.output[index, :, channels],
            train_error=train,
            test_error=test,
            state=replace(self.stepper.final_state(index), fed_back=feedback is not None),
            intercept=checks.unwrap(self.intercepts[index, channels]),
            feedback_weights=None if feedback is None else feedback[channels].T.copy(),
            net=self._net,
            settings=self.settings,
            output_names=self.output_names,
        )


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
    n = ensemble.net.n
    weights = in_order("weights", weights, ensemble.net.labels)
    (columns, flat), names = as_columns("weights", weights, str(n)), labels_of(weights, 1)
    if len(columns) != n:
        raise ValueError(f"weights must have one row for each of {n} neurons, got {len(columns)}")
    shape = checks.integer("steps", steps, 1), columns.shape[1]
    reservoir = Reservoir(
        ensemble, options, shape, feedback=checks.flag("feedback", feedback), output_names=names
    )
    warn_of_another_matrix(ensemble.net.couplings, reservoir.stepper.start)
    reservoir.weights[:] = columns.T
    constants = checks.real_array("intercept", in_order("intercept", intercept, names))
    reservoir.intercepts[:] = checks.shaped_array(
        "intercept", constants, shape[1:] if constants.ndim else ()
    )
    if isinstance(trained := options.x0, Readout):
        same = np.array_equal(columns.ravel(), trained.weights.ravel())
        compare(options, reservoir.settings, trained, **{"intercept": intercept} if same else {})
    reservoir.run(range(shape[0]))
    return reservoir.results(flat)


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
