"""The one stepper, for simulations, Lyapunov exponents and readouts, alone or in a batch."""

import copy

import numpy as np

from ... import checks
from ..._runtime import interrupt, notices
from ...checks import Array
from ...errors import ChaoslibError, DivergenceError, OpenLoopWarning, StepSizeWarning
from ...plasticity import Rule
from ..options import RunOptions
from ..state import State, Tangents, starting_state
from . import kernels
from .drive import Drive
from .ensemble import Ensemble, Flow
from .factored import FactoredMatrix
from .monitor import StepMonitor
from .products import aligned
from .stability import check_step
from .synapses import SlowSynapses

#: For each scheme: how far into the step each later stage looks, and each stage's share of it.
_SCHEMES = {"euler": ((), (1.0,)), "rk4": ((0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6))}
#: Smaller currents are set to zero. Their cubes are still normal numbers.
_TINY = {"float64": 1e-100, "float32": 1e-12}
_REVIEW_EVERY, _CHECK_EVERY = 8, 64
_REMEDY = "Use a smaller dt, or a smaller start, matrix or target."
_OPEN_LOOP = (
    "x0 comes from a run whose output was fed back, but this run feeds back q, as the untrained "
    "network does. For the trained network, pass the readout's closed_loop as net."
)

#: Overflow is reported through `Stepper.failures`, so loops that step run under this decorator.
quiet_overflow = np.errstate(over="ignore", invalid="ignore")


