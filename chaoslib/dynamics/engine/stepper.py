"""The one stepper, for simulations, Lyapunov exponents and readouts, alone or in a batch."""

from contextlib import nullcontext

import numpy as np

from ... import checks
from ..._runtime import interrupt, notices
from ..._runtime.threads import single_threaded
from ...activation import address_of
from ...checks import Array
from ...errors import ChaoslibError, DivergenceError, StepSizeError, StepSizeWarning
from ...plasticity import Rule
from ..couplings.products import helpers_for
from ..couplings.vectors import aligned, dot
from ..inheritance import check_loop
from ..network import activation_of
from ..options import RunOptions, left_out
from ..state import State, Tangents, starting_state, synapses_of
from . import time_loop
from .drive import Drive
from .ensemble import Ensemble
from .equation import read_all_rates
from .guard import FLOOR, REMEDY, Guard
from .log import Log
from .monitor import StepMonitor
from .schemes import ORDER, Scheme
from .step_size import check_step
from .synapses import SlowSynapses
from .time_loop import MEMBER, Machine, Stretch, Work

#: Steps between two calls of `Stepper.check`, and between two reviews of a drawn matrix's memory.
_CHECK_EVERY = 64
_REVIEW_EVERY = 8
#: The multiplications in a stretch of steps. They take some milliseconds, so Ctrl-C is seen soon.
_STRETCH = 100_000_000
_NO_INDICES = np.zeros(0, np.int64)

#: Overflow is reported through `Stepper.failures`, so loops that step run under this decorator.
quiet_overflow = np.errstate(over="ignore", invalid="ignore")


def _new_machine(ensemble: Ensemble, rows: int, scheme: Scheme, finite: bool) -> Machine:
    net = ensemble.net
    shape = len(ensemble.members), rows, net.n
    size = 9.0 * shape[0] * rows * net.feedback_weights.nbytes
    checks.memory("The state", size, "Use fewer neurons or fewer exponents.")
    state, trial, total = aligned((3, *shape), net.dtype)
    rates, velocity = aligned((2, *shape), net.dtype)
    return Machine(
        state=state,
        trial=trial,
        total=total,
        rates=rates,
        velocity=velocity,
        rate_rows=rates.reshape(-1, net.n),
        velocity_rows=velocity.reshape(-1, net.n),
        members=np.zeros(shape[0], MEMBER),
        u=net.feedback_weights.copy(),
        scheme=scheme,
        finite=finite,
        activation=address_of(activation_of(net)),
    )


