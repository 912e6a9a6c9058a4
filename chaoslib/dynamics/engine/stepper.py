"""The one stepper, for simulations, Lyapunov exponents and readouts, alone or in a batch."""

import math
from contextlib import nullcontext
from dataclasses import astuple

import numpy as np

from ... import checks
from ..._runtime import interrupt, notices
from ..._runtime.threads import single_threaded
from ...activation import address_of, bounds_of
from ...checks import Array
from ...errors import ChaoslibError, DivergenceError, InputWarning, OpenLoopWarning, StepSizeWarning
from ...plasticity import Rule
from ..couplings.products import helpers_for
from ..couplings.vectors import aligned
from ..network import activation_of
from ..options import RunOptions
from ..state import State, Tangents, halted_synapses, starting_state
from . import equation as kernels
from .drive import Drive
from .ensemble import Ensemble, Member
from .monitor import StepMonitor
from .step_size import check_step, resting_modes
from .synapses import SlowSynapses
from .time_loop import MARK, Log, Machine, run_stages

#: For each stage of a scheme: how far into the step the next one looks, and its own share of it.
_SCHEMES = {
    "euler": np.array([[0.0], [1.0]]),
    "rk4": np.array([[0.5, 0.5, 1.0, 0.0], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]),
}
#: Currents decay no further than this. Their cubes are still normal numbers.
_TINY = {"float64": 1e-100, "float32": 1e-12}
#: A network whose currents are this close to that floor rests, if silence is stable by this margin.
_NEAR_THE_FLOOR, _MARGIN = 100.0, 0.02
_REVIEW_EVERY, _CHECK_EVERY = 8, 64
#: The multiplications in a stretch of steps. They take some milliseconds, so Ctrl-C is seen soon.
_STRETCH = 100_000_000
_REMEDY = "Use a smaller dt, or a smaller start, matrix or target."
#: With unbounded rates, currents this many times larger than the start and the drive have run away.
_RUNAWAY = 1e6
_UNBOUNDED = "The activation has no bound: use a smaller gain, weaker plasticity or a smaller dt."
_OFF_THE_TABLE = "The activation is tabulated only for |x| < {:.3g}: use a smaller gain or start."
_OPEN_LOOP = (
    "x0 comes from a run whose output was fed back, but this run feeds back q, as the untrained "
    "network does. For the trained network, pass the readout's closed_loop as net."
)
_NO_INDICES = np.zeros(0, np.int64)

#: Overflow is reported through `Stepper.failures`, so loops that step run under this decorator.
quiet_overflow = np.errstate(over="ignore", invalid="ignore")


def _warn_of_other_synapses(start: State, member: Member, index: int) -> None:
    if member.tau == 0 and start.plastic is not None:
        change = "x0 has slow synapses, which tau = 0 drops"
    elif 0 < member.tau < math.inf and start.instant_rule and start.plastic is None:
        change = "x0 had instant synapses, and the slow ones start from zero"
    else:
        return
    remedy = "To halt them as they are, use tau=math.inf. To go on without them, pass x0.state.x."
    notices.warn(f"{change}. {remedy}", InputWarning, index)


