"""Measures how fast perturbations grow: the loop behind both kinds of Lyapunov exponent."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime import notices
from ...checks import Array
from ...errors import DriftWarning
from ..statistics import standard_error
from .ensemble import Ensemble
from .stepper import Stepper

#: Growth is summed into at most this many blocks, so that memory does not depend on the duration.
_BLOCKS = 500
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
        return np.array([standard_error(logs / self.times) for logs in self.logs[:, member].T])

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


def safe_interval(ensemble: Ensemble, dt: float, radius: float) -> int:
    """Return the steps for which perturbations can be left alone without losing digits.

    `radius` is the size of the matrix's eigenvalues that the perturbations follow.
    """
    fastest = max(m.fastest_rate() + m.gain * radius + abs(m.rule.kappa) for m in ensemble.members)
    return max(1, int(4 / (fastest * dt)))


def measure_growth(
    stepper: Stepper, renormalise: Callable[[], Array], steps: tuple[int, int], interval: int
) -> Growth:
    """Step through the transient and the measurement, calling `renormalise` every `interval`.

    `renormalise` returns the factors (member, perturbation) by which the perturbations have grown.
    """
    members = len(stepper.state)
    q, now = np.zeros(members), np.zeros(members)

    def run(count: int) -> Array:
        logs = np.zeros((members, stepper.state.shape[1] - 1))
        for done in range(0, count, interval):
            for _ in range(length := min(interval, count - done)):
                stepper.step()
            factors = renormalise()
            lost = ~np.all((factors > 0) & np.isfinite(factors), axis=1)
            for index in np.flatnonzero(lost).tolist():
                stepper.fail(index, f"A perturbation vanished or blew up by t = {stepper.time:g}")
            factors[lost] = 1
            stepper.refresh()
            logs += np.log(factors)
            q[:] += length * stepper.activities(now)
        return logs

    measured, transient = steps
    renormalise()
    stepper.refresh()
    run(transient)  # The perturbations align with the most unstable directions meanwhile.
    q[:] = 0
    blocks = min(_BLOCKS, max(measured // interval, min(measured, 8)))
    counts = np.diff(np.linspace(0, measured, blocks + 1).round().astype(np.int64))
    logs = np.array([run(count) for count in counts.tolist()])
    stepper.finish()
    return Growth(logs, counts * stepper.dt, q / measured)