class Stepper:
    """Advances an ensemble, and `perturbations` extra rows for each member, by `steps` of dt.

    `rates` always belongs to the current `state`. A member that blows up is noted in `failures`
    and reset to zero, so that the others can go on. `own_threads` is as in `DenseProduct`, and
    `fed` announces that `advance` will be given a current.

    Each step of the options is `split` into parts, and all else here counts those parts.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        steps: int,
        options: RunOptions,
        *,
        perturbations: int = 0,
        finite: bool = False,
        own_threads: bool = True,
        fed: bool = False,
        split: int = 1,
    ) -> None:
        net, members = ensemble.net, ensemble.members
        self.dt = options.dt / split
        self._split = split
        self._chosen_dt = not left_out(options.dt)
        method = str(options.method)
        for member in members:
            check_step(net, member, self.dt, method)
        self.steps = steps * split
        self.steps_taken = 0
        self.failures: dict[int, ChaoslibError] = {}
        self._ensemble = ensemble
        self._checked = 0

        scheme = Scheme(ORDER[method], self.dt, FLOOR[net.dtype])
        self._machine = _new_machine(ensemble, 1 + perturbations, scheme, finite)
        self.state = self._machine.state
        self.rates = self._machine.rates
        self.synapses = SlowSynapses(self.state.shape, net.dtype, self._machine.scheme)
        for index in range(len(members)):
            self.start = self._start_member(index, options)
        self.drive = Drive(net, steps, options, self.start, split)
        self._undriven = not (self.drive or fed)

        self._guard = Guard(ensemble, self.start, self.state[:, 0], self.drive.size())
        self._monitor = StepMonitor(ensemble, self.state, self.dt, method)
        self._product = ensemble.couplings.product(own_threads, self.start)
        self._activity = np.zeros(len(members) if perturbations else 0)
        self._no_drive = np.zeros((1, 1, 0), net.dtype)
        self._no_log = self.log(_NO_INDICES)
        self._assign_work()
        self.refresh()

    @property
    def time(self) -> float:
        return float(self.start.t + self.steps_taken * self.dt)

    def advance(self, steps: int, log: Log | None = None, fed: Array | None = None) -> None:
        """Take some steps. `fed`, of shape (member, neuron), is a current held meanwhile."""
        end = self.steps_taken + steps
        # Synapses and inputs call BLAS between the stretches, and its threads would then spin.
        crowded = self._helpers.pacer.threads > 1 and steps > 64 and (self.synapses or self.drive)
        with single_threaded() if crowded else nullcontext():
            while self.steps_taken < end:
                interrupt.poll()
                self._stretch(min(end - self.steps_taken, self._longest), log or self._no_log, fed)
                if self.steps_taken >= self._checked + _CHECK_EVERY:
                    self.check()

    def refresh(self) -> None:
        """Bring `rates` up to date after a change of `state`."""
        read_all_rates(self.state, self.rates, self._machine.finite, self._machine.activation)

    def log(
        self, marks: Array, neurons: Array = _NO_INDICES, rates: bool = False, size: float = 0.0
    ) -> Log:
        """Return an empty `Log` of the currents, or of the `rates`. Silence leaves its zeros."""
        members = len(self.state)
        return Log(
            marks=marks,
            q=np.zeros((len(marks), members)),
            neurons=neurons,
            source=self.rates if rates else self.state,
            values=np.zeros((members, len(marks), len(neurons)), self.state.dtype),
            size=size,
            growth=np.zeros((len(marks), members)),
            activity=self._activity,
        )

    def activities(self) -> Array:
        """Return each member's q."""
        return np.array([dot(phi, phi) / len(phi) for phi in self.rates[:, 0]])

    def activity_integrals(self) -> Array:
        """Return each member's integral of q over the steps, up to a constant, by trapezoids."""
        return np.asarray(self._activity / self.state.shape[2] - self.activities() / 2)

    def check(self) -> None:
        """Note members that have blown up, and raise once all have. Let silent ones rest."""
        self._checked = self.steps_taken
        largest = np.abs(self.state).max(axis=2)
        for index in self._guard.blown_up(largest):
            self.fail(index, f"The state blew up by t = {self.time:g}", self._guard.remedy())
        silent = self._machine.members["silent"]
        if self._undriven and (fallen := self._guard.fallen_silent(largest, known=silent)):
            silent[fallen] = True
            self._assign_work()
            for index in set(fallen) - set(self._work.awake.tolist()):
                self.synapses.fade(index, self.steps - self.steps_taken)

    def fail(self, index: int, cause: str, remedy: str = REMEDY) -> None:
        """Take a member out of the run, and raise its error if it was the last."""
        if index in self.failures:
            return
        remedy = self._monitor.complaint(index) or remedy
        self.failures[index] = DivergenceError(f"{cause}. {remedy}")
        if len(self.failures) == len(self.state):
            raise self.failures[index]
        self.state[index] = self.rates[index] = 0
        self.synapses.drop(index)
        self._assign_work()

    def finish(self) -> None:
        """Check the last state. A step that was too long fails, unless the user chose it."""
        if self._checked != self.steps_taken:
            self.check()
        for index in range(len(self.state)):
            if index not in self.failures and (complaint := self._monitor.complaint(index)):
                if self._chosen_dt:
                    notices.warn(complaint, StepSizeWarning, index)
                else:
                    self.failures[index] = StepSizeError(complaint)

    def final_state(self, index: int) -> State:
        """Hand over a member's state. The stepper must not be advanced afterwards."""
        member = self._ensemble.members[index]
        rows = self.state[index]
        matrices = self.synapses.of(index)
        changes = self.synapses.changing(index)[1:]
        return State(
            t=self.time,
            x=rows[0].copy(),
            plastic=matrices[0] if matrices else None,
            drawn=self._product.drawn,
            steps=self.start.steps + self.steps_taken // self._split,
            tangents=Tangents(rows[1:].copy(), changes) if len(rows) > 1 else None,
            labels=self._ensemble.net.labels,
            noise_seed=self.drive.noise_seed,
            instant_rule=member.rule if member.tau == 0 and member.rule != Rule() else None,
            scale=self._guard.scale(index),
            **self.drive.record(),
        )

    def _start_member(self, index: int, options: RunOptions) -> State:
        """Put a member at its start, and give its rule to the instant or the slow synapses."""
        net, member = self._ensemble.net, self._ensemble.members[index]
        start = starting_state(net, options.x0, member.amplitude)
        self.state[index, 0] = start.x
        check_loop("x0", start, member.rule)

        instant = member.rule
        plastic = synapses_of(net, start) if member.tau > 0 else None
        perturbed = self.state.shape[1] > 1
        if member.tau > 0 and (member.rule != Rule() or plastic or perturbed):
            self.synapses.add(
                index, plastic, member.rule, member.tau, self._ensemble.couplings.dense
            )
            instant = Rule()
        self._machine.members[index] = member.gain, instant.kappa, instant.delta, instant.h, False
        return start

    def _assign_work(self) -> None:
        """List what has to be computed. A silent x stays so, and only its perturbations move."""
        live = np.ones(self.state.shape[:2], bool)
        live[self._machine.members["silent"], 0] = False
        live[list(self.failures)] = False
        rows = np.flatnonzero(live)
        matrix = self._product.compiled(len(rows))
        self._work = Work(matrix, rows, np.flatnonzero(live.any(axis=1)))
        self._helpers = helpers_for(self._product.threads if matrix.values else 1, self.state.dtype)
        cost = self._machine.scheme.stages * max(len(rows), 1) * (self.state.shape[2] + 30) ** 2
        self._longest = max(_STRETCH // cost, 1)

    def _stretch(self, steps: int, log: Log, fed: Array | None) -> None:
        """Take at most so many steps."""
        compiled = bool(self._work.matrix.values)
        steps = min(steps, self._helpers.pacer.allowance) if compiled else 1
        if self.synapses:
            steps = min(steps, self.synapses.prepare())
        drive = self._no_drive if fed is None else fed[None]
        if self.drive:
            outside = self.drive.currents(self.steps_taken, steps)[:, None]
            drive = outside if fed is None else outside + fed
            steps = len(outside)
        drive = drive.astype(self.state.dtype, copy=False)

        first, end = self.steps_taken, self.steps_taken + steps
        mark = int(log.marks.searchsorted(first + 1)) if len(log.marks) else 0
        stages = self._machine.scheme.stages
        parts = self._machine, self._work, self.synapses.links, self._monitor.watch, log
        boxes = self._helpers.start()
        if compiled:
            time_loop.run(*parts, Stretch(first, end, 0, stages, mark, drive, boxes))
        else:
            self._look_ahead()
            for stage in range(stages):
                self._multiply()
                time_loop.run(*parts, Stretch(first, end, stage, stage + 1, mark, drive, boxes))
        self._helpers.stop(steps)
        self.steps_taken = end

    def _look_ahead(self) -> None:
        """Tell a matrix that is drawn as the run goes of this step's input and the time left."""
        if self._product.drawn is None:
            return
        self._product.hear(self.drive.novelty(self.steps_taken))
        if self.steps_taken % _REVIEW_EVERY == 0:
            left = self.steps - self.steps_taken
            self._product.review(self.steps_taken * self.dt, left * self.dt)

    def _multiply(self) -> None:
        rates, velocities = self._machine.rate_rows, self._machine.velocity_rows
        live = self._work.live
        if len(live) == len(rates):
            self._product(rates, velocities)
        elif len(live):
            images = np.empty_like(rates[live])
            self._product(rates[live], images)
            velocities[live] = images
