"""Steps networks and reads them out: the loop that all readouts share."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from .._runtime import notices
from ..checks import Array
from ..dynamics.couplings.labels import Labels, in_order, labels_of
from ..dynamics.couplings.matrix_free import warn_of_another_matrix
from ..dynamics.couplings.streams import random_stream
from ..dynamics.couplings.vectors import row_blocks
from ..dynamics.engine.ensemble import Ensemble
from ..dynamics.engine.stepper import Stepper
from ..dynamics.options import RunOptions
from ..errors import OpenLoopWarning
from .targets import as_columns
from .training import settings_of

_NOWHERE = (
    "The output is fed back through δU, but that is zero in this network, so nothing is fed back. "
    "Add feedback(1.0) to its rule, or do without: fit_readout, and feedback=False."
)


class Reservoir:
    """An ensemble with a readout for each member. With `feedback`, it obeys `eq-force`.

    `shape` is that of the output, (step, output). `flat` says that the user's arrays have no axis
    of outputs.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        options: RunOptions,
        shape: tuple[int, ...],
        *,
        feedback: bool,
        flat: bool,
        output_names: Labels | None,
        transient: float = 0.0,
    ) -> None:
        net, members = ensemble.net, ensemble.members
        steps, outputs = shape
        size = 8 * len(members) * outputs * (3 * steps + net.n)
        checks.memory(f"The output of {steps:,} steps", size, "Use fewer steps at a time.")
        self.flat = flat
        self.output_names = output_names
        self.weights = np.zeros((len(members), outputs, net.n))
        self.intercepts = np.zeros((len(members), outputs))
        self.output = np.zeros((len(members), steps, outputs))
        #: The network, if the ensemble is just that. A batch shares only its matrix.
        self.net = net if list(members) == Ensemble.of(net, members[0].amplitude).members else None

        #: The vector U of each output, if anything is fed back.
        self.feedback: Array | None = None
        self._deltas = np.array([[member.rule.delta] for member in members])
        if feedback and self._deltas.any():
            # The first output uses the network's own U, and each further one an independent vector.
            self.feedback = random_stream(net.seed, "feedback").standard_normal((outputs, net.n))
            self.feedback[0] = net.feedback_weights
            # The current δUz takes the place of the rule's δUq.
            members = [m._replace(rule=replace(m.rule, delta=0.0)) for m in members]

        self._transient = options.steps_of(transient)
        self.stepper = Stepper(
            Ensemble(net, members),
            self._transient + steps,
            options,
            own_threads=not feedback,
            fed=self.feedback is not None,
        )
        self.rates = self.stepper.rates[:, 0]
        self.settings = settings_of(options, self.stepper.drive)
        for index, member in enumerate(ensemble.members if feedback else ()):
            if not (member.rule.delta and (outputs > 1 or net.feedback_weights.any())):
                notices.warn(_NOWHERE, OpenLoopWarning, index)

    def settle(self) -> None:
        """Run through the transient, with no output."""
        self.stepper.advance(self._transient)

    def read(self, step: int) -> Array:
        """Record and return z = wᵀφ + b, with the shape (member, output)."""
        z = self.output[:, step]
        np.add(np.vecdot(self.weights, self.rates[:, None]), self.intercepts, out=z)
        return z

    def advance(self, z: Array) -> None:
        """Take one step, with the current δUz if the output is fed back."""
        current = None if self.feedback is None else np.dot(self._deltas * z, self.feedback)
        self.stepper.advance(1, fed=current)

    def rates_ahead(self, steps: int) -> Array:
        """Advance with no feedback. Return the rates (member, step, neuron) before each step."""
        marks = self.stepper.steps_taken + np.arange(steps)
        log = self.stepper.log(marks, np.arange(self.rates.shape[1]), rates=True)
        log.values[:, 0] = self.rates
        self.stepper.advance(steps, log)
        return log.values

    def run(self, steps: range) -> None:
        """Read and advance through these steps, with learning off."""
        if self.feedback is not None:
            for step in steps:
                self.advance(self.read(step))
            return
        for rows in row_blocks(len(steps), self.rates.size):  # Many steps at once are faster.
            part = steps[rows]
            rates = self.rates_ahead(len(part))
            z = np.vecdot(self.weights[:, None], rates[:, :, None]) + self.intercepts[:, None]
            self.output[:, part.start : part.stop] = z


def with_weights(
    ensemble: Ensemble,
    options: RunOptions,
    weights: Any,
    intercept: Any,
    steps: int,
    feedback: bool,
) -> Reservoir:
    """Check trained weights, and return a reservoir that is ready to run them."""
    net = ensemble.net
    weights = in_order("weights", weights, net.labels)
    columns, flat = as_columns("weights", weights, str(net.n))
    names = labels_of(weights, 1)
    if len(columns) != net.n:
        raise ValueError(
            f"weights must have one row for each of {net.n} neurons, got {len(columns)}"
        )
    shape = checks.parameter("steps", steps), columns.shape[1]
    feedback = checks.flag("feedback", feedback)
    reservoir = Reservoir(
        ensemble, options, shape, feedback=feedback, flat=flat, output_names=names
    )
    warn_of_another_matrix(net.couplings, reservoir.stepper.start)
    constants = checks.real_array("intercept", in_order("intercept", intercept, names))
    reservoir.weights[:] = columns.T
    reservoir.intercepts[:] = checks.shaped_array(
        "intercept", constants, shape[1:] if constants.ndim else ()
    )
    return reservoir
