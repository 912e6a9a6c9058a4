"""Benettin's algorithm, behind both kinds of Lyapunov exponent: `eq-exponent`.

Let the perturbations grow for a while, scale them back, and add up the logarithms of the factors.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ..._runtime import notices
from ...activation import bounds_of
from ...checks import Array
from ...errors import DriftWarning
from ...series import cautious_error, standard_error
from ..engine.ensemble import Ensemble
from ..engine.step_size import split_of
from ..engine.stepper import Stepper
from ..inheritance import ask_for_drive
from ..network import activation_of
from ..options import RunOptions, left_out

#: Growth is summed into at most this many blocks, so that memory does not depend on the duration.
_BLOCKS = 500
_SHORTEST_BLOCK = 2.0
_MARKS_AT_A_TIME = 1024
#: An estimate drifts if its halves differ by this many standard errors of the second, and by more
#: than a slight rate.
_SIGNIFICANT = 10.0
_SLIGHT = 0.01
#: Shorter runs are not judged: a few swings of chaos would pass for a drift.
_SHORTEST_JUDGED = 50.0
#: The default transient is ten times this τ.
_SLOWEST_TAU = 10.0


class Growth(NamedTuple):
    """Logarithmic growth with shape (block, member, perturbation), and the time of each block."""

    logs: Array
    times: Array
    q: Array

    def rates(self, member: int) -> Array:
        return self.logs[:, member].sum(axis=0) / self.times.sum()

    def errors(self, member: int) -> Array:
        return np.array([cautious_error(logs / self.times) for logs in self.logs[:, member].T])

    def drifting(self, member: int) -> bool:
        """Tell whether the first half of the run is unlike anything that the second could give."""
        if self.times.sum() < _SHORTEST_JUDGED or len(self.times) < 16:
            return False
        early, late = np.array_split(self.logs[:, member] / self.times[:, None], 2)
        first = early.mean(axis=0)
        second = late.mean(axis=0)
        # A trend would pass for correlated noise and so hide itself. So take out a line first.
        lines = np.vander(np.linspace(-1, 1, len(late)), 2)
        noise = late - lines @ np.linalg.lstsq(lines, late)[0]
        by_chance = _SIGNIFICANT * np.array([standard_error(series) for series in noise.T])
        slight = _SLIGHT * (1 + 2 * np.abs(first + second))  # A large rate may differ by more.
        return bool(np.any(np.abs(second - first) > np.maximum(by_chance, slight)))

    def resolutions(self, member: int) -> Array:
        """Return how far from zero the rate of a perturbation that stays bounded can come out."""
        times = self.times.cumsum()[:, None]
        departures = self.logs[:, member].cumsum(axis=0) - times * self.rates(member)
        return np.asarray(1.5 * np.ptp(departures, axis=0) / times[-1] + 1e-7)

    def history(self, member: int) -> Array:
        return self.logs[:, member].cumsum(axis=0) / self.times.cumsum()[:, None]


def warn_of_drift(result: Any) -> None:
    """Say that a result's estimate has not settled, if so."""
    if result.drifting:
        notices.warn(
            "The estimate has not settled: the two halves of the run disagree. Look at its "
            "history, and use a longer transient or continue the run with x0.",
            DriftWarning,
        )


class Steps(NamedTuple):
    """The lengths of the two parts of a run, and into how many parts each step is split."""

    measured: int
    transient: int
    split: int

    @property
    def total(self) -> int:
        return self.measured + self.transient


def step_counts(
    ensemble: Ensemble, duration: float, transient: float, options: RunOptions, every_mode: bool
) -> Steps:
    """Check the arguments that both kinds of exponent share, and return the times in steps."""
    ask_for_drive("x0", options.x0, options.inputs, options.noise)
    for member in ensemble.members if left_out(transient) else ():
        if _SLOWEST_TAU < member.tau < math.inf:
            raise ValueError(
                f"Synapses with tau = {member.tau:g} outlast the default transient of "
                f"{transient:g}. Give transient=, such as {20 * member.tau:g}, or 0 for a state "
                "that has settled."
            )
    split = max(split_of(ensemble.net, member, options, every_mode) for member in ensemble.members)
    return Steps(checks.steps("duration", duration, options.dt), options.steps_of(transient), split)