class Stepper:
    """Advances an ensemble, and `perturbations` extra rows for each member, by `steps` of dt.

    `rates` always belongs to the current `state`. A member that blows up is noted in `failures`
    and reset to zero, so that the others can go on.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        steps: int,
        options: RunOptions,
        *,
        perturbations: int = 0,
        finite: bool = False,
    ) -> None:
        net, members = ensemble.net, ensemble.members
        self.dt, method = float(options.dt), str(options.method)
        for member in members:
            check_step(net, member, self.dt, method)
        offsets, shares = _SCHEMES[method]
        self._stages = [
            (stage, share * self.dt, offset * self.dt)
            for stage, (share, offset) in enumerate(zip(shares, (*offsets, 0.0), strict=True))
        ]
        self._tiny, self.steps, self.steps_taken = _TINY[net.dtype], steps, 0
        self._labels = net.labels
        self.failures: dict[int, ChaoslibError] = {}

        shape = (len(members), 1 + perturbations, net.n)
        size = 9 * np.prod(shape, dtype=float) * net.feedback_weights.itemsize
        checks.memory("The state", size, "Use fewer neurons or fewer exponents.")
        self._work = aligned((3, *shape), net.dtype)
        self.state, self._trial = self._work[:2]
        self._monitor, self._until_look = StepMonitor(ensemble, self.state, self.dt, method), 1
        self.synapses: dict[int, SlowSynapses] = {}
        for index, member in enumerate(members):
            start = starting_state(net, options.x0, member.amplitude)
            self.state[index, 0], self.start = start.x, start
            if member.rule.delta and (start.fed_back or getattr(options.x0, "learner", None)):
                notices.warn(_OPEN_LOOP, OpenLoopWarning, index)
            if member.tau > 0 and (member.rule != Rule() or start.plastic or perturbations):
                matrices = [start.plastic or FactoredMatrix(net.n, net.dtype)]
                matrices += [FactoredMatrix(net.n, net.dtype) for _ in range(perturbations)]
                for matrix in matrices:
                    matrix.may_turn_dense = ensemble.couplings.dense
                self.synapses[index] = SlowSynapses(
                    matrices,
                    member.rule,
                    net.feedback_weights,
                    _SCHEMES[method],
                    self.dt / member.tau,
                )
        self.drive = Drive(net, steps, options, start)
        product = ensemble.couplings.product(perturbations == 1 and not self.synapses, start)
        self.flow = Flow(ensemble, product, shape[1], finite=finite, slow=list(self.synapses))
        self.rates = self.flow.rates
        self.refresh()

    @property
    def time(self) -> float:
        return float(self.start.t + self.steps_taken * self.dt)

    def refresh(self) -> None:
        """Bring `rates` up to date after a change of `state`."""
        self.flow.read_rates(self.state)

    def step(self, drive: Array | None = None) -> None:
        """Take one step. `drive`, of shape (member, neuron), is a current held during the step."""
        interrupt.poll()
        point, finite = self.state, self.flow.finite
        if self.drive:
            self.flow.product.hear(self.drive.novelty(self.steps_taken))
            outside = self.drive.current(self.steps_taken)
            drive = outside if drive is None else drive + outside
        for stage, share, offset in self._stages:
            velocity = self.flow(point)
            for index, synapses in self.synapses.items():
                synapses.currents(self.rates[index], velocity[index], stage, finite)
            self._until_look -= 1
            if not self._until_look:
                self._until_look = self._monitor.observe(point, velocity, drive)
            if drive is not None:
                velocity[:, 0] += drive
            kernels.advance(
                self._work, self.rates, velocity, stage, share, offset, finite, self._tiny
            )
            point = self._trial
        self.steps_taken += 1
        if self.steps_taken % _REVIEW_EVERY == 0:
            left = self.steps - self.steps_taken
            self.flow.product.review(self.steps_taken * self.dt, left * self.dt)
        if self.steps_taken % _CHECK_EVERY == 0:
            self.check()

    def check(self) -> None:
        """Note members that have blown up, and raise once all have."""
        # With bounded rates, no faithful run comes near the square root of the largest number.
        sound = np.abs(self.state).max(axis=(1, 2)) < np.finfo(self.state.dtype).max ** 0.5
        for index in np.flatnonzero(~sound).tolist():
            self.fail(index, f"The state blew up by t = {self.time:g}")

    def finish(self) -> None:
        """Check the last state, and warn about each member whose step was too long."""
        self.check()
        for index in range(len(self.state)):
            if index not in self.failures and (complaint := self._monitor.complaint(index)):
                notices.warn(complaint, StepSizeWarning, index)

    def fail(self, index: int, cause: str, remedy: str = _REMEDY) -> None:
        if index not in self.failures:
            remedy = self._monitor.complaint(index) or remedy
            self.failures[index] = DivergenceError(f"{cause}. {remedy}")
        if len(self.failures) == len(self.state):
            raise self.failures[index]
        self.state[index] = self.rates[index] = 0
        self.synapses.pop(index, None)

    def activities(self, out: Array) -> Array:
        """Write each member's q into `out`, and return it."""
        kernels.activities(self.rates, out)
        return out

    def matrices(self, index: int) -> list[FactoredMatrix]:
        """Return a member's L followed by each δL, or nothing if its synapses are instant."""
        return self.synapses[index].matrices if index in self.synapses else []

    def restore_tangents(self) -> None:
        """Replace the first perturbations by those that the start has kept, where they fit."""
        if (kept := self.start.tangents) is None:
            return
        count = min(len(kept.vectors), self.state.shape[1] - 1)
        for index in range(len(self.state)):
            if bool(matrices := self.matrices(index)) == bool(kept.synapses):
                self.state[index, 1 : count + 1] = kept.vectors[:count]
                matrices[1 : count + 1] = copy.deepcopy(kept.synapses[:count])

    def final_state(self, index: int) -> State:
        """Hand over a member's state. The stepper must not be advanced afterwards."""
        rows, matrices = self.state[index], self.matrices(index)
        return State(
            t=self.time,
            x=rows[0].copy(),
            plastic=matrices[0] if matrices else None,
            drawn=self.flow.product.drawn,
            steps=self.start.steps + self.steps_taken,
            tangents=Tangents(rows[1:].copy(), matrices[1:]) if len(rows) > 1 else None,
            labels=self._labels,
            noise_seed=self.drive.noise_seed,
        )