class Stepper:
    """Advances an ensemble, and `perturbations` extra rows for each member, by `steps` of dt.

    `rates` always belongs to the current `state`. A member that blows up is noted in `failures`
    and reset to zero, so that the others can go on. `own_threads` is as in `DenseProduct`, and
    `fed` announces that `advance` will be given a current.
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
    ) -> None:
        net, members = ensemble.net, ensemble.members
        self.dt, method = float(options.dt), str(options.method)
        for member in members:
            check_step(net, member, self.dt, method)
        self.steps, self.steps_taken, self._labels = steps, 0, net.labels
        self.failures: dict[int, ChaoslibError] = {}

        shape = (len(members), 1 + perturbations, net.n)
        size = 9.0 * len(members) * shape[1] * net.feedback_weights.nbytes
        checks.memory("The state", size, "Use fewer neurons or fewer exponents.")
        work, flow = aligned((3, *shape), net.dtype), aligned((2, *shape), net.dtype)
        self.state, self.rates = work[0], flow[0]
        numbers = np.array([(m.gain, m.rule.kappa, m.rule.delta, m.rule.h) for m in members])
        self.synapses = SlowSynapses(shape, net.dtype, _SCHEMES[method])
        for index, member in enumerate(members):
            self.start = start = starting_state(net, options.x0, member.amplitude)
            self.state[index, 0] = start.x
            if member.rule.delta and (start.fed_back or getattr(options.x0, "learner", None)):
                notices.warn(_OPEN_LOOP, OpenLoopWarning, index)
            plastic = halted_synapses(net, start) if member.tau == math.inf else start.plastic
            _warn_of_other_synapses(start, member, index)
            if member.tau > 0 and (member.rule != Rule() or plastic or perturbations):
                rule, dense = astuple(member.rule), ensemble.couplings.dense
                self.synapses.add(index, plastic, rule, self.dt / member.tau, dense)
                numbers[index, 1:] = 0
        scheme, clock = self.dt * _SCHEMES[method], np.zeros(5, np.int64)
        u, tiny = net.feedback_weights.copy(), _TINY[net.dtype]
        self._phi, rows = activation_of(net), flow.reshape(2, -1, net.n)
        self._activity = np.zeros(len(members) if perturbations else 0)
        self._silent = np.zeros(len(members), bool)
        self._machine = Machine(
            work,
            flow,
            rows,
            numbers,
            u,
            scheme,
            clock,
            finite,
            tiny,
            address_of(self._phi),
            self._activity,
            self._silent,
        )

        self.drive = Drive(net, steps, options, start)
        self._may_rest, self._checked = not (self.drive or fed) and bounds_of(self._phi).silent, 0
        self._scales = np.full(len(members), math.inf)
        if not bounds_of(self._phi).bounded:  # A run in pieces is judged by the start of the first.
            sizes = np.abs(self.state[:, 0]).max(axis=1).astype(float)
            self._scales = np.maximum(
                start.scale or sizes, np.full(len(members), max(self.drive.size(), 1))
            )
        self._ensemble, self._inherits = ensemble, bool(start.plastic or start.instant_rule)
        self._no_drive, self._no_log = np.zeros((1, 1, 0), net.dtype), self.log(_NO_INDICES)
        self._monitor = StepMonitor(ensemble, self.state, self.dt, method)
        self._product = ensemble.couplings.product(own_threads, start)
        self._assign_work()
        self.refresh()

    def _assign_work(self) -> None:
        """List what has to be computed. A silent x stays so, and only its perturbations move."""
        live = np.ones(self.state.shape[:2], bool)
        live[self._silent, 0] = live[list(self.failures)] = False
        self._live, self._awake = np.flatnonzero(live), np.flatnonzero(live.any(axis=1))
        self._machine.flow[1, ~live] = 0
        self._matrix = self._product.compiled(len(self._live))
        threads = self._product.threads if self._matrix.values else 1
        self._helpers = helpers_for(threads, self.state.dtype)
        n, stages = self.state.shape[2], self._machine.scheme.shape[1]
        self._longest = max(_STRETCH // (stages * max(len(self._live), 1) * (n + 30) ** 2), 1)

    @property
    def time(self) -> float:
        return float(self.start.t + self.steps_taken * self.dt)

    def refresh(self) -> None:
        """Bring `rates` up to date after a change of `state`."""
        kernels.read_all_rates(self.state, self.rates, self._machine.finite, address_of(self._phi))

    def log(
        self, marks: Array, neurons: Array = _NO_INDICES, rates: bool = False, size: float = 0.0
    ) -> Log:
        """Return an empty `Log` of the currents, or of the `rates`. Silence leaves its zeros."""
        members = len(self.state)
        values = np.zeros((members, len(marks), len(neurons)), self.state.dtype)
        q, growth = np.zeros((2, len(marks), members))
        return Log(marks, q, neurons, self.rates if rates else self.state, values, size, growth)

    def advance(self, steps: int, log: Log | None = None, fed: Array | None = None) -> None:
        """Take some steps. `fed`, of shape (member, neuron), is a current held meanwhile."""
        log, end = log or self._no_log, self.steps_taken + steps
        self._machine.clock[MARK] = (
            np.searchsorted(log.marks, self.steps_taken + 1) if len(log.marks) else 0
        )
        # Synapses and inputs call BLAS between the stretches, and its threads would then spin.
        crowded = self._helpers.pacer.threads > 1 and steps > 64 and (self.synapses or self.drive)
        with single_threaded() if crowded else nullcontext():
            while self.steps_taken < end:
                interrupt.poll()
                self._stretch(min(end - self.steps_taken, self._longest), log, fed)
                if self.steps_taken >= self._checked + _CHECK_EVERY:
                    self.check()

    def _stretch(self, steps: int, log: Log, fed: Array | None) -> None:
        """Take at most so many steps."""
        steps = min(steps, self._helpers.pacer.allowance) if self._matrix.values else 1
        if self.synapses:
            steps = min(steps, self.synapses.prepare())
        drive = self._no_drive if fed is None else fed[None]
        if self.drive:
            outside = self.drive.currents(self.steps_taken, steps)[:, None]
            drive, steps = outside if fed is None else outside + fed, len(outside)
        drive = drive.astype(self.state.dtype, copy=False)
        fixed = self._machine, self.synapses.links, self._monitor.watch, log, self._matrix
        stages = self._machine.scheme.shape[1]
        if self._matrix.values:
            run_stages(
                *fixed, self._helpers.start(), self._awake, self._live, drive, steps * stages
            )
            self._helpers.stop(steps)
        else:
            if self._product.drawn is not None:
                self._look_ahead()
            for _ in range(stages):
                self._multiply()
                run_stages(*fixed, self._helpers.start(), self._awake, self._live, drive, 1)
        self.steps_taken += steps

    def _look_ahead(self) -> None:
        """Tell a matrix that is drawn as the run goes of this step's input and the time left."""
        self._product.hear(self.drive.novelty(self.steps_taken))
        if self.steps_taken % _REVIEW_EVERY == 0:
            left = self.steps - self.steps_taken
            self._product.review(self.steps_taken * self.dt, left * self.dt)

    def _multiply(self) -> None:
        rates, velocities = self._machine.rows
        if len(self._live) == len(rates):
            self._product(rates, velocities)
        elif len(self._live):
            self._product(chosen := rates[self._live], images := np.empty_like(chosen))
            velocities[self._live] = images

    def check(self) -> None:
        """Note members that have blown up, and raise once all have. Let silent ones rest."""
        self._checked, largest = self.steps_taken, np.abs(self.state).max(axis=2)
        # With bounded rates, no faithful run comes near the square root of the largest number.
        sound = largest.max(axis=1) < np.finfo(self.state.dtype).max ** 0.5
        for index in np.flatnonzero(~sound | (largest[:, 0] > _RUNAWAY * self._scales)).tolist():
            remedy = _REMEDY if bounds_of(self._phi).bounded else _UNBOUNDED
            remedy = _OFF_THE_TABLE if bounds_of(self._phi).reach < _RUNAWAY else remedy
            cause = f"The state blew up by t = {self.time:g}"
            self.fail(index, cause, remedy.format(bounds_of(self._phi).reach))
        if self._may_rest and (fallen := self._fallen(largest[:, 0])).any():
            self._silent |= fallen
            self._assign_work()
            for index in set(np.flatnonzero(fallen).tolist()) - set(self._awake.tolist()):
                self.synapses.fade(index, self.steps - self.steps_taken)

    def _fallen(self, largest: Array) -> Array:
        """Tell which members have newly fallen silent, and cannot wake."""
        fallen = (largest <= _NEAR_THE_FLOOR * self._machine.tiny) & ~self._silent
        for index in np.flatnonzero(fallen & (largest > 0)).tolist():
            member = self._ensemble.members[index]
            # Synapses from an earlier run may change the stability, and so may a kink's two slopes.
            steepest = member.gain * bounds_of(self._phi).slope / (self._phi.slope(0.0) or 1)
            modes = resting_modes(self._ensemble.net, member._replace(gain=float(steepest)))
            fallen[index] = not self._inherits and modes.real.max() < -_MARGIN
        return np.asarray(fallen)

    def finish(self) -> None:
        """Check the last state, and warn about each member whose step was too long."""
        if self._checked != self.steps_taken:
            self.check()
        for index in range(len(self.state)):
            if index not in self.failures and (complaint := self._monitor.complaint(index)):
                notices.warn(complaint, StepSizeWarning, index)

    def fail(self, index: int, cause: str, remedy: str = _REMEDY) -> None:
        if index in self.failures:
            return
        remedy = self._monitor.complaint(index) or remedy
        self.failures[index] = DivergenceError(f"{cause}. {remedy}")
        if len(self.failures) == len(self.state):
            raise self.failures[index]
        self.state[index] = self.rates[index] = 0
        self.synapses.drop(index)
        self._assign_work()

    def activities(self) -> Array:
        """Return each member's q."""
        return np.array([kernels.dot(phi, phi) / len(phi) for phi in self.rates[:, 0]])

    def activity_integrals(self) -> Array:
        """Return each member's integral of q over the steps, up to a constant, by trapezoids."""
        return np.asarray(self._activity / self.state.shape[2] - self.activities() / 2)

    def restore_tangents(self) -> None:
        """Replace the first perturbations by those that the start has kept, where they fit."""
        if (kept := self.start.tangents) is None:
            return
        count = min(len(kept.vectors), self.state.shape[1] - 1)
        for index in range(len(self.state)):
            if bool(matrices := self.synapses.changing(index)) == bool(kept.synapses):
                self.state[index, 1 : count + 1] = kept.vectors[:count]
                matrices[1 : count + 1] = [
                    own.copy(self.state.shape[2], self.state.dtype) for own in kept.synapses[:count]
                ]

    def final_state(self, index: int) -> State:
        """Hand over a member's state. The stepper must not be advanced afterwards."""
        rows, matrices = self.state[index], self.synapses.of(index)
        changes, member = self.synapses.changing(index)[1:], self._ensemble.members[index]
        return State(
            t=self.time,
            x=rows[0].copy(),
            plastic=matrices[0] if matrices else None,
            drawn=self._product.drawn,
            steps=self.start.steps + self.steps_taken,
            tangents=Tangents(rows[1:].copy(), changes) if len(rows) > 1 else None,
            labels=self._labels,
            noise_seed=self.drive.noise_seed,
            instant_rule=member.rule if member.tau == 0 and member.rule != Rule() else None,
            scale=None if bounds_of(self._phi).bounded else float(self._scales[index]),
        )
