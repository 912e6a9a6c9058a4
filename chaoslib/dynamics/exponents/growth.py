"""Measures how fast perturbations grow: the loop behind both kinds of Lyapunov exponent."""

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
from ..engine.stepper import Stepper
from ..network import activation_of
from ..options import RunOptions

#: Growth is summed into at most this many blocks, so that memory does not depend on the duration.
_BLOCKS, _MARKS_AT_A_TIME = 500, 1024
_SHORTEST_BLOCK = 2.0
#: An estimate drifts if its halves differ by this many standard errors of the second, and by more
#: than a slight rate. Shorter runs are not judged: a few swings of chaos would pass for a drift.
_SIGNIFICANT, _SLIGHT, _SHORTEST_JUDGED = 10.0, 0.01, 50.0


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
        # A trend would pass for correlated noise, and so hide itself.
        basis = np.vander(np.linspace(-1, 1, len(late)), 2)
        rest = late - basis @ np.linalg.lstsq(basis, late)[0]
        chance = _SIGNIFICANT * np.array([standard_error(series) for series in rest.T])
        first, second = early.mean(axis=0), late.mean(axis=0)
        allowed = np.maximum(chance, _SLIGHT * (1 + 2 * np.abs(first + second)))
        return bool(np.any(np.abs(second - first) > allowed))

    def resolutions(self, member: int) -> Array:
        """Return how far from zero the rate of a perturbation that stays bounded can come out."""
        times = self.times.cumsum()[:, None]
        swings = np.ptp(self.logs[:, member].cumsum(axis=0) - times * self.rates(member), axis=0)
        return np.asarray(1.5 * swings / times[-1] + 1e-7)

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


def step_counts(duration: float, transient: float, options: RunOptions) -> tuple[int, int]:
    """Check the two times, and return them in steps."""
    return checks.steps("duration", duration, options.dt), options.steps_of(transient)


def safe_interval(ensemble: Ensemble, dt: float, radius: float) -> int:
    """Return the steps for which perturbations can be left alone without losing digits.

    `radius` is the size of the matrix's eigenvalues that the perturbations follow.
    """
    net, bounds = ensemble.net, bounds_of(activation_of(ensemble.net))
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


def _marks(edges: Array, interval: int) -> Iterator[tuple[Array, Array]]:
    """Yield the steps that end an interval or a block, and the block of each, some at a time."""
    firsts = np.concatenate([[0], np.cumsum(-(-np.diff(edges) // interval))])
    for start in range(0, firsts[-1], _MARKS_AT_A_TIME):
        index = np.arange(start, min(start + _MARKS_AT_A_TIME, firsts[-1]))
        blocks = np.searchsorted(firsts, index, side="right") - 1
        whole = edges[blocks] + (index - firsts[blocks] + 1) * interval
        yield np.minimum(whole, edges[blocks + 1]), blocks


def _renormalised(stepper: Stepper, renormalise: Callable[[], Array], marks: Array) -> Array:
    """Advance from mark to mark. Return the factors of growth at each."""
    factors = []
    for mark in marks.tolist():
        stepper.advance(mark - stepper.steps_taken)
        factors.append(found := renormalise())
        _drop_lost(stepper, found[None])
        stepper.refresh()
    return np.array(factors)


def _drop_lost(stepper: Stepper, factors: Array) -> None:
    if not (kept := np.all((factors > 0) & (factors < np.inf), axis=(0, 2))).all():
        for index in np.flatnonzero(~kept).tolist():
            stepper.fail(index, f"A perturbation vanished or blew up by t = {stepper.time:g}")
        factors[:, ~kept] = 1


def measure_growth(
    stepper: Stepper,
    renormalise: Callable[[], Array],
    steps: tuple[int, int],
    interval: int,
    size: float = 0.0,
) -> Growth:
    """Step through the transient and the measurement, calling `renormalise` every `interval`.

    `renormalise` returns the factors (member, perturbation) by which the perturbations have grown.
    If all it does is to scale one vector back to `size`, the compiled loop does that in its place.
    """
    measured, transient = steps
    # The blocks must not depend on `interval`, which the other members of a batch decide too.
    blocks = min(_BLOCKS, measured, max(int(measured * stepper.dt / _SHORTEST_BLOCK), 8))
    # Block 0 is the transient, in which the perturbations align with the most unstable directions.
    edges = np.append(0, transient + np.linspace(0, measured, blocks + 1).round().astype(np.int64))
    members, rows = stepper.state.shape[:2]
    logs = np.zeros((blocks + 1, members, rows - 1))

    def follow(edges: Array, logs: Array) -> None:
        for marks, owners in _marks(edges, interval):
            if size:
                stepper.advance(
                    int(marks[-1]) - stepper.steps_taken, log := stepper.log(marks, size=size)
                )
                _drop_lost(stepper, factors := log.growth[..., None])
            else:
                factors = _renormalised(stepper, renormalise, marks)
            np.add.at(logs, owners, np.log(factors))

    renormalise()
    stepper.refresh()
    follow(edges[:2], logs[:1])
    before = stepper.activity_integrals()
    follow(edges[1:], logs[1:])
    q = (stepper.activity_integrals() - before) / measured
    stepper.finish()
    return Growth(logs[1:], np.diff(edges[1:]) * stepper.dt, q)