def safe_interval(ensemble: Ensemble, dt: float, radius: float) -> int:
    """Return the steps for which perturbations can be left alone without losing digits.

    `radius` is the size of the matrix's eigenvalues that the perturbations follow.
    """
    net = ensemble.net
    bounds = bounds_of(activation_of(ensemble.net))
    fastest = max(
        m.fastest_rate(net) + bounds.slope * (m.gain * radius + abs(m.rule.kappa))
        for m in ensemble.members
    )
    return max(1, int(4 / (fastest * dt)))


def restore_tangents(stepper: Stepper) -> None:
    """Replace the first perturbations by those that the start has kept, where they fit."""
    kept = stepper.start.tangents
    if kept is None:
        return
    members, rows, n = stepper.state.shape
    count = min(len(kept.vectors), rows - 1)
    for index in range(members):
        matrices = stepper.synapses.changing(index)
        if bool(matrices) == bool(kept.synapses):
            stepper.state[index, 1 : count + 1] = kept.vectors[:count]
            copies = [own.copy(n, stepper.state.dtype) for own in kept.synapses[:count]]
            matrices[1 : count + 1] = copies


class Renormaliser(NamedTuple):
    """How perturbations are scaled back."""

    #: Does it, and returns the factors (member, perturbation) by which they had grown.
    apply: Callable[[], Array]
    #: The most steps between two calls.
    interval: int
    #: If all it does is to scale one vector back to this size, the compiled loop does so instead.
    size: float = 0.0


def measure_growth(stepper: Stepper, renormaliser: Renormaliser, steps: Steps) -> Growth:
    """Let the perturbations align during the transient, and then sum their growth in blocks."""
    renormaliser.apply()
    stepper.refresh()
    _log_growth(stepper, renormaliser, steps.split * np.array([0, steps.transient]))

    # The blocks must not depend on the interval, which the other members of a batch decide too.
    duration = steps.measured * steps.split * stepper.dt
    blocks = min(_BLOCKS, steps.measured, max(int(duration / _SHORTEST_BLOCK), 8))
    edges = steps.transient + np.linspace(0, steps.measured, blocks + 1).round().astype(np.int64)
    edges *= steps.split
    before = stepper.activity_integrals()
    logs = _log_growth(stepper, renormaliser, edges)
    q = (stepper.activity_integrals() - before) / (edges[-1] - edges[0])
    stepper.finish()
    return Growth(logs, np.diff(edges) * stepper.dt, q)


def _log_growth(stepper: Stepper, renormaliser: Renormaliser, edges: Array) -> Array:
    """Advance to the last edge. Return the sum of ln(factor) between each two edges."""
    members, rows = stepper.state.shape[:2]
    logs = np.zeros((len(edges) - 1, members, rows - 1))
    for marks, blocks in _marks(edges, renormaliser.interval):
        np.add.at(logs, blocks, np.log(_factors(stepper, renormaliser, marks)))
    return logs


def _factors(stepper: Stepper, renormaliser: Renormaliser, marks: Array) -> Array:
    """Advance from mark to mark, and scale back at each. Return the factors of growth."""
    if renormaliser.size:
        log = stepper.log(marks, size=renormaliser.size)
        stepper.advance(int(marks[-1]) - stepper.steps_taken, log)
        return _without_lost(stepper, log.growth[..., None])
    factors = []
    for mark in marks.tolist():
        stepper.advance(mark - stepper.steps_taken)
        factors.append(_without_lost(stepper, renormaliser.apply()[None]))
        stepper.refresh()
    return np.concatenate(factors)


def _marks(edges: Array, interval: int) -> Iterator[tuple[Array, Array]]:
    """Yield the steps that end an interval or a block, and the block of each, some at a time."""
    counts = (np.diff(edges) + interval - 1) // interval
    marks_before = np.concatenate([[0], counts.cumsum()])
    for start in range(0, marks_before[-1], _MARKS_AT_A_TIME):
        numbers = np.arange(start, min(start + _MARKS_AT_A_TIME, marks_before[-1]))
        blocks = np.searchsorted(marks_before, numbers, side="right") - 1
        intervals = numbers - marks_before[blocks] + 1
        yield np.minimum(edges[blocks] + intervals * interval, edges[blocks + 1]), blocks


def _without_lost(stepper: Stepper, factors: Array) -> Array:
    """Fail each member with a factor that has no logarithm, and set its factors to one."""
    lost = ~np.all((factors > 0) & (factors < np.inf), axis=(0, 2))
    for index in np.flatnonzero(lost).tolist():
        stepper.fail(index, f"A perturbation vanished or blew up by t = {stepper.time:g}")
        factors[:, index] = 1
    return factors
